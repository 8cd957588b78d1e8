"""Runs Optuna's samplers on the problems of `prosrs bench --suite limited`, and prints the same rows.

    python3 scripts/limits_benchmark.py --sampler gp --seeds 3 > gp.csv

It needs the packages of scripts/experiments/requirements/peers.txt.
"""

import argparse
import math
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import optuna

# The cost, and the loads that must each be at most 1.
Design = tuple[float, list[float]]


@dataclass(frozen=True)
class Problem:
    function: Callable[..., Design]
    bounds: Sequence[tuple[float, float]]
    least_cost: float
    integers: frozenset[int] = field(default_factory=frozenset)
    cost_noise: float = 0.0
    load_noise: float = 0.0


def truss(a: float, b: float) -> Design:
    root = math.sqrt(2)
    section = root * a * a + 2 * a * b
    return 100 * (2 * root * a + b), [(root * a + b) / section, b / section, 1 / (a + root * b)]


def spring(wire: float, coil: float, turns: float) -> Design:
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2)
    deflection, surge = 71785 * wire**4 / (coil**3 * turns), coil**2 * turns / (140.45 * wire)
    return (turns + 2) * coil * wire**2, [deflection, shear, surge, (wire + coil) / 1.5]


def vessel(shell: float, head: float, radius: float, length: float) -> Design:
    shell, head = shell / 16, head / 16
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + (3.1661 * length + 19.84 * radius) * shell**2
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius / shell, 0.00954 * radius / head, 1_296_000 / volume]


def beam(weld: float, joint: float, height: float, width: float) -> Design:
    arm = math.hypot(joint, weld + height) / 2
    inertia = 2 * math.sqrt(2) * weld * joint * (joint**2 / 12 + (weld + height) ** 2 / 4)
    direct, torsion = 6000 / (math.sqrt(2) * weld * joint), 6000 * (14 + joint / 2) * arm / inertia
    shear = math.sqrt(direct**2 + direct * torsion * joint / arm + torsion**2)
    buckling = 4.013 * 30e6 * height * width**3 / 6 / 14**2 * (1 - height / 28 * math.sqrt(30 / 48))
    cost = 1.10471 * weld**2 * joint + 0.04811 * height * width * (14 + joint)
    bending, deflection = 504_000 / (width * height**2), 2.1952 / (width * height**3)
    return cost, [shear / 13_600, bending / 30_000, weld / width, deflection / 0.25, 6000 / buckling]


def reducer(face: float, module: float, teeth: float, span1: float, span2: float, d1: float, d2: float) -> Design:
    pitch = module * teeth
    cost = (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (d1**2 + d2**2)
        + 7.4777 * (d1**3 + d2**3)
        + 0.7854 * (span1 * d1**2 + span2 * d2**2)
    )
    return cost, [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * span1**3 / (pitch * d1**4),
        1.93 * span2**3 / (pitch * d2**4),
        math.sqrt((745 * span1 / pitch) ** 2 + 16.9e6) / (110 * d1**3),
        math.sqrt((745 * span2 / pitch) ** 2 + 157.5e6) / (85 * d2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * d1 + 1.9) / span1,
        (1.1 * d2 + 1.9) / span2,
    ]


def cantilever(*sides: float) -> Design:
    return 0.0624 * sum(sides), [sum(c / side**3 for c, side in zip([61, 37, 19, 7, 1], sides, strict=True))]


def waves(x: float, y: float) -> Design:
    return x + y, [2.5 - x - 2 * y - 0.5 * math.sin(math.tau * (x * x - 2 * y)), (x * x + y * y) / 1.5]


GEARS = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5.0, 5.5)]
PROBLEMS = {
    "truss2": Problem(truss, [(0.001, 1)] * 2, 263.895843),
    "waves2": Problem(waves, [(0, 1)] * 2, 0.599788),
    "spring3": Problem(spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.01266523),
    "vessel4": Problem(vessel, [(1, 99), (1, 99), (10, 200), (10, 200)], 6059.71434, frozenset({0, 1})),
    "beam4": Problem(beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852),
    "cantilever5": Problem(cantilever, [(1, 20)] * 5, 1.339956),
    "reducer7": Problem(reducer, GEARS, 2994.47107, frozenset({2})),
    "noisy5": Problem(cantilever, [(1, 20)] * 5, 1.339956, cost_noise=0.01, load_noise=0.05),
}


def regret(problem: Problem, sampler: optuna.samplers.BaseSampler, seed: int, evaluations: int, n_par: int) -> float:
    """Of the lowest observation that met the limits: 1 at most, and 1 if it truly breaks one."""
    study, rng = optuna.create_study(sampler=sampler), random.Random(seed)

    def suggest(trial: optuna.Trial, index: int, low: float, high: float) -> float:
        if index in problem.integers:
            return float(trial.suggest_int(f"x{index}", int(low), int(high)))
        return float(trial.suggest_float(f"x{index}", low, high))

    lowest, result = math.inf, 1.0
    for _ in range(evaluations // n_par):
        trials = (study.ask() for _ in range(n_par))
        batch = [(trial, [suggest(trial, i, *ends) for i, ends in enumerate(problem.bounds)]) for trial in trials]
        for trial, point in batch:
            cost, loads = problem.function(*point)
            seen_cost = cost / problem.least_cost + rng.gauss(0, problem.cost_noise)
            seen_loads = [load * math.exp(rng.gauss(0, problem.load_noise)) for load in loads]
            for index, load in enumerate(seen_loads):
                # Some loads span five decades, and Optuna has no warp of its own to tame them.
                trial.set_constraint(f"g{index}", math.log(max(load, 1e-3)))
            study.tell(trial, seen_cost)
            if max(seen_loads) <= 1 and seen_cost < lowest:
                lowest, result = seen_cost, min(cost / problem.least_cost - 1, 1) if max(loads) <= 1 else 1
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sampler", choices=["tpe", "gp"], required=True)
    parser.add_argument("--problem", choices=PROBLEMS, action="append")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--max-evaluations", type=int, default=100)
    parser.add_argument("--n-par", type=int, default=4)
    args = parser.parse_args()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    make = optuna.samplers.GPSampler if args.sampler == "gp" else optuna.samplers.TPESampler
    print("problem,seed,regret,seconds")
    for seed in range(args.first_seed, args.first_seed + args.seeds):
        for name in args.problem or PROBLEMS:
            began = time.process_time()
            result = regret(PROBLEMS[name], make(seed=seed), seed, args.max_evaluations, args.n_par)
            print(f"{name},{seed},{result},{time.process_time() - began:.3f}", flush=True)


if __name__ == "__main__":
    main()
