#!/usr/bin/env python3
"""Stands in for a training run: prints a noisy loss, lowest at rate 0.003 with 3 layers."""

import argparse
import math
import random


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, required=True)
    parser.add_argument("--layers", type=int, required=True)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    print(f"training {args.layers} layers at rate {args.rate}")
    loss = 0.1 + 0.02 * math.log(args.rate / 0.003) ** 2 + 0.03 * (args.layers - 3) ** 2
    print(loss + random.Random(args.seed).gauss(0, 0.01))


if __name__ == "__main__":
    main()
