"""The cached runs as arrays, and the score."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .cache import Record, Shelf
from .estimates import Estimate
from .functions import problems_of
from .plan import RANDOM, REAL_BUDGETS, REAL_PROBLEMS, TUNING_PROBLEMS, Entrant, entrants_in
from .problems import NOISE
from .session import Vector

FLOOR = 0.01
"""Regret below this share of the noise earns next to nothing, so one lucky run cannot sway a geometric mean."""
REAL_FLOOR = 0.03
"""The same for the real problems, which have no noise: a share of the mean regret of random search."""


@dataclass(frozen=True)
class Runs:
    """One entrant's runs in one experiment."""

    entrant: Entrant
    records: dict[str, list[Record]]
    floors: Mapping[str, float]
    """What is added to each problem's regret."""

    @property
    def seeds(self) -> int:
        return len(next(iter(self.records.values())))

    def series(self, problem: str, name: str) -> Vector:
        """A row for each seed."""
        return np.array([record[name] for record in self.records[problem]])

    def log_regret(self, problem: str) -> Vector:
        return np.log(self.series(problem, "regret") + self.floors[problem])

    def final(self, problem: str) -> Estimate:
        return Estimate.of([self.log_regret(problem)[:, -1]])

    def overall(self, iteration: int = -1) -> Estimate:
        return Estimate.of(self.log_regret(problem)[:, iteration] for problem in self.records)

    def score(self, reference: "Runs", problems: Iterable[str] = ()) -> Estimate:
        """The logarithm of the score, on all problems unless some are given."""
        chosen = list(problems) or list(self.records)
        own, other = (Estimate.of(runs.log_regret(problem)[:, -1] for problem in chosen) for runs in (self, reference))
        return Estimate(0.0, ()) if self is reference else own - other

    def wall_time(self, problem: str) -> Vector:
        """Seconds to the end of each iteration, had every evaluation of a batch had a core of its own."""
        return np.cumsum(self.series(problem, "seconds") + self.series(problem, "slowest_evaluation"), axis=1)


Results = dict[str, Runs]


def load(cache: Path, experiment: str) -> Results:
    """Entrants without one complete seed are left out."""
    if experiment in REAL_BUDGETS:
        return load_real(cache, experiment)
    results = {}
    floors = {problem: FLOOR * noise for problem, noise in NOISE.items()}
    for entrant in entrants_in(experiment):
        names = TUNING_PROBLEMS if experiment == "tuning" else [each.name for each in problems_of(experiment, entrant)]
        if records := Shelf(cache, experiment, entrant.key).runs(list(names), entrant.seeds_in(experiment)):
            results[entrant.key] = Runs(entrant, records, floors)
    return results


def load_real(cache: Path, experiment: str) -> Results:
    """A surrogate's minimum is unknown, so its regrets start from the lowest loss of any run at either budget."""
    shelved = {
        (part, entrant.key): Shelf(cache, part, entrant.key).runs(list(REAL_PROBLEMS), entrant.seeds_in(part))
        for part in REAL_BUDGETS
        for entrant in entrants_in(part)
    }
    if not shelved[experiment, RANDOM.key]:
        return {}
    floors = {}
    for problem in REAL_PROBLEMS:
        records = [record for runs in shelved.values() for record in runs.get(problem, [])]
        least = min(loss for record in records for loss in record["loss"] + record["least"])
        for record in records:
            record["regret"] = [loss - least for loss in record["loss"]]
        random_regret = np.mean([record["regret"][-1] for record in shelved[experiment, RANDOM.key][problem]])
        # Where even random search always finds the best, the floor only has to keep the logarithm finite.
        floors[problem] = max(REAL_FLOOR * float(random_regret), np.finfo(float).eps)
    entrants = (entrant for entrant in entrants_in(experiment) if shelved[experiment, entrant.key])
    return {entrant.key: Runs(entrant, shelved[experiment, entrant.key], floors) for entrant in entrants}


def ranked(results: Results) -> list[Runs]:
    return sorted(results.values(), key=lambda runs: runs.overall().mean)
