"""Results as Markdown tables."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from .estimates import Estimate
from .plan import ADAPTIVE, AUTHORS, OPTUNA_GP, OPTUNA_TPE, RBF, REAL_FAMILIES, SLOW_COST_PROBLEMS, TUNING_PROBLEMS
from .results import Results, Runs, ranked

NONE = "–"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    rule = ["---"] * text_columns + ["---:"] * (len(header) - text_columns)
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def figure(value: float, digits: int = 2) -> str:
    """Significant digits, without an exponent."""
    rounded = float(f"{value:.{digits}g}")
    decimals = max(digits - 1 - math.floor(math.log10(abs(rounded))), 0) if rounded else 0
    return f"{rounded:,.{decimals}f}"


def factor(value: float) -> str:
    return figure(value, 3 if value >= 1 else 2)


def ratio(logarithm: Estimate) -> str:
    centre, low, high = logarithm.exp()
    return f"{factor(centre)} ({factor(low)} to {factor(high)})" if low < high else factor(centre)


def with_lowest_bold(values: Sequence[float]) -> list[str]:
    return [f"**{text}**" if text == figure(min(values)) else text for text in map(figure, values)]


def scores(results: Results) -> str:
    reference = results[AUTHORS.key]
    rows = [[runs.entrant.label, ratio(runs.score(reference)), str(runs.seeds)] for runs in ranked(results)]
    return table(["Optimizer", "Score (95% interval)", "Seeds"], rows)


def real_scores(by_budget: Mapping[int, Results]) -> str:
    families = [[f"{family}/{name}" for name in names] for family, names in REAL_FAMILIES.items()]
    rows = []
    for budget, results in by_budget.items():
        reference, entrants = results[OPTUNA_TPE.key], ranked(results)
        columns = [
            with_lowest_bold([math.exp(runs.score(reference, family).mean) for runs in entrants]) for family in families
        ]
        for runs, *cells in zip(entrants, *columns, strict=True):
            rows.append([str(budget), runs.entrant.label, ratio(runs.score(reference)), *cells, str(runs.seeds)])
    return table(["Evaluations", "Optimizer", "Score (95% interval)", *REAL_FAMILIES, "Seeds"], rows, text_columns=2)


def regrets(results: Results) -> str:
    entrants = ranked(results)
    rows = [
        [problem, *with_lowest_bold([math.exp(runs.final(problem).mean) for runs in entrants])]
        for problem in entrants[0].records
    ]
    return table(["Problem", *(runs.entrant.label for runs in entrants)], rows)


def peer_wins(results: Results) -> str:
    return wins_table(["Problem"], list(wins(results)))


def real_peer_wins(by_budget: Mapping[int, Results]) -> str:
    rows = [[str(budget), *row] for budget, results in by_budget.items() for row in wins(results)]
    return wins_table(["Evaluations", "Problem"], rows)


def wins_table(first_columns: list[str], rows: list[list[str]]) -> str:
    header = [*first_columns, "Beyond chance (95% interval)", "Within chance"]
    return table(header, rows, text_columns=len(header)) if rows else "There is none."


def wins(results: Results) -> Iterator[list[str]]:
    ours = results[ADAPTIVE.key]
    for problem in ours.records:
        clear, unclear = [], []
        for peer in (runs for runs in ranked(results) if not runs.entrant.is_ours):
            gap = peer.final(problem) - ours.final(problem)
            if gap.mean + gap.margin < 0:
                clear.append(f"{peer.entrant.label}: {ratio(gap)}")
            elif gap.mean < 0:
                unclear.append(f"{peer.entrant.label}: {factor(math.exp(gap.mean))}")
        if clear or unclear:
            yield [problem, "; ".join(clear) or NONE, "; ".join(unclear) or NONE]


def seconds_per_run(runs: Runs, problems: Iterable[str]) -> float:
    return float(np.mean([runs.series(problem, "seconds").sum(axis=1).mean() for problem in problems]))


def costs(results: Results) -> str:
    authors, gp = results[AUTHORS.key], results[OPTUNA_GP.key]
    rows = []
    for runs in sorted(results.values(), key=lambda runs: seconds_per_run(runs, SLOW_COST_PROBLEMS)):
        whole, share = NONE, NONE
        if runs.records.keys() == authors.records.keys():
            seconds = seconds_per_run(runs, runs.records)
            whole, share = figure(seconds, 3), figure(seconds_per_run(authors, runs.records) / seconds)
        part = seconds_per_run(runs, gp.records)
        rows.append(
            [
                runs.entrant.label,
                whole,
                share,
                figure(part, 3),
                figure(seconds_per_run(gp, gp.records) / part),
                str(runs.seeds),
            ]
        )
    header = ["CPU s a run, twelve problems", "Times cheaper than the authors' package", "CPU s a run, five problems"]
    return table(["Optimizer", *header, "Times cheaper than Optuna GP", "Seeds"], rows)


def surrogate_errors(results: Results) -> str:
    rbf = results[RBF.key]

    def overall(runs: Runs) -> Estimate:
        return Estimate.of(np.log(runs.series(problem, "error")).mean(axis=1) for problem in runs.records)

    rows = [
        [problem, *with_lowest_bold([runs.series(problem, "error")[:, -1].mean() for runs in results.values()])]
        for problem in rbf.records
    ]
    ratios = ["1" if runs is rbf else ratio(overall(runs) - overall(rbf)) for runs in results.values()]
    rows.append(["All problems and sizes, ÷ the RBF's", *ratios])
    rows.append(["Seeds", *(str(runs.seeds) for runs in results.values())])
    return table(["Error at 100 points", *(runs.entrant.label for runs in results.values())], rows)


def tuning(results: Results) -> str:
    def percent(errors: Estimate) -> str:
        return f"{100 * errors.mean:.2f}" + ("" if math.isnan(errors.margin) else f" ± {100 * errors.margin:.2f}")

    rows = []
    for problem in TUNING_PROBLEMS:
        for runs in results.values():
            errors = runs.series(problem, "error")
            halfway, final = (Estimate.of([errors[:, index]]) for index in (errors.shape[1] // 2 - 1, -1))
            times = [runs.wall_time(problem)[:, -1].mean(), seconds_per_run(runs, [problem])]
            rows.append(
                [problem, runs.entrant.label, percent(halfway), percent(final), *map(figure, times), str(runs.seeds)]
            )
    header = [
        "Problem",
        "Optimizer",
        "Error halfway, %",
        "Final error, %",
        "Wall time, s",
        "Optimizer's part, s",
        "Seeds",
    ]
    return table(header, rows, text_columns=2)
