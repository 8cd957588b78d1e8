"""Means of independent runs, with 95% confidence intervals."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.stats import t as student

from .session import Vector


@dataclass(frozen=True)
class Estimate:
    mean: float
    variances: tuple[tuple[float, int], ...]
    """For each independent sample behind the mean: the variance it adds, and its degrees of freedom."""

    @staticmethod
    def of(samples: Iterable[Vector]) -> "Estimate":
        """The mean of the samples' means. The problems are fixed, so only the seeds within each are random."""
        groups = list(samples)
        variances = [
            (
                float(np.var(group, ddof=1)) / len(group) / len(groups) ** 2 if len(group) > 1 else math.nan,
                len(group) - 1,
            )
            for group in groups
        ]
        return Estimate(float(np.mean([np.mean(group) for group in groups])), tuple(variances))

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.mean - other.mean, self.variances + other.variances)

    @property
    def margin(self) -> float:
        """Half the width of Welch's interval; NaN if a sample has only one run."""
        variance = sum(part for part, _ in self.variances)
        if math.isnan(variance) or variance == 0:
            return variance
        freedom = variance**2 / sum(part**2 / freedom for part, freedom in self.variances)
        return float(student.ppf(0.975, freedom)) * math.sqrt(variance)

    def exp(self) -> tuple[float, float, float]:
        """For a mean of logarithms: the geometric mean, and the two ends of its interval."""
        return math.exp(self.mean), math.exp(self.mean - self.margin), math.exp(self.mean + self.margin)
