"""Run the experiments of docs/benchmarks.md, then rewrite its tables and plots.

Finished runs are kept, so an interrupted command goes on where it stopped. The runs of prosrs are made
again whenever its binary has changed. `cost` always starts afresh, and wants an idle machine. `real` needs --data.
"""

import argparse
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .cache import Shelf, machine_note
from .environments import run_module
from .plan import ENTRANTS, REAL_BUDGETS, ROOT, entrants_in

EXPERIMENTS = ("real", "shifted", "paper", "surrogate", "tuning", "cost")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python3 -m scripts.experiments", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    keys = [entrant.key for entrant in ENTRANTS]
    parser.add_argument("experiments", nargs="*", metavar="EXPERIMENT", help=f"{', '.join(EXPERIMENTS)} (default: all)")
    parser.add_argument("--only", nargs="*", choices=keys, default=keys, metavar="NAME", help=f"of {', '.join(keys)}")
    parser.add_argument(
        "--binary", type=Path, default=ROOT / "target/release/prosrs", help="default: the release build"
    )
    parser.add_argument("--cache", type=Path, default=ROOT / ".experiments", help="for environments, data and runs")
    parser.add_argument("--data", type=Path, help="the folder of public problems that `real` runs on")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="the folder of benchmarks.md")
    arguments = parser.parse_args()
    for unknown in set(arguments.experiments) - set(EXPERIMENTS):
        parser.error(f"there is no experiment `{unknown}`; choose from {', '.join(EXPERIMENTS)}")
    if arguments.data is None and "real" in arguments.experiments:
        parser.error("`real` needs --data DIR; docs/benchmarks.md says what that folder holds")
    if arguments.data is not None and not arguments.data.is_dir():
        parser.error(f"--data {arguments.data} is not a folder")
    arguments.experiments = arguments.experiments or [each for each in EXPERIMENTS if each != "real" or arguments.data]
    if not arguments.binary.is_file():
        parser.error(f"{arguments.binary} does not exist; run `cargo build --release`, or give --binary")
    return arguments


def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {platform.system()}"


def run_experiment(experiment: str, keys: list[str], cache: Path, binary: Path, *data: Path) -> None:
    for entrant in entrants_in(experiment):
        if entrant.key not in keys:
            continue
        if experiment == "cost":
            Shelf(cache, experiment, entrant.key).clear()
            machine_note(cache).parent.mkdir(parents=True, exist_ok=True)
            machine_note(cache).write_text(describe_machine())
        run_module(cache, entrant.environment, "worker", experiment, entrant.key, cache, binary, *data)


def main() -> None:
    arguments = parse_arguments()
    cache = arguments.cache.resolve()
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as folder:
        # A copy, so that a rebuild cannot change the entrant halfway.
        binary = Path(shutil.copy(arguments.binary, folder))
        for experiment in arguments.experiments:
            if experiment == "real":
                for part in REAL_BUDGETS:
                    run_experiment(part, arguments.only, cache, binary, arguments.data.resolve())
            else:
                run_experiment(experiment, arguments.only, cache, binary)
    run_module(cache, "peers", "publish", cache, arguments.docs.resolve())


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as fault:
        sys.exit(f"error: {fault}\nFinished runs are kept.")
    except KeyboardInterrupt:
        sys.exit(130)
