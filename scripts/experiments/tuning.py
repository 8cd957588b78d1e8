"""One optimizer's run on one of the paper's tuning problems, made small enough to repeat."""

import functools
import time
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..tuning import mnist, random_forest
from . import optimizers
from .cache import Record
from .plan import ROOT, TUNING_ITERATIONS, TUNING_N_PAR, TUNING_PROBLEMS, Entrant
from .session import Dimension, Session, Vector

FOREST_ROWS = 4000
FOREST_TREES = 30
"""A small tree costs scikit-learn about as much as a large one, so fewer rows alone save too little."""
MNIST_IMAGES = 2400
FRESH_EVALUATIONS = 5


@dataclass(frozen=True)
class Task:
    space: list[Dimension]
    train: Callable[[dict[str, Any], int], float]

    def error(self, point: Vector, generator: np.random.Generator) -> float:
        pairs = zip(self.space, point.tolist(), strict=True)
        settings = {dimension.name: round(value) if dimension.integer else value for dimension, value in pairs}
        return self.train(settings, int(generator.integers(2**31)))


def space_of(config: str) -> list[Dimension]:
    parameters = tomllib.loads((ROOT / "configs" / f"{config}.toml").read_text())["parameters"]
    return [
        Dimension(name, entry["min"], entry["max"], entry.get("log", False), entry.get("type") == "int")
        for name, entry in parameters.items()
    ]


@functools.cache
def forest_task(data: Path) -> Task:
    census = random_forest.read(data).subsample(FOREST_ROWS)
    space = [replace(each, high=FOREST_TREES) if each.name == "trees" else each for each in space_of("random-forest")]
    return Task(
        space,
        lambda settings, seed: random_forest.cross_validation_error(census, random_forest.Settings(**settings), seed),
    )


@functools.cache
def mnist_task(data: Path) -> Task:
    digits = mnist.read(data / "mnist.pkl.gz").subsample(MNIST_IMAGES)
    # The paper tunes the number of epochs too, where the example picks the best one.
    space = [*space_of("mnist"), Dimension("epochs", 5, 50, False, True)]
    return Task(space, lambda settings, seed: mnist.validation_error(digits, mnist.Settings(**settings), seed))


TASKS = dict(zip(TUNING_PROBLEMS, (forest_task, mnist_task), strict=True))


def measure(entrant: Entrant, binary: Path, data: Path, name: str, seed: int) -> Record:
    task = TASKS[name](data)
    searching, scoring = np.random.default_rng(seed).spawn(2)
    durations = []

    def objective(point: Vector) -> float:
        started = time.process_time()
        error = task.error(point, searching)
        durations.append(time.process_time() - started)
        return error

    @functools.cache
    def fresh_error(answer: tuple[float, ...]) -> float:
        return float(np.mean([task.error(np.array(answer), scoring) for _ in range(FRESH_EVALUATIONS)]))

    optimize = optimizers.load(entrant, binary)
    session = Session(task.space, objective, TUNING_N_PAR, TUNING_ITERATIONS, seed)
    optimize(session)
    return {
        "error": [fresh_error(tuple(batch.answer)) for batch in session.batches],
        "seconds": [batch.optimizer_seconds for batch in session.batches],
        "slowest_evaluation": np.reshape(durations, (TUNING_ITERATIONS, TUNING_N_PAR)).max(axis=1).tolist(),
    }
