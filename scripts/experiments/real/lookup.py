"""Tables in which nearly every combination of a few discrete settings was measured."""

import csv
import math
from pathlib import Path

from ..session import Dimension, Level, Settings
from .task import BadDataError, Task

Columns = dict[str, list[Level]]


def reactions(path: Path) -> Task:
    """EDBO's form: a row number, the conditions of a reaction, and its yield."""
    columns = read(path)
    columns.pop("entry", None)
    if "yield" not in columns:
        raise BadDataError(f"{path} has no column `yield`")
    losses = [-percent for percent in numbers(path, "yield", columns.pop("yield"))]
    return look_up(path, columns, losses)


def configurations(path: Path) -> Task:
    """MOOT's form: a goal's name ends in `+` if more is better, and otherwise in `-`. The first goal counts."""
    columns = read(path)
    goals = [name for name in columns if name.endswith(("+", "-"))]
    if not goals:
        raise BadDataError(f"{path} has no column whose name ends in `+` or `-`")
    sign = -1 if goals[0].endswith("+") else 1
    losses = [sign * value for value in numbers(path, goals[0], columns[goals[0]])]
    return look_up(path, {name: cells for name, cells in columns.items() if name not in goals}, losses)


def read(path: Path) -> Columns:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [[cell.strip() for cell in row] for row in csv.reader(file)]
    except (UnicodeDecodeError, csv.Error) as fault:
        raise BadDataError(f"{path} is not CSV in UTF-8: {fault}") from fault
    rows = [row for row in rows if any(row)]
    if len(rows) < 2:
        raise BadDataError(f"{path} has no rows")
    header, *body = rows
    for number, row in enumerate(body, 1):
        if len(row) != len(header) or not all(row):
            raise BadDataError(f"{path}: data row {number} does not have a value in each of {len(header)} columns")
    return {name: typed(path, name, [row[index] for row in body]) for index, name in enumerate(header)}


def typed(path: Path, name: str, cells: list[str]) -> list[Level]:
    """Numbers or names, but never both: one bad cell must not turn an ordered setting into a choice."""
    values = [level(cell) for cell in cells]
    names = [value for value in values if isinstance(value, str)]
    if 0 < len(names) < len(values):
        raise BadDataError(f"{path}: the column `{name}` holds {names[0]!r} among numbers")
    return values


def level(cell: str) -> Level:
    try:
        return float(cell) if math.isfinite(float(cell)) else cell
    except ValueError:
        return cell


def numbers(path: Path, name: str, cells: list[Level]) -> list[float]:
    values = [cell for cell in cells if isinstance(cell, float)]
    if len(values) < len(cells):
        raise BadDataError(f"{path}: the column `{name}` holds something other than numbers")
    return values


def look_up(path: Path, columns: Columns, losses: list[float]) -> Task:
    """A combination that was not measured counts as the worst that was, for every optimizer alike."""
    varied = {name: cells for name, cells in columns.items() if len(set(cells)) > 1}
    if not varied:
        raise BadDataError(f"{path} has no setting that varies")
    measured = dict(zip(zip(*varied.values(), strict=True), losses, strict=True))
    if len(measured) < len(losses):
        raise BadDataError(f"{path} holds the same settings in more than one row")
    worst = max(losses)

    def loss(settings: Settings) -> float:
        return measured.get(tuple(settings[name] for name in varied), worst)

    return Task([Dimension.listing(name, sorted(set(cells))) for name, cells in varied.items()], loss, min(losses))
