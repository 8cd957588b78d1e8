"""How closely a model of noisy samples follows the noise-free function."""

import warnings
from pathlib import Path

import numpy as np
from scipy.stats import qmc
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

from .binary import bench
from .cache import Record
from .plan import Entrant
from .problems import Problem

SIZES = range(10, 101, 10)
PROBES = 2000
RESTARTS = 10
SHAPES = {"matern15": Matern(nu=1.5), "matern25": Matern(nu=2.5), "gaussian": RBF()}


def measure(entrant: Entrant, binary: Path, problem: Problem, seed: int) -> Record:
    if entrant.is_ours:
        return bench(binary, problem.name, seed, "--suite", "paper", "--surrogate-error")
    warnings.simplefilter("ignore", ConvergenceWarning)
    generator = np.random.default_rng(seed)
    low, high = np.array(problem.bounds, dtype=float).T
    probes = generator.random((PROBES, len(low)))
    truth = np.array([problem.function(point) for point in low + (high - low) * probes])
    noisy = problem.noisy(seed)
    errors = []
    for size in SIZES:
        design = qmc.LatinHypercube(len(low), rng=generator).random(size)
        values = [noisy(point) for point in low + (high - low) * design]
        model = gaussian_process(entrant.key, seed).fit(design, values)
        errors.append(float(np.linalg.norm(model.predict(probes) - truth) / np.linalg.norm(truth)))
    return {"points": list(SIZES), "error": errors}


def gaussian_process(key: str, seed: int) -> GaussianProcessRegressor:
    """The paper names the kernels and the restarts alone; `bare` adds nothing to that."""
    if key == "bare":
        return GaussianProcessRegressor(SHAPES["matern25"], n_restarts_optimizer=RESTARTS, random_state=seed)
    kernel = ConstantKernel() * SHAPES[key] + WhiteKernel()
    return GaussianProcessRegressor(kernel, normalize_y=True, n_restarts_optimizer=RESTARTS, random_state=seed)
