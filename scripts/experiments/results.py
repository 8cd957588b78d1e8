"""The cached runs as arrays, and the score."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .cache import Record, Shelf
from .estimates import Estimate
from .functions import problems_of
from .plan import TUNING_PROBLEMS, Entrant, entrants_in
from .problems import NOISE
from .session import Vector

FLOOR = 0.01
"""Regret below this share of the noise earns next to nothing, so one lucky run cannot sway a geometric mean."""


@dataclass(frozen=True)
class Runs:
    """One entrant's runs in one experiment."""

    entrant: Entrant
    records: dict[str, list[Record]]

    @property
    def seeds(self) -> int:
        return len(next(iter(self.records.values())))

    def series(self, problem: str, name: str) -> Vector:
        """A row for each seed."""
        return np.array([record[name] for record in self.records[problem]])

    def log_regret(self, problem: str) -> Vector:
        return np.log(self.series(problem, "regret") + FLOOR * NOISE[problem])

    def final(self, problem: str) -> Estimate:
        return Estimate.of([self.log_regret(problem)[:, -1]])

    def overall(self, iteration: int = -1) -> Estimate:
        return Estimate.of(self.log_regret(problem)[:, iteration] for problem in self.records)

    def score(self, reference: "Runs") -> Estimate:
        """The logarithm of the score."""
        return Estimate(0.0, ()) if self is reference else self.overall() - reference.overall()

    def wall_time(self, problem: str) -> Vector:
        """Seconds to the end of each iteration, had every evaluation of a batch had a core of its own."""
        return np.cumsum(self.series(problem, "seconds") + self.series(problem, "slowest_evaluation"), axis=1)


Results = dict[str, Runs]


def load(cache: Path, experiment: str) -> Results:
    """Entrants without one complete seed are left out."""
    results = {}
    for entrant in entrants_in(experiment):
        names = TUNING_PROBLEMS if experiment == "tuning" else [each.name for each in problems_of(experiment, entrant)]
        if records := Shelf(cache, experiment, entrant.key).runs(list(names), entrant.seeds_in(experiment)):
            results[entrant.key] = Runs(entrant, records)
    return results


def ranked(results: Results) -> list[Runs]:
    return sorted(results.values(), key=lambda runs: runs.overall().mean)
