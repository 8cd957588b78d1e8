"""What Optuna's samplers share: a study that is asked for a whole batch before it is told any of it."""

from collections.abc import Sequence

import optuna

from ..session import Dimension, Level, Session, Vector, point_of


def run_study(session: Session, sampler: optuna.samplers.BaseSampler) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler)
    for _ in range(session.iterations):
        trials = (study.ask() for _ in range(session.n_par))
        for trial, point in [(trial, suggest_point(trial, session.space)) for trial in trials]:
            study.tell(trial, session.evaluate(point))
        session.end_batch(session.lowest_observation())


def suggest_point(trial: optuna.Trial, space: Sequence[Dimension]) -> Vector:
    """Optuna learns of a condition by not being asked for an inactive parameter."""
    settings: dict[str, Level] = {}
    for dimension in space:
        if dimension.is_active(settings):
            settings[dimension.name] = dimension.value_at(suggest(trial, dimension))
    return point_of(space, settings)


def suggest(trial: optuna.Trial, dimension: Dimension) -> float:
    if dimension.is_categorical:
        return float(trial.suggest_categorical(dimension.name, range(len(dimension.levels))))
    if dimension.integer:
        return float(trial.suggest_int(dimension.name, int(dimension.low), int(dimension.high), log=dimension.log))
    return float(trial.suggest_float(dimension.name, dimension.low, dimension.high, log=dimension.log))
