"""pySOT's DYCORS in synchronous batches, with its default cubic RBF."""

import math

import numpy as np
from poap.controller import SerialController
from pySOT.experimental_design import SymmetricLatinHypercube
from pySOT.optimization_problems import OptimizationProblem
from pySOT.strategy import DYCORSStrategy
from pySOT.surrogate import RBFInterpolant

from ..session import Session, Vector


class Box(OptimizationProblem):  # type: ignore[misc]
    def __init__(self, session: Session) -> None:
        self.session = session
        self.dim = len(session.space)
        self.lb, self.ub = session.low, session.high
        self.int_var, self.cont_var = np.array([], dtype=int), np.arange(self.dim)

    def eval(self, point: Vector) -> float:
        value = self.session.evaluate(point)
        if self.session.batch_is_full():
            self.session.end_batch(self.session.lowest_observation())
        return value


def run(session: Session) -> None:
    np.random.seed(session.seed)
    box = Box(session)
    # The usual design of 2(d + 1) points, rounded up to whole batches.
    design_size = math.ceil(2 * (box.dim + 1) / session.n_par) * session.n_par
    controller = SerialController(box.eval)
    controller.strategy = DYCORSStrategy(
        max_evals=session.budget,
        opt_prob=box,
        exp_design=SymmetricLatinHypercube(box.dim, design_size),
        surrogate=RBFInterpolant(box.dim, box.lb, box.ub),
        asynchronous=False,
        batch_size=session.n_par,
    )
    session.conclude(controller.run().params[0])
