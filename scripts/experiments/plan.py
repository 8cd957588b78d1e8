"""Who runs what, and how often."""

from dataclasses import dataclass

N_PAR = 12
ITERATIONS = 20
FIRST_SEED = 1001
"""Lower seeds were used to tune prosrs."""


def seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)
