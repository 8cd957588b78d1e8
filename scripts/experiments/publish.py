"""Rewrites the tables and plots of benchmarks.md from the cached runs."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from . import plots, tables
from .cache import machine_note
from .document import replace_block
from .plan import REAL_BUDGETS, entrants_in
from .results import Results, load


def complete(cache: Path, experiment: str) -> Results:
    """Nothing unless every entrant has run, since a table without one of them would mislead."""
    results = load(cache, experiment)
    missing = [entrant.key for entrant in entrants_in(experiment) if entrant.key not in results]
    if missing:
        print(f"{experiment}: left as it was, for want of runs of {', '.join(missing)}", file=sys.stderr)
    return {} if missing else results


def blocks(cache: Path, docs: Path) -> Iterator[tuple[str, str]]:
    def image(plot: Callable[[Results], Figure], results: Results, name: str, description: str) -> str:
        plots.save(plot(results), docs / "images" / f"{name}.png")
        return f"![{description}](images/{name}.png)"

    real = {budget: complete(cache, experiment) for experiment, budget in REAL_BUDGETS.items()}
    if all(real.values()):
        yield "real score", tables.real_scores(real)
        yield "real peer wins", tables.real_peer_wins(real)
    if results := complete(cache, "shifted"):
        yield "score", f"{image(plots.score, results, 'score', 'Score of each optimizer')}\n\n{tables.scores(results)}"
        curves = image(plots.regret, results, "regret", "Regret against iteration on the twelve functions")
        yield "regret", f"{curves}\n\n{tables.regrets(results)}"
        yield "peer wins", tables.peer_wins(results)
    if results := complete(cache, "paper"):
        yield "centred score", tables.scores(results)
    if results := complete(cache, "cost"):
        curves = image(plots.cost, results, "cost", "CPU time against iteration")
        yield "cost", f"Measured on: {machine_note(cache).read_text()}.\n\n{tables.costs(results)}\n\n{curves}"
    if results := complete(cache, "surrogate"):
        curves = image(plots.surrogate, results, "surrogate", "Error of each model against the number of points")
        yield "surrogate", f"{curves}\n\n{tables.surrogate_errors(results)}"
    if results := complete(cache, "tuning"):
        curves = image(plots.tuning, results, "tuning", "Error against iteration and against wall time")
        yield "tuning", f"{curves}\n\n{tables.tuning(results)}"


def main(cache: Path, docs: Path) -> None:
    plt.rcParams.update(plots.STYLE)
    path = docs / "benchmarks.md"
    page = path.read_text(encoding="utf-8")
    for name, content in blocks(cache, docs):
        page = replace_block(page, name, content)
    path.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
