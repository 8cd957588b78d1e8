"""What Optuna's samplers share: a study that is asked for a whole batch before it is told any of it."""

import optuna
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from ..session import Dimension, Session


def run_study(session: Session, sampler: optuna.samplers.BaseSampler) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler)
    distributions = {dimension.name: distribution(dimension) for dimension in session.space}
    for _ in range(session.iterations):
        for trial in [study.ask(distributions) for _ in range(session.n_par)]:
            study.tell(trial, session.evaluate([trial.params[name] for name in distributions]))
        best = study.best_params
        session.end_batch([best[name] for name in distributions])


def distribution(dimension: Dimension) -> BaseDistribution:
    if dimension.integer:
        return IntDistribution(int(dimension.low), int(dimension.high), log=dimension.log)
    return FloatDistribution(dimension.low, dimension.high, log=dimension.log)
