"""One optimizer's run on one test function."""

from pathlib import Path

from . import optimizers
from .binary import bench
from .cache import Record
from .plan import ITERATIONS, N_PAR, SLOW_COST_PROBLEMS, SLOW_PEERS, Entrant
from .problems import SUITES, Problem
from .session import Session


def suite_of(experiment: str) -> str:
    return "shifted" if experiment == "cost" else "paper" if experiment == "surrogate" else experiment


def problems_of(experiment: str, entrant: Entrant) -> list[Problem]:
    is_abridged = experiment == "cost" and entrant.key in SLOW_PEERS
    return [each for each in SUITES[suite_of(experiment)] if not is_abridged or each.name in SLOW_COST_PROBLEMS]


def measure(entrant: Entrant, binary: Path, suite: str, problem: Problem, seed: int) -> Record:
    if entrant.is_ours:
        size = ("--n-par", N_PAR, "--max-evaluations", N_PAR * ITERATIONS)
        trace = bench(binary, problem.name, seed, "--suite", suite, "--strategy", entrant.key, *size, "--trace")
        if trace["evaluations"] != [N_PAR * batch for batch in range(1, ITERATIONS + 1)]:
            raise RuntimeError(f"`prosrs bench` did not run {ITERATIONS} batches of {N_PAR}")
        return {"regret": trace["regret"], "seconds": trace["seconds"]}
    optimize = optimizers.load(entrant, binary)
    session = Session(problem.space, problem.noisy(seed), N_PAR, ITERATIONS, seed)
    optimize(session)
    return {
        "regret": [problem.regret(batch.answer) for batch in session.batches],
        "seconds": [batch.optimizer_seconds for batch in session.batches],
    }
