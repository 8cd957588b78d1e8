"""Finds the code behind an entrant."""

import importlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .binary import ask_and_tell
from .plan import Entrant
from .session import Session


def load(entrant: Entrant, binary: Path) -> Callable[[Session], None]:
    """Call it before making the session, whose clock must not count a peer's imports."""
    if entrant.is_ours:
        return partial(ask_and_tell, binary, entrant.key)
    run: Callable[[Session], None] = importlib.import_module(f".peers.{entrant.key}", __package__).run
    return run
