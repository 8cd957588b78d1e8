"""prosrs as an entrant: through `bench` on the test functions, through `ask` and `tell` on anything else."""

import csv
import json
import re
import resource
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

from .cache import Record
from .session import Dimension, Session, Settings, Vector, point_of


def call(binary: Path, *arguments: object, stdin: str = "") -> str:
    command = [str(part) for part in (binary, *arguments)]
    finished = subprocess.run(command, input=stdin, capture_output=True, text=True, check=False)
    if finished.returncode != 0:
        raise RuntimeError(f"`{' '.join(command)}` failed:\n{finished.stderr}")
    return finished.stdout


def bench(binary: Path, problem: str, seed: int, *flags: object) -> Record:
    """The numeric columns of one run."""
    output = call(binary, "bench", "--problem", problem, "--first-seed", seed, "--seeds", 1, *flags)
    columns = defaultdict(list)
    for row in csv.DictReader(output.splitlines()):
        for name in row.keys() - {"problem", "seed"}:
            columns[name].append(float(row[name]))
    return dict(columns)


def ask_and_tell(binary: Path, strategy: str, session: Session) -> None:
    """prosrs is charged for whole `ask` and `tell` processes, with their logs and checkpoints."""
    names = {identifier(dimension.name): dimension.name for dimension in session.space}

    def point(parameters: Settings) -> Vector:
        return point_of(session.space, {names[name]: value for name, value in parameters.items()})

    with tempfile.TemporaryDirectory() as folder:
        config, run = Path(folder, "problem.toml"), Path(folder, "run")
        config.write_text(problem_file(strategy, session))
        for _ in range(session.iterations):
            started = children_seconds()
            trials = map(json.loads, call(binary, "ask", "--config", config, "--out", run).splitlines())
            results = [{"id": each["id"], "objective": session.evaluate(point(each["parameters"]))} for each in trials]
            call(binary, "tell", run, stdin="".join(json.dumps(result) + "\n" for result in results))
            seconds = children_seconds() - started
            answer = json.loads(call(binary, "best", run, "--json"))["parameters"]
            session.end_batch(point(answer), seconds)


def problem_file(strategy: str, session: Session) -> str:
    run = [
        f'strategy = "{strategy}"',
        f"n_par = {session.n_par}",
        f"max_evaluations = {session.budget}",
        f"seed = {session.seed}",
    ]
    return "\n".join(["[parameters]", *map(parameter_line, session.space), "[run]", *run, ""])


def parameter_line(dimension: Dimension) -> str:
    keys: dict[str, object]
    if dimension.levels:
        keys = {"choices" if dimension.is_categorical else "values": dimension.levels}
    else:
        kind = "int" if dimension.integer else "real"
        keys = {"type": kind, "min": dimension.low, "max": dimension.high, "log": dimension.log}
    if dimension.when:
        keys["when"] = " and ".join(f"{identifier(each.parent)} in {list(each.levels)}" for each in dimension.when)
    pairs = (f"{key} = {json.dumps(value)}" for key, value in keys.items())
    return f"{identifier(dimension.name)} = {{ {', '.join(pairs)} }}"


def identifier(name: str) -> str:
    """A name that a condition can hold."""
    return re.sub(r"\W", "_", name)


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
