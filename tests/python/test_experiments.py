import math

import numpy as np
import pytest
from scipy import stats

from scripts.experiments import binary, functions, plan, results, tables
from scripts.experiments.cache import Shelf
from scripts.experiments.document import replace_block
from scripts.experiments.estimates import Estimate
from scripts.experiments.problems import NOISE, SUITES
from scripts.experiments.session import Dimension, Session

MINIMIZERS = {
    "levy10": [1] * 10,
    "sixhumpcamel2": [0.089842, -0.712656],
    "goldsteinprice2": [0, -1],
    "hartmann6": [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573],
    "powersum4": [1, 2, 2, 3],
}


@pytest.mark.parametrize(("plain", "shifted"), list(zip(SUITES["paper"], SUITES["shifted"], strict=True)))
def test_each_function_has_its_stated_minimum_where_it_should(plain, shifted):
    point = np.array(MINIMIZERS.get(plain.name, [0] * len(plain.bounds)), dtype=float)
    assert plain.function(point) == pytest.approx(plain.minimum, abs=1e-7)
    if plain.centred:
        point += [(high - low) / 4 * math.cos(2.4 * i) for i, (low, high) in enumerate(plain.bounds, 1)]
    assert shifted.function(point) == pytest.approx(plain.minimum, abs=1e-7)


def test_a_session_refuses_to_go_over_budget():
    session = Session([Dimension("x", 0, 1)], lambda point: point[0], n_par=2, iterations=1, seed=1)
    assert [session.evaluate([0.5]), session.evaluate([0.25])] == [0.5, 0.25]
    with pytest.raises(RuntimeError, match="more than its 2 evaluations"):
        session.evaluate([0])


def test_an_optimizer_that_stops_early_keeps_its_answer_to_the_end():
    session = Session([Dimension("x", 0, 1)], lambda point: point[0], n_par=1, iterations=3, seed=1)
    session.end_batch([0.5])
    session.conclude([0.25])
    assert [batch.answer[0] for batch in session.batches] == [0.5, 0.25, 0.25]


@pytest.mark.parametrize("strategy", ["paper", "adaptive"])
def test_ask_and_tell_spend_the_whole_budget_inside_the_space(prosrs, strategy):
    points = []
    space = [Dimension("rate", 1e-8, 1, log=True), Dimension("units", 1, 100, integer=True)]
    session = Session(space, lambda point: points.append(point) or float(point.sum()), n_par=4, iterations=3, seed=1)
    binary.ask_and_tell(prosrs, strategy, session)
    assert (len(points), len(session.batches)) == (12, 3)
    assert all(1e-8 <= rate <= 1 and units in range(1, 101) for rate, units in points)


def test_a_peer_and_prosrs_leave_records_of_one_shape(prosrs):
    problem = SUITES["shifted"][5]
    for entrant in plan.ENTRANTS:
        if entrant.key in ("paper", "random_search"):
            record = functions.measure(entrant, prosrs, "shifted", problem, seed=1)
            assert {name: len(series) for name, series in record.items()} == {"regret": 20, "seconds": 20}


def test_the_interval_of_a_difference_is_welchs():
    first, second = np.array([1.0, 2.5, 4.0, 3.0]), np.array([0.5, 0.75, 2.0])
    difference = Estimate.of([first]) - Estimate.of([second])
    expected = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    assert (difference.mean - difference.margin, difference.mean + difference.margin) == pytest.approx(expected)


def test_the_score_is_a_ratio_of_floored_regrets_over_complete_seeds(tmp_path):
    for problem, noise in NOISE.items():
        Shelf(tmp_path, "shifted", "authors").put(problem, plan.FIRST_SEED, {"regret": [9, 0.03 * noise]})
        Shelf(tmp_path, "shifted", "adaptive").put(problem, plan.FIRST_SEED, {"regret": [9, 0]})
    Shelf(tmp_path, "shifted", "adaptive").put("ackley10", plan.FIRST_SEED + 1, {"regret": [9, 9]})
    Shelf(tmp_path, "shifted", "cma_es").put("ackley10", plan.FIRST_SEED, {"regret": [9, 9]})
    rows = tables.scores(results.load(tmp_path, "shifted")).splitlines()[2:]
    assert rows == ["| prosrs adaptive | 0.25 | 1 |", "| Authors' package | 1.00 | 1 |"]


def test_runs_of_another_binary_are_dropped(tmp_path):
    shelf = Shelf(tmp_path, "shifted", "adaptive")
    shelf.keep_only("first")
    shelf.put("ackley10", 1, {})
    shelf.keep_only("first")
    assert shelf.has("ackley10", 1)
    shelf.keep_only("second")
    assert not shelf.has("ackley10", 1)


def test_only_the_named_block_is_rewritten():
    page = "a\n<!-- begin x -->old<!-- end x -->\n<!-- begin y -->kept<!-- end y -->\n"
    assert replace_block(page, "x", r"\1") == page.replace("old", "\n\n\\1\n\n")
    with pytest.raises(ValueError, match="begin z"):
        replace_block(page, "z", "")
