"""Random search: uniform on each parameter's own scale."""

import numpy as np

from ..session import Dimension, Session


def run(session: Session) -> None:
    generator = np.random.default_rng(session.seed)
    for _ in range(session.iterations):
        for _ in range(session.n_par):
            session.evaluate([draw(dimension, generator) for dimension in session.space])
        session.end_batch(session.lowest_observation())


def draw(dimension: Dimension, generator: np.random.Generator) -> float:
    if dimension.integer and dimension.log:
        # Half a step beyond each end, so that the ends get the share of any other integer.
        return float(np.rint(np.exp(generator.uniform(np.log(dimension.low - 0.5), np.log(dimension.high + 0.5)))))
    if dimension.integer:
        return float(generator.integers(int(dimension.low), int(dimension.high), endpoint=True))
    if dimension.log:
        return float(np.exp(generator.uniform(np.log(dimension.low), np.log(dimension.high))))
    return generator.uniform(dimension.low, dimension.high)
