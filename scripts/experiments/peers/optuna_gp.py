"""Optuna's Gaussian-process sampler."""

import torch
from optuna.samplers import GPSampler

from ..session import Session
from .optuna_study import run_study

# Optuna would import torch on first use, while its clock runs.
torch.set_num_threads(1)


def run(session: Session) -> None:
    run_study(session, GPSampler(seed=session.seed))
