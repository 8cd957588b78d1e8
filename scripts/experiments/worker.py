"""Makes the runs that one entrant still lacks in one experiment. It is started in the entrant's environment."""

import hashlib
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import datasets, functions
from .cache import Record, Shelf
from .plan import Entrant, entrants_in


def measurements(experiment: str, entrant: Entrant, cache: Path, binary: Path) -> dict[str, Callable[[int], Record]]:
    """For each problem, what measures one seed."""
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


def main(experiment: str, key: str, cache: Path, binary: Path) -> None:
    entrant = next(entrant for entrant in entrants_in(experiment) if entrant.key == key)
    shelf = Shelf(cache, experiment, key)
    if entrant.is_ours:
        shelf.keep_only(hashlib.sha256(binary.read_bytes()).hexdigest())
    problems = measurements(experiment, entrant, cache, binary)
    for seed in entrant.seeds_in(experiment):
        for problem, measure in problems.items():
            if not shelf.has(problem, seed):
                print(f"{experiment}: {entrant.label} on {problem}, seed {seed}", file=sys.stderr)
                shelf.put(problem, seed, measure(seed))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]), Path(sys.argv[4]))
