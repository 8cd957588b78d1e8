"""The real problems in the user's folder, and one optimizer's run on one of them."""

import hashlib
import math
from pathlib import Path

from .. import optimizers
from ..cache import Record, Shelf
from ..plan import REAL_BUDGETS, REAL_N_PAR, REAL_PROBLEMS, Entrant
from ..session import Session, Vector, settings_at
from . import lookup, yahpo
from .task import BadDataError, Task

TABLES = {"chem": lookup.reactions, "moot": lookup.configurations}


def files_of(data: Path, problem: str) -> list[Path]:
    family, name = problem.split("/")
    if family in TABLES:
        return [data / family / f"{name}.csv"]
    return [data / "yahpo" / family / file for file in yahpo.FILES]


def fingerprint(data: Path) -> str:
    """Runs that were made on other files are not comparable."""
    paths = sorted({path for problem in REAL_PROBLEMS for path in files_of(data, problem)})
    if missing := [str(path.relative_to(data)) for path in paths if not path.is_file()]:
        raise BadDataError(f"{data} lacks {', '.join(missing)}")
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def open_task(data: Path, problem: str) -> Task:
    family, name = problem.split("/")
    path = files_of(data, problem)[0]
    return TABLES[family](path) if family in TABLES else yahpo.surrogate(path.parent, name)


def measure(entrant: Entrant, binary: Path, task: Task, budget: int, seed: int) -> Record:
    def loss(point: Vector) -> float:
        return task.loss(settings_at(task.space, point))

    optimize = optimizers.load(entrant, binary)
    session = Session(task.space, loss, REAL_N_PAR, budget // REAL_N_PAR, seed)
    optimize(session)
    return {
        "loss": [loss(batch.answer) for batch in session.batches],
        "least": [math.inf if task.least is None else task.least] * len(session.batches),
        "seconds": [batch.optimizer_seconds for batch in session.batches],
    }


def start_of_longer_run(cache: Path, entrant: Entrant, problem: str, budget: int, seed: int) -> Record | None:
    """No peer is told its budget, so its short run is the start of its long one. prosrs plans for its budget."""
    for experiment, longer in REAL_BUDGETS.items():
        shelf = Shelf(cache, experiment, entrant.key)
        if not entrant.is_ours and longer > budget and shelf.has(problem, seed):
            return {name: series[: budget // REAL_N_PAR] for name, series in shelf.get(problem, seed).items()}
    return None
