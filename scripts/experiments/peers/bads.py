"""PyBADS, told that the objective is noisy. It is serial: it sees every result before it picks the next point."""

import logging

import numpy as np
from pybads import BADS

from ..session import Session, Vector


def run(session: Session) -> None:
    def objective(point: Vector) -> float:
        value = session.evaluate(point)
        if session.batch_is_full():
            # Its callback reports the incumbent only after a poll, which a whole run can pass without.
            session.end_batch(search.var_transf.inverse_transf(search.u))
        return value

    logging.disable(logging.WARNING)
    start = np.random.default_rng(session.seed).uniform(session.low, session.high)
    options = {
        "max_fun_evals": session.budget,
        "uncertainty_handling": True,
        "random_seed": session.seed,
        "display": "off",
    }
    search = BADS(objective, start, session.low, session.high, session.low, session.high, options=options)
    session.conclude(search.optimize()["x"])
