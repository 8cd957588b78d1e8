"""The ProSRS package of Shou and West."""

import tempfile

import numpy as np
import prosrs

from ..session import Session


def run(session: Session) -> None:
    problem = prosrs.Problem(list(zip(session.low, session.high, strict=True)), session.evaluate)
    with tempfile.TemporaryDirectory() as folder:
        optimizer = prosrs.Optimizer(
            problem, session.n_par, n_iter=session.iterations, seed=session.seed, out_dir=folder
        )
        # `prosrs bench` writes no checkpoint, so the package is not charged for one either.
        optimizer.save_state = lambda: None
        while not optimizer.is_done():
            points = optimizer.propose(verbose=False)
            optimizer.update(points, np.array([session.evaluate(point) for point in points]), verbose=False)
            session.end_batch(optimizer.best_x)
