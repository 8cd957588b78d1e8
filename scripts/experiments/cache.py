"""Finished runs, one JSON file each, so that an experiment can be stopped and resumed."""

import json
import sys
from collections.abc import Callable
from pathlib import Path

Record = dict[str, list[float]]
"""Named series with one value for each iteration, or for each sample size."""


class Shelf:
    """The runs of one optimizer or model in one experiment."""

    def __init__(self, cache: Path, experiment: str, entrant: str) -> None:
        self.folder = cache / "results" / experiment / entrant

    def put(self, problem: str, seed: int, record: Record) -> None:
        path = self._path(problem, seed)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".draft")
        draft.write_text(json.dumps(record))
        draft.replace(path)

    def fill(self, problem: str, seed: int, measure: Callable[[], Record]) -> None:
        if not self.has(problem, seed):
            print(self.folder.parent.name, self.folder.name, problem, seed, file=sys.stderr, flush=True)
            self.put(problem, seed, measure())

    def has(self, problem: str, seed: int) -> bool:
        return self._path(problem, seed).exists()

    def get(self, problem: str, seed: int) -> Record:
        record: Record = json.loads(self._path(problem, seed).read_text())
        return record

    def complete_seeds(self, problems: list[str]) -> list[int]:
        """The seeds that have been run on every one of the problems."""
        seeds = sorted(int(path.stem) for path in (self.folder / problems[0]).glob("*.json"))
        return [seed for seed in seeds if all(self.has(problem, seed) for problem in problems)]

    def _path(self, problem: str, seed: int) -> Path:
        return self.folder / problem / f"{seed}.json"
