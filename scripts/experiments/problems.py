"""The twelve noisy functions of Shou and West, as `prosrs bench` defines them, for the peers to run on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .session import Dimension, Vector


@dataclass(frozen=True)
class Problem:
    name: str
    function: Callable[[Vector], float]
    bounds: list[tuple[float, float]]
    noise: float
    minimum: float = 0.0
    centred: bool = True
    """Whether the optimum is at or next to the middle of the box."""

    @property
    def space(self) -> list[Dimension]:
        return [Dimension(f"x{index}", low, high) for index, (low, high) in enumerate(self.bounds, 1)]

    def regret(self, point: Vector) -> float:
        return max(self.function(point) - self.minimum, 0.0)

    def noisy(self, seed: int) -> Callable[[Vector], float]:
        generator = np.random.default_rng([seed, *self.name.encode()])
        return lambda point: self.function(point) + self.noise * generator.standard_normal()

    def shifted(self) -> "Problem":
        if not self.centred:
            return self
        widths = np.array([high - low for low, high in self.bounds])
        offset = 0.25 * widths * np.cos(2.4 * indices(widths))
        return replace(self, function=lambda point: self.function(point - offset), centred=False)


def indices(x: Vector) -> Vector:
    return np.arange(1.0, len(x) + 1)


def ackley(x: Vector) -> float:
    return float(20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x))))


def alpine(x: Vector) -> float:
    return float(np.sum(np.abs(x * np.sin(x) + 0.1 * x)))


def griewank(x: Vector) -> float:
    return float(1 + np.sum(x**2) / 4000 - np.prod(np.cos(x / np.sqrt(indices(x)))))


def levy(x: Vector) -> float:
    w = 1 + (x - 1) / 4
    middle = np.sum((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2))
    return float(np.sin(np.pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2))


def sum_of_powers(x: Vector) -> float:
    return float(np.sum(np.abs(x) ** (indices(x) + 1)))


def six_hump_camel(x: Vector) -> float:
    a, b = x
    return float((4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2)


def schaffer(x: Vector) -> float:
    a, b = x
    return float(0.5 + (np.sin(a**2 - b**2) ** 2 - 0.5) / (1 + 0.001 * (a**2 + b**2)) ** 2)


def dropwave(x: Vector) -> float:
    square = np.sum(x**2)
    return float(-(1 + np.cos(12 * np.sqrt(square))) / (0.5 * square + 2))


def goldstein_price(x: Vector) -> float:
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    second = 30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)
    return float(first * second)


def rastrigin(x: Vector) -> float:
    return float(np.sum(10 + x**2 - 10 * np.cos(2 * np.pi * x)))


HARTMANN_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
HARTMANN_SCALES = np.array(
    [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
)
HARTMANN_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def hartmann(x: Vector) -> float:
    return float(-HARTMANN_DEPTHS @ np.exp(-np.sum(HARTMANN_SCALES * (x - HARTMANN_CENTRES) ** 2, axis=1)))


def power_sum(x: Vector) -> float:
    return float(sum((np.sum(x**power) - target) ** 2 for power, target in enumerate((8, 18, 44, 114), 1)))


def cube(half_width: float, dimensions: int) -> list[tuple[float, float]]:
    return [(-half_width, half_width)] * dimensions


PAPER = [
    Problem("ackley10", ackley, cube(32.768, 10), noise=1),
    Problem("alpine10", alpine, cube(10, 10), noise=1),
    Problem("griewank10", griewank, cube(600, 10), noise=2),
    Problem("levy10", levy, cube(10, 10), noise=1),
    Problem("sumpower10", sum_of_powers, cube(1, 10), noise=0.05),
    Problem("sixhumpcamel2", six_hump_camel, [(-3, 3), (-2, 2)], noise=0.1, minimum=-1.0316284535, centred=False),
    Problem("schaffer2", schaffer, cube(100, 2), noise=0.02),
    Problem("dropwave2", dropwave, cube(5.12, 2), noise=0.02, minimum=-1),
    Problem("goldsteinprice2", goldstein_price, cube(2, 2), noise=2, minimum=3, centred=False),
    Problem("rastrigin2", rastrigin, cube(5.12, 2), noise=0.5),
    Problem("hartmann6", hartmann, [(0, 1)] * 6, noise=0.05, minimum=-3.3223680114, centred=False),
    Problem("powersum4", power_sum, [(0, 4)] * 4, noise=1, centred=False),
]
SUITES = {"paper": PAPER, "shifted": [problem.shifted() for problem in PAPER]}
NOISE = {problem.name: problem.noise for problem in PAPER}
