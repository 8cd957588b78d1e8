"""CMA-ES in the unit cube, one generation a batch.

It starts from the middle of the box and answers, like `cma.fmin2`, with its lowest observation. A random start,
or the mean of the distribution as the answer, scores worse.
"""

import cma
import numpy as np

from ..session import Session

FIRST_STEP = 0.25


def run(session: Session) -> None:
    width = session.high - session.low
    start = np.full(len(width), 0.5)
    options = {"bounds": [0, 1], "popsize": session.n_par, "seed": session.seed, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(start, FIRST_STEP, options)
    for _ in range(session.iterations):
        points = strategy.ask()
        strategy.tell(points, [session.evaluate(session.low + width * point) for point in points])
        session.end_batch(session.low + width * strategy.result.xbest)
