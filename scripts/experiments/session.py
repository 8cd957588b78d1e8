"""The one way in which every optimizer meets an objective, so that all are counted and timed alike."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.float64]
Level = float | str
Settings = Mapping[str, Level]
"""The active parameters of a point, by name."""


@dataclass(frozen=True)
class Condition:
    parent: str
    levels: tuple[Level, ...]


@dataclass(frozen=True)
class Dimension:
    name: str
    low: float
    high: float
    log: bool = False
    integer: bool = False
    levels: tuple[Level, ...] = ()
    """If there are any, a point holds an index into them."""
    when: tuple[Condition, ...] = ()
    """On earlier dimensions. Unless all hold, this one is inactive and its coordinate means nothing."""

    @staticmethod
    def listing(name: str, levels: Sequence[Level]) -> "Dimension":
        return Dimension(name, 0, len(levels) - 1, integer=True, levels=tuple(levels))

    @property
    def is_categorical(self) -> bool:
        """Names have no order, and neither has a switch."""
        return len(self.levels) == 2 or any(isinstance(level, str) for level in self.levels)

    def is_active(self, earlier: Settings) -> bool:
        return all(earlier.get(condition.parent) in condition.levels for condition in self.when)

    def value_at(self, coordinate: float) -> Level:
        return self.levels[round(coordinate)] if self.levels else coordinate

    def coordinate_of(self, value: Level) -> float:
        return self.levels.index(value) if self.levels else float(value)


def settings_at(space: Sequence[Dimension], point: Vector) -> Settings:
    settings: dict[str, Level] = {}
    for dimension, coordinate in zip(space, point.tolist(), strict=True):
        if dimension.is_active(settings):
            settings[dimension.name] = dimension.value_at(coordinate)
    return settings


def point_of(space: Sequence[Dimension], settings: Settings) -> Vector:
    return np.array([each.coordinate_of(settings[each.name]) if each.name in settings else np.nan for each in space])


@dataclass
class Batch:
    answer: Vector
    optimizer_seconds: float


class Session:
    """Holds an optimizer to its budget, and records its answer and its own CPU time batch by batch."""

    def __init__(
        self, space: Sequence[Dimension], objective: Callable[[Vector], float], n_par: int, iterations: int, seed: int
    ) -> None:
        self.space = space
        self.low = np.array([dimension.low for dimension in space], dtype=float)
        self.high = np.array([dimension.high for dimension in space], dtype=float)
        self.n_par = n_par
        self.iterations = iterations
        self.budget = n_par * iterations
        self.seed = seed
        self.batches: list[Batch] = []
        self._objective = objective
        self._observations: list[tuple[float, Vector]] = []
        self._batch_started = time.process_time()

    def evaluate(self, point: ArrayLike) -> float:
        started = time.process_time()
        if len(self._observations) == self.budget:
            raise RuntimeError(f"the optimizer asked for more than its {self.budget} evaluations")
        vector = np.array(point, dtype=float).ravel()
        value = self._objective(vector)
        self._observations.append((value, vector))
        self._batch_started += time.process_time() - started
        return value

    def lowest_observation(self) -> Vector:
        return min(self._observations, key=lambda observation: observation[0])[1]

    def batch_is_full(self) -> bool:
        return len(self._observations) == self.n_par * (len(self.batches) + 1)

    def end_batch(self, answer: ArrayLike, other_seconds: float = 0.0) -> None:
        """`other_seconds` is CPU time that the optimizer spent outside this process."""
        self.batches.append(Batch(np.array(answer, dtype=float).ravel(), self._lap() + other_seconds))

    def conclude(self, answer: ArrayLike) -> None:
        """For an optimizer that may stop early, or that names its answer after its last evaluation."""
        while len(self.batches) < self.iterations:
            self.end_batch(answer)
        self.end_batch(answer, self.batches.pop().optimizer_seconds)

    def _lap(self) -> float:
        started, self._batch_started = self._batch_started, time.process_time()
        return self._batch_started - started
