"""The optimizer's own time for each evaluation over instances, as a run grows.

    python3 scripts/instances_benchmark.py --instances 10000 --evaluations 500 5000 50000

This script is also the persistent worker. Its instances differ a thousandfold in size, and a little in their best
point. Each row also gives the answer's true mean, beside its estimate and standard error.
"""

import argparse
import functools
import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

DIMENSION = 6


@functools.cache
def instance(number: int) -> tuple[float, list[float]]:
    """Its size, and its best point."""
    rng = random.Random(number)
    return 1000 ** rng.random(), [rng.gauss(0.3, 0.1) for _ in range(DIMENSION)]


def cost(parameters: dict[str, float], number: int) -> float:
    size, best = instance(number)
    return size * (1 + 4 * math.dist(list(parameters.values()), best) ** 2)


def serve() -> None:
    for line in sys.stdin:
        request = json.loads(line)
        objective = cost(request["parameters"], int(request["instance"]))
        print(json.dumps({"id": request["id"], "objective": objective}), flush=True)


def measure(options: argparse.Namespace, evaluations: int) -> str:
    lines = [
        *(f"parameters.x{axis} = {{ min = 0, max = 1 }}" for axis in range(DIMENSION)),
        f"instances.count = {options.instances}",
        "evaluator.mode = 'persistent'",
        f"evaluator.command = {json.dumps([sys.executable, str(Path(__file__).resolve()), '--serve'])}",
        f"run = {{ n_par = 4, max_evaluations = {evaluations}, schedule = '{options.schedule}', seed = 1 }}",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "problem.toml").write_text("\n".join(lines))
        command = [options.prosrs.resolve(), "run", "problem.toml", "--json", "--quiet"]
        answer = json.loads(subprocess.check_output(command, cwd=folder, env=os.environ | {"RAYON_NUM_THREADS": "1"}))
    truth = statistics.fmean(cost(answer["parameters"], number) for number in range(options.instances))
    milliseconds = 1000 * answer["optimizer_seconds"] / evaluations
    return f"{evaluations},{milliseconds:.2f},{truth:.1f},{answer['objective']:.1f},{answer['standard_error']:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prosrs", type=Path, default=Path("target/release/prosrs"))
    parser.add_argument("--instances", type=int, default=100)
    parser.add_argument("--evaluations", type=int, nargs="+", default=[500, 5000, 50_000])
    parser.add_argument("--schedule", choices=["batch", "async"], default="batch")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        serve()
        return
    print("evaluations,milliseconds,true_mean,estimate,standard_error")
    for evaluations in options.evaluations:
        print(measure(options, evaluations), flush=True)


if __name__ == "__main__":
    main()
