"""CMA-ES in the unit cube, one generation a batch. Its answer is the mean of its distribution."""

import cma
import numpy as np

from ..session import Session

FIRST_STEP = 0.25


def run(session: Session) -> None:
    width = session.high - session.low
    start = np.random.default_rng(session.seed).random(len(width))
    options = {"bounds": [0, 1], "popsize": session.n_par, "seed": session.seed, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(start, FIRST_STEP, options)
    for _ in range(session.iterations):
        points = strategy.ask()
        strategy.tell(points, [session.evaluate(session.low + width * point) for point in points])
        session.end_batch(session.low + width * strategy.result.xfavorite)
