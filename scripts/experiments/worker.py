"""Makes the runs that one entrant still lacks in one experiment. It is started in the entrant's environment."""

import hashlib
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import datasets, functions
from .cache import Record, Shelf
from .plan import REAL_BUDGETS, REAL_PROBLEMS, Entrant, entrants_in
from .real.task import BadDataError

Measurements = dict[str, Callable[[int], Record]]
"""For each problem, what measures one seed."""


def measurements(experiment: str, entrant: Entrant, cache: Path, binary: Path) -> Measurements:
    # `tuning` and `surrogate` are imported late because they need a newer numpy than the authors' package allows.
    if experiment == "tuning":
        from . import tuning

        datasets.fetch(cache / "data")
        return {name: partial(tuning.measure, entrant, binary, cache / "data", name) for name in tuning.TASKS}
    problems = functions.problems_of(experiment, entrant)
    if experiment == "surrogate":
        from . import surrogate

        return {problem.name: partial(surrogate.measure, entrant, binary, problem) for problem in problems}
    suite = functions.suite_of(experiment)
    return {problem.name: partial(functions.measure, entrant, binary, suite, problem) for problem in problems}


def real_measurements(budget: int, entrant: Entrant, cache: Path, binary: Path, data: Path) -> tuple[Measurements, str]:
    """Also gives the version of the data. Every file is read now, so that a bad one costs no run."""
    # Imported late because the authors' environment has no onnxruntime.
    from .real import suite

    version = suite.fingerprint(data)
    tasks = {problem: suite.open_task(data, problem) for problem in REAL_PROBLEMS}

    def measure(problem: str, seed: int) -> Record:
        known = suite.start_of_longer_run(cache, entrant, problem, budget, seed)
        return known or suite.measure(entrant, binary, tasks[problem], budget, seed)

    return {problem: partial(measure, problem) for problem in tasks}, version


def main(experiment: str, key: str, cache: Path, binary: Path, data: Path | None = None) -> None:
    entrant = next(entrant for entrant in entrants_in(experiment) if entrant.key == key)
    shelf = Shelf(cache, experiment, key)
    if data and experiment in REAL_BUDGETS:
        problems, version = real_measurements(REAL_BUDGETS[experiment], entrant, cache, binary, data)
    else:
        problems, version = measurements(experiment, entrant, cache, binary), ""
    if entrant.is_ours:
        version += hashlib.sha256(binary.read_bytes()).hexdigest()
    if version:
        shelf.keep_only(version)
    for seed in entrant.seeds_in(experiment):
        for problem, measure in problems.items():
            if not shelf.has(problem, seed):
                print(f"{experiment}: {entrant.label} on {problem}, seed {seed}", file=sys.stderr)
                shelf.put(problem, seed, measure(seed))


if __name__ == "__main__":
    try:
        main(sys.argv[1], sys.argv[2], *map(Path, sys.argv[3:]))
    except BadDataError as fault:
        sys.exit(f"error: {fault}\nTake the files from their sources as docs/benchmarks.md shows, under Reproducing.")
