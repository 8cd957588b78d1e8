"""Optuna's default sampler, the tree-structured Parzen estimator."""

from optuna.samplers import TPESampler

from ..session import Session
from .optuna_study import run_study


def run(session: Session) -> None:
    run_study(session, TPESampler(seed=session.seed))
