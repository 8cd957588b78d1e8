"""Finished runs, one JSON file each, so that an experiment can be stopped and resumed."""

import json
import shutil
from pathlib import Path

Record = dict[str, list[float]]
"""Named series with one value for each iteration, or for each sample size."""


def machine_note(cache: Path) -> Path:
    """Describes the machine on which the costs were measured."""
    return cache / "results" / "cost" / "machine.txt"


class Shelf:
    """The runs of one entrant in one experiment."""

    def __init__(self, cache: Path, experiment: str, entrant: str) -> None:
        self._folder = cache / "results" / experiment / entrant

    def put(self, problem: str, seed: int, record: Record) -> None:
        path = self._path(problem, seed)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".draft")
        draft.write_text(json.dumps(record))
        draft.replace(path)

    def get(self, problem: str, seed: int) -> Record:
        record: Record = json.loads(self._path(problem, seed).read_text())
        return record

    def has(self, problem: str, seed: int) -> bool:
        return self._path(problem, seed).exists()

    def runs(self, problems: list[str], seeds: range) -> dict[str, list[Record]]:
        """By problem. A seed that some problem still lacks is left out of all."""
        complete = [seed for seed in seeds if all(self.has(problem, seed) for problem in problems)]
        if not complete:
            return {}
        return {problem: [self.get(problem, seed) for seed in complete] for problem in problems}

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def keep_only(self, version: str) -> None:
        """Drops the runs that any other version of the entrant or of the data made."""
        stamp = self._folder / "version"
        if not stamp.exists() or stamp.read_text() != version:
            self.clear()
            self._folder.mkdir(parents=True)
            stamp.write_text(version)

    def _path(self, problem: str, seed: int) -> Path:
        return self._folder / problem / f"{seed}.json"
