"""Tunes minisat's CPU time for a fixed time: prosrs with and without capping, and irace with its own.

    python3 scripts/capping_benchmark.py --seeds 5

It needs Debian's minisat and r-cran-irace, and an idle machine. The instances are random 3-SAT. Each row gives
the answer's mean CPU time over them, as a share of that of minisat's defaults.
"""

import argparse
import csv
import json
import random
import resource
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

INSTANCES = 40
VARIABLES = 180
CLAUSES_PER_VARIABLE = 4.26
"""Where half of the formulas can be satisfied, and they are hardest."""
TIMEOUT = 5
PENALTY = 10

RANGES = {
    "var-decay": (0.5, 0.999, 0.95),
    "cla-decay": (0.1, 0.9999, 0.999),
    "rnd-freq": (0.0, 0.5, 0.0),
    "rinc": (1.05, 5.0, 2.0),
    "rfirst": (1, 1000, 100),
    "phase-saving": (0, 2, 2),
    "ccmin-mode": (0, 2, 2),
}
"""The least, the greatest and the default of each of minisat's flags."""
LOGARITHMIC = {"rinc", "rfirst"}

# irace passes ids, a seed, the instance and the bound, and then the flags.
RUNNER = """#!/bin/bash
instance=$4 bound=$5
shift 5
TIMEFORMAT='%U %S'
times=$({ time timeout "$bound" minisat -verb=0 "$@" "$instance" >/dev/null 2>&1; } 2>&1)
[ $? = 124 ] && times="$bound 0"
echo "$times" | awk -v bound="$bound" '{ t = $1 + $2 + 0.001; if (t > bound) t = bound; print t, t }'
"""


@dataclass(frozen=True)
class Tuned:
    flags: list[str]
    runs: int
    points: int


def write_instances(folder: Path) -> list[Path]:
    folder.mkdir()
    for seed in range(INSTANCES):
        rng, count = random.Random(seed), round(CLAUSES_PER_VARIABLE * VARIABLES)
        clauses = ([v * rng.choice((-1, 1)) for v in rng.sample(range(1, VARIABLES + 1), 3)] for _ in range(count))
        lines = "".join(f"{a} {b} {c} 0\n" for a, b, c in clauses)
        (folder / f"{seed}.cnf").write_text(f"p cnf {VARIABLES} {count}\n{lines}")
    return sorted(folder.iterdir())


def mean_cpu_time(flags: list[str], instances: list[Path]) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    def seconds(instance: Path) -> float:
        before = used()
        try:
            subprocess.run(["minisat", "-verb=0", *flags, instance], capture_output=True, timeout=TIMEOUT)
        except subprocess.TimeoutExpired:
            return PENALTY * TIMEOUT
        return used() - before

    return statistics.mean(map(seconds, instances))


def prosrs(binary: Path, folder: Path, seconds: int, seed: int, factor: int | None) -> Tuned:
    def parameter(name: str) -> str:
        low, high, default = RANGES[name]
        kind = "int" if isinstance(low, int) else "real"
        log = json.dumps(name in LOGARITHMIC)
        return f"parameters.{name} = {{ type = '{kind}', min = {low}, max = {high}, default = {default}, log = {log} }}"

    lines = [
        *map(parameter, RANGES),
        "instances.files = 'instances/*.cnf'",
        "objective.source = 'cpu_time'",
        "evaluator.command = ['minisat', '-verb=0', '{args}', '{instance}']",
        "evaluator.args_format = '-{name}={value}'",
        "evaluator.ok_exit_codes = [10, 20]",
        f"evaluator.timeout = {TIMEOUT}",
        f"evaluator.timeout_factor = {factor}" if factor else "",
        f"run = {{ n_par = 1, max_time = {seconds}, seed = {seed} }}",
    ]
    (folder / "problem.toml").write_text("\n".join(lines))
    shutil.rmtree(folder / "runs", ignore_errors=True)
    answer = json.loads(subprocess.check_output([binary, "run", "problem.toml", "--json", "--quiet"], cwd=folder))
    with (folder / "runs/problem/evaluations.csv").open() as log:
        points = sum(row["phase"] != "repeat" for row in csv.DictReader(log))
    return Tuned([f"-{name}={value}" for name, value in answer["parameters"].items()], answer["evaluations"], points)


def irace(folder: Path, seconds: int, seed: int) -> Tuned:
    """Its budget is the solver's time alone, so it takes more wall time than prosrs does."""

    def parameter(name: str) -> str:
        low, high, _ = RANGES[name]
        kind = ("i" if isinstance(low, int) else "r") + (",log" if name in LOGARITHMIC else "")
        return f'{name.replace("-", "_")} "-{name}=" {kind} ({low}, {high})\n'

    (folder / "parameters.txt").write_text("".join(map(parameter, RANGES)))
    defaults = " ".join(str(default) for *_, default in RANGES.values())
    (folder / "defaults.txt").write_text(f"{' '.join(RANGES).replace('-', '_')}\n{defaults}\n")
    (folder / "target-runner").write_text(RUNNER)
    (folder / "target-runner").chmod(0o755)
    program = f"""
        library(irace)
        parameters <- readParameters("parameters.txt")
        best <- irace(parameters = parameters, scenario = list(
            targetRunner = "./target-runner", trainInstancesDir = "instances", configurationsFile = "defaults.txt",
            maxTime = {seconds}, capping = TRUE, boundMax = {TIMEOUT}, boundPar = {PENALTY}, boundDigits = 2,
            testType = "t-test", seed = {seed}, logFile = "irace.Rdata"))
        load("irace.Rdata")
        cat("\\n", nrow(iraceResults$experimentLog), nrow(iraceResults$allConfigurations),
            buildCommandLine(best[1, parameters$names], parameters$switches), "\\n")
    """
    (folder / "tune.R").write_text(program)
    runs, points, *flags = (
        subprocess.check_output(["Rscript", "tune.R"], cwd=folder, text=True).splitlines()[-1].split()
    )
    return Tuned(flags, int(runs), int(points))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prosrs", type=Path, default=Path("target/release/prosrs"))
    parser.add_argument("--seconds", type=int, default=60, help="for each tuning run")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    binary = options.prosrs.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        instances = write_instances(folder / "instances")
        default = mean_cpu_time([], instances)
        tuners: dict[str, Callable[[int], Tuned]] = {
            "prosrs": lambda seed: prosrs(binary, folder, options.seconds, seed, None),
            "prosrs-capped": lambda seed: prosrs(binary, folder, options.seconds, seed, 2),
            "irace-capped": lambda seed: irace(folder, options.seconds, seed),
        }
        print("tuner,seed,share_of_default,runs,points,wall_seconds")
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            for name, tune in tuners.items():
                began = time.monotonic()
                tuned = tune(seed)
                wall = time.monotonic() - began
                share = mean_cpu_time(tuned.flags, instances) / default
                print(f"{name},{seed},{share:.3f},{tuned.runs},{tuned.points},{wall:.0f}", flush=True)


if __name__ == "__main__":
    main()
