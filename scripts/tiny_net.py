"""Trains a one-layer network to tell a disc from its surroundings. Standard library only."""

import argparse
import math
import random

Sample = tuple[tuple[float, float, float], bool]


def generate(count: int, rng: random.Random) -> list[Sample]:
    """Points of a square, each with a constant third input, and whether it is in the disc."""
    points = [(rng.uniform(-1, 1), rng.uniform(-1, 1)) for _ in range(count)]
    return [((x, y, 1.0), math.hypot(x, y) + rng.gauss(0, 0.05) < 0.8) for x, y in points]


class Network:
    def __init__(self, hidden: int, activation: str, rng: random.Random) -> None:
        self.is_relu = activation == "relu"
        # Three input weights and one output weight for each unit, then the output's bias.
        self.weights = [rng.gauss(0, 0.7) for _ in range(4 * hidden + 1)]

    def loss_and_gradient(self, sample: Sample) -> tuple[float, list[float]]:
        inputs, is_inside = sample
        logit, slopes = self.weights[-1], []
        for unit in range(0, len(self.weights) - 1, 4):
            *incoming, outgoing = self.weights[unit : unit + 4]
            total = sum(weight * value for weight, value in zip(incoming, inputs, strict=True))
            output = max(total, 0) if self.is_relu else math.tanh(total)
            slope = float(total > 0) if self.is_relu else 1 - output**2
            logit += outgoing * output
            slopes += [outgoing * slope * value for value in inputs] + [output]
        chance = 0.5 + 0.5 * math.tanh(logit / 2)
        loss = -math.log(max(chance if is_inside else 1 - chance, 1e-9))
        return loss, [(chance - is_inside) * slope for slope in [*slopes, 1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, default=0.01)
    parser.add_argument("--momentum", type=float, default=0)
    parser.add_argument("--epochs", type=int, default=10)
    parser.add_argument("--hidden", type=int, default=4)
    parser.add_argument("--activation", choices=["relu", "tanh"], default="relu")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    training, validation = generate(150, random.Random(1)), generate(300, random.Random(2))
    rng = random.Random(args.seed)
    network = Network(args.hidden, args.activation, rng)
    velocity = [0.0] * len(network.weights)
    for _ in range(args.epochs):
        for sample in rng.sample(training, len(training)):
            for index, slope in enumerate(network.loss_and_gradient(sample)[1]):
                velocity[index] = args.momentum * velocity[index] - args.rate * slope
                network.weights[index] += velocity[index]

    losses = [network.loss_and_gradient(sample)[0] for sample in validation]
    accuracy = sum(loss < math.log(2) for loss in losses) / len(losses)
    print(f"val_loss={sum(losses) / len(losses):.6f} accuracy={accuracy:.4f}")


if __name__ == "__main__":
    main()
