#!/usr/bin/env python3
"""Print the 5-fold cross-validation error of a random forest on the Adult census data."""

import argparse
import csv
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import fetch_openml
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score

OPENML_ID = 1590
ATTRIBUTES = 14
NUMERIC_ATTRIBUTES = {0, 2, 4, 10, 11, 12}
FOLDS = 5


@dataclass(frozen=True)
class Settings:
    trees: int = 100
    max_features: int = 3
    max_depth: int = 100
    min_samples_split: int = 2
    min_samples_leaf: int = 1


@dataclass(frozen=True)
class Census:
    attributes: NDArray[np.float32]
    """Categories are numbered, so that the forest sees 14 features."""
    earns_over_50k: NDArray[np.bool_]

    def subsample(self, size: int) -> "Census":
        """The same rows on every call, so that every evaluation sees the same problem."""
        available = len(self.attributes)
        if not FOLDS * 2 <= size <= available:
            raise ValueError(f"--subsample must be from {FOLDS * 2} to {available}, not {size}")
        rows = np.random.default_rng(0).choice(available, size, replace=False)
        return Census(self.attributes[rows], self.earns_over_50k[rows])


def download() -> Census:
    attributes, income = fetch_openml(data_id=OPENML_ID, return_X_y=True, as_frame=False, parser="liac-arff")
    return Census(np.nan_to_num(attributes, nan=-1).astype(np.float32), income == ">50K")


def read(path: Path) -> Census:
    """Reads one file in the UCI format, or a folder with adult.data and adult.test."""
    files = [path / "adult.data", path / "adult.test"] if path.is_dir() else [path]
    rows = [row for file in files for row in read_rows(file)]
    if not rows:
        raise ValueError(f"{path} has no rows")
    *columns, income = np.array(rows).T
    numbered = [
        column.astype(np.float32) if index in NUMERIC_ATTRIBUTES else np.unique(column, return_inverse=True)[1]
        for index, column in enumerate(columns)
    ]
    return Census(np.column_stack(numbered).astype(np.float32), np.char.startswith(income, ">"))


def read_rows(file: Path) -> list[list[str]]:
    rows = []
    with file.open(newline="", encoding="utf-8-sig", errors="replace") as lines:
        for number, row in enumerate(csv.reader(lines, skipinitialspace=True), 1):
            # adult.test opens with a comment, and its labels end in a dot.
            if not row or row[0].startswith("|"):
                continue
            if len(row) != ATTRIBUTES + 1 or row[-1].rstrip(". ") not in ("<=50K", ">50K"):
                raise ValueError(f"{file}, line {number}: expected {ATTRIBUTES} attributes, then <=50K or >50K")
            for index in NUMERIC_ATTRIBUTES:
                if not row[index].isdecimal():
                    raise ValueError(f"{file}, line {number}: attribute {index + 1} must be a whole number")
            rows.append(row)
    return rows


def cross_validation_error(census: Census, settings: Settings, seed: int) -> float:
    forest = RandomForestClassifier(
        n_estimators=settings.trees,
        max_features=settings.max_features,
        max_depth=settings.max_depth,
        min_samples_split=settings.min_samples_split,
        min_samples_leaf=settings.min_samples_leaf,
        random_state=seed,
    )
    folds = StratifiedKFold(FOLDS, shuffle=True, random_state=seed)
    accuracies = cross_val_score(forest, census.attributes, census.earns_over_50k, cv=folds, error_score="raise")
    return float(1 - accuracies.mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for field in fields(Settings):
        flag = "--" + field.name.replace("_", "-")
        parser.add_argument(flag, type=int, default=field.default, metavar="N", help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="for the forest and the folds")
    parser.add_argument("--data", type=Path, help="a folder with adult.data and adult.test (default: ask OpenML)")
    parser.add_argument("--subsample", type=int, metavar="ROWS", help="use only this many rows")
    arguments = parser.parse_args()
    settings = Settings(**{field.name: getattr(arguments, field.name) for field in fields(Settings)})
    try:
        census = read(arguments.data) if arguments.data else download()
        if arguments.subsample is not None:
            census = census.subsample(arguments.subsample)
        print(f"{len(census.attributes)} rows, {settings}")
        print(f"cross-validation error: {cross_validation_error(census, settings, arguments.seed):.6f}")
    except (OSError, ValueError) as fault:
        parser.exit(1, f"error: {fault}\n")


if __name__ == "__main__":
    main()
