"""Results as figures."""

import math
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from .plan import ADAPTIVE, AUTHORS, N_PAR, TUNING_N_PAR, TUNING_PROBLEMS
from .results import Results, Runs, ranked
from .session import Vector
from .tables import factor

STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}
PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90, pil_kwargs={"optimize": True})
    plt.close(figure)


def line(axes: Axes, runs: Runs, x: Vector, y: Vector) -> None:
    entrant = runs.entrant
    width, layer = (2.0, 4 if entrant is ADAPTIVE else 3) if entrant.is_ours else (1.2, 2)
    axes.plot(x, y, color=entrant.colour, label=entrant.label, linewidth=width, zorder=layer)


def geometric_curve(axes: Axes, runs: Runs, x: Vector, logarithms: Vector) -> None:
    """The geometric mean over seeds, in a band of one standard error."""
    centre = logarithms.mean(axis=0)
    line(axes, runs, x, np.exp(centre))
    if runs.seeds > 1:
        error = logarithms.std(axis=0, ddof=1) / math.sqrt(runs.seeds)
        axes.fill_between(
            x, np.exp(centre - error), np.exp(centre + error), color=runs.entrant.colour, alpha=0.12, lw=0
        )


def logarithmic(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high / low > 4:
        axes.yaxis.set_major_locator(LogLocator(subs=(1,) if high / low > 60 else (1, 2, 5)))
    else:
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PLAIN)
    axes.yaxis.set_minor_locator(NullLocator())


def legend(figure: Figure) -> None:
    handles = {line.get_label(): line for axes in figure.axes for line in axes.get_lines()}
    figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=5)


def iterations(series: Vector) -> Vector:
    return np.arange(1.0, series.shape[1] + 1)


def by_problem(results: Results, draw: Callable[[Axes, Runs, str], None], x_label: str, y_label: str) -> Figure:
    problems = list(dict.fromkeys(problem for runs in results.values() for problem in runs.records))
    figure, grid = plt.subplots(math.ceil(len(problems) / 4), 4, figsize=(11, 7.5), sharex=True)
    for axes, problem in zip(grid.flat, problems, strict=False):
        for runs in results.values():
            if problem in runs.records:
                draw(axes, runs, problem)
        axes.set_title(problem)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        logarithmic(axes)
    figure.supxlabel(x_label)
    figure.supylabel(y_label)
    legend(figure)
    return figure


def regret(results: Results) -> Figure:
    def draw(axes: Axes, runs: Runs, problem: str) -> None:
        logarithms = runs.log_regret(problem)
        geometric_curve(axes, runs, iterations(logarithms), logarithms)

    return by_problem(results, draw, f"Iteration ({N_PAR} evaluations each)", "Regret of the answer so far")


def cost(results: Results) -> Figure:
    def draw(axes: Axes, runs: Runs, problem: str) -> None:
        seconds = runs.series(problem, "seconds")
        line(axes, runs, iterations(seconds)[1:], 1000 * seconds.mean(axis=0)[1:])

    figure = by_problem(results, draw, "Iteration (the first, a design, is left out)", "Optimizer's CPU time, ms")
    # One scale for all, which leaves out the iterations that only hand out a design or follow an early stop.
    highest = max(axes.get_ylim()[1] for axes in figure.axes)
    for axes in figure.axes:
        axes.set_ylim(0.1, highest)
    return figure


def surrogate(results: Results) -> Figure:
    def draw(axes: Axes, runs: Runs, problem: str) -> None:
        geometric_curve(axes, runs, runs.series(problem, "points")[0], np.log(runs.series(problem, "error")))

    return by_problem(results, draw, "Noisy points", "Relative L2 error")


def score(results: Results) -> Figure:
    reference, order = results[AUTHORS.key], ranked(results)
    figure, (progress, final) = plt.subplots(1, 2, figsize=(10, 3.8))
    for place, runs in enumerate(order):
        steps = iterations(runs.log_regret(next(iter(runs.records))))
        means = np.array([runs.overall(index).mean for index in range(len(steps))])
        line(progress, runs, N_PAR * steps, np.exp(means - reference.overall().mean))
        centre, low, high = runs.score(reference).exp()
        final.barh(place, centre, color=runs.entrant.colour, height=0.65)
        if low < high:
            final.hlines(place, low, high, color="#444444", linewidth=1.2)
        final.annotate(factor(centre), (np.fmax(centre, high), place), (4, 0), textcoords="offset points", va="center")
    logarithmic(progress)
    progress.set(title="As the budget is spent", xlabel="Evaluations", ylabel="Score (lower is better)")
    final.set(title="At the end, with 95% intervals", xlabel="Score: regret relative to the authors' package")
    final.set_yticks(range(len(order)), [runs.entrant.label for runs in order])
    final.invert_yaxis()
    final.margins(x=0.14)
    final.grid(visible=False, axis="y")
    return figure


def tuning(results: Results) -> Figure:
    figure, grid = plt.subplots(2, 2, figsize=(9, 6), sharey="row")
    for (by_iteration, by_time), problem in zip(grid, TUNING_PROBLEMS, strict=True):
        for runs in results.values():
            errors = np.log(100 * runs.series(problem, "error"))
            geometric_curve(by_iteration, runs, iterations(errors), errors)
            geometric_curve(by_time, runs, runs.wall_time(problem).mean(axis=0), errors)
        by_iteration.set(title=problem, xlabel="Iteration", ylabel="Error of the answer so far, %")
        by_time.set(title=problem, xlabel=f"Wall time with {TUNING_N_PAR} slots, s")
        logarithmic(by_iteration)
    legend(figure)
    return figure
