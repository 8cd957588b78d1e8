"""Runs a peer on the test functions."""

import importlib
from functools import partial
from pathlib import Path

from . import plan
from .cache import Record, Shelf
from .problems import SUITES, Problem
from .session import Session


def run_once(peer: str, problem: Problem, seed: int, iterations: int = plan.ITERATIONS) -> Record:
    module = importlib.import_module(f".peers.{peer}", __package__)
    session = Session(problem.space, problem.noisy(seed), plan.N_PAR, iterations, seed)
    module.run(session)
    return {
        "regret": [problem.regret(batch.answer) for batch in session.batches],
        "seconds": [batch.optimizer_seconds for batch in session.batches],
    }


def run_suite(cache: Path, peer: str, suite: str, seeds: int) -> None:
    shelf = Shelf(cache, suite, peer)
    for seed in plan.seeds(seeds):
        for problem in SUITES[suite]:
            shelf.fill(problem.name, seed, partial(run_once, peer, problem, seed))
