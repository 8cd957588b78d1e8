"""What every source of real problems provides."""

from collections.abc import Callable
from dataclasses import dataclass

from ..session import Dimension, Settings


class BadDataError(Exception):
    """A file of the user's folder is missing, or is not what its source publishes."""


@dataclass(frozen=True)
class Task:
    space: list[Dimension]
    loss: Callable[[Settings], float]
    """Of the active parameters. It has no noise, and lower is better."""
    least: float | None = None
    """The lowest loss there is, where that is known."""
