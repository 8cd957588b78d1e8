"""Scores one of three classifiers on generated data. Standard library only."""

import argparse
import math
import random
import statistics
from collections.abc import Callable

Point = tuple[float, ...]
Sample = tuple[Point, bool]
Classifier = Callable[[Point], bool]


def generate(count: int, rng: random.Random) -> list[Sample]:
    """Points on either side of a blurred wave. The second input is in much smaller units."""
    points = [(rng.uniform(-3, 3), rng.uniform(-2, 2)) for _ in range(count)]
    return [((x, 30 * y), y > math.sin(2 * x) + rng.gauss(0, 0.2)) for x, y in points]


def neighbours(train: list[Sample], k: int) -> Classifier:
    def classify(point: Point) -> bool:
        nearest = sorted(train, key=lambda sample: math.dist(sample[0], point))[:k]
        return 2 * sum(label for _, label in nearest) > k

    return classify


def kernel_vote(train: list[Sample], weight: Callable[[float], float]) -> Classifier:
    def classify(point: Point) -> bool:
        return sum(weight(math.dist(at, point)) * (2 * label - 1) for at, label in train) > 0

    return classify


def tree(train: list[Sample], depth: int, leaf: int) -> Classifier:
    """Splits where the Gini impurity is least, into sides of at least `leaf` samples."""
    total = sum(label for _, label in train)
    splits = []
    for axis in range(2):
        ordered, below = sorted((point[axis], label) for point, label in train), 0
        for count, (threshold, label) in enumerate(ordered, 1):
            below += label
            rest, above = len(train) - count, total - below
            if min(count, rest) >= leaf:
                impurity = below * (1 - below / count) + above * (1 - above / rest)
                splits.append((impurity, axis, threshold))
    if depth == 0 or not splits:
        return lambda _: 2 * total > len(train)
    _, axis, threshold = min(splits)
    low = tree([sample for sample in train if sample[0][axis] <= threshold], depth - 1, leaf)
    high = tree([sample for sample in train if sample[0][axis] > threshold], depth - 1, leaf)
    return lambda point: low(point) if point[axis] <= threshold else high(point)


def fit(train: list[Sample], args: argparse.Namespace) -> Classifier:
    if args.model == "neighbours":
        return neighbours(train, args.k)
    if args.model == "tree":
        return tree(train, args.depth, args.leaf)
    if args.kernel == "gaussian":
        return kernel_vote(train, lambda distance: math.exp(-((distance / args.width) ** 2)))
    return kernel_vote(train, lambda distance: (1 + distance / args.width) ** -args.power)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", choices=["neighbours", "kernel", "tree"], required=True)
    parser.add_argument("--standardize", action="store_true")
    parser.add_argument("--k", type=int, default=5)
    parser.add_argument("--kernel", choices=["gaussian", "power"], default="gaussian")
    parser.add_argument("--width", type=float, default=1.0)
    parser.add_argument("--power", type=float, default=4.0)
    parser.add_argument("--depth", type=int, default=4)
    parser.add_argument("--leaf", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    samples = generate(700, random.Random(args.seed))
    if args.standardize:
        x_spread, y_spread = (statistics.stdev(at[axis] for at, _ in samples) for axis in range(2))
        samples = [((x / x_spread, y / y_spread), label) for (x, y), label in samples]
    train, test = samples[:300], samples[300:]
    classify = fit(train, args)
    print(f"error={statistics.fmean(classify(at) != label for at, label in test):.2%}")


if __name__ == "__main__":
    main()
