"""Who runs in which experiment, and on how many seeds."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

N_PAR = 12
ITERATIONS = 20
TUNING_N_PAR = 8
TUNING_ITERATIONS = 10
REAL_N_PAR = 4
REAL_BUDGETS = {"real-100": 100, "real-32": 32}
"""By experiment. The longer comes first, since the peers' short runs are cut from it."""
FIRST_SEED = 1001
"""Lower seeds are for developing prosrs."""


@dataclass(frozen=True)
class Entrant:
    key: str
    """A strategy of prosrs, a module in `peers`, or a model in `surrogate`."""
    label: str
    colour: str
    seeds: dict[str, int]
    """By experiment."""
    is_ours: bool = False
    environment: str = "peers"

    def seeds_in(self, experiment: str) -> range:
        return range(FIRST_SEED, FIRST_SEED + self.seeds[experiment])


def real(seeds: int) -> dict[str, int]:
    return dict.fromkeys(REAL_BUDGETS, seeds)


PAPER = Entrant("paper", "prosrs paper", "#e69f00", {"shifted": 20, "paper": 20, "tuning": 5, "cost": 3}, is_ours=True)
ADAPTIVE = Entrant("adaptive", "prosrs adaptive", "#d7191c", PAPER.seeds | real(10), is_ours=True)
AUTHORS = Entrant(
    "authors", "Authors' package", "#000000", {"shifted": 20, "paper": 10, "cost": 2}, environment="authors"
)
OPTUNA_GP = Entrant("optuna_gp", "Optuna GP", "#0072b2", {"shifted": 2, "cost": 1} | real(1))
OPTUNA_TPE = Entrant("optuna_tpe", "Optuna TPE", "#56b4e9", {"shifted": 5, "tuning": 5, "cost": 1} | real(8))
RANDOM = Entrant("random_search", "Random search", "#999999", {"shifted": 20, "paper": 20, "tuning": 5} | real(20))
RBF = Entrant("rbf", "prosrs RBF", "#d7191c", {"surrogate": 10}, is_ours=True)

ENTRANTS = [
    ADAPTIVE,
    PAPER,
    AUTHORS,
    RANDOM,
    Entrant("cma_es", "CMA-ES", "#cc79a7", {"shifted": 20, "cost": 1}),
    Entrant("dycors", "pySOT DYCORS", "#009e73", {"shifted": 10, "cost": 1}),
    OPTUNA_TPE,
    Entrant("bads", "PyBADS (serial)", "#7b3294", {"shifted": 3, "cost": 1}),
    OPTUNA_GP,
    RBF,
    Entrant("matern15", "GP, Matérn 3/2", "#009e73", {"surrogate": 3}),
    Entrant("matern25", "GP, Matérn 5/2", "#0072b2", {"surrogate": 3}),
    Entrant("gaussian", "GP, Gaussian", "#56b4e9", {"surrogate": 3}),
    Entrant("bare", "GP, bare Matérn 5/2", "#999999", {"surrogate": 3}),
]

REAL_FAMILIES = {
    "lcbench": ("168868", "167152"),
    "rbv2_rpart": ("41156",),
    "rbv2_xgboost": ("41156",),
    "chem": ("aryl_amination", "direct_arylation", "suzuki"),
    "moot": ("SS-J", "SS-K", "SS-W"),
}
"""YAHPO Gym's instances are the first of its own list, benchmark_tasks/single_v0.json.

They are few because Optuna GP takes a minute or two for each run on one.
"""
REAL_PROBLEMS = tuple(f"{family}/{name}" for family, names in REAL_FAMILIES.items() for name in names)
TUNING_PROBLEMS = ("random-forest", "mnist")
SLOW_PEERS = ("bads", "optuna_gp")
SLOW_COST_PROBLEMS = ("alpine10", "levy10", "sixhumpcamel2", "rastrigin2", "hartmann6")
"""The slow peers are timed on these alone, which mix dimensions as the whole suite does."""


def entrants_in(experiment: str) -> list[Entrant]:
    return [entrant for entrant in ENTRANTS if experiment in entrant.seeds]
