import itertools
import json
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import onnx
import pytest

from scripts.experiments import binary, optimizers, plan, results, tables
from scripts.experiments.cache import Shelf
from scripts.experiments.real import lookup, suite, yahpo
from scripts.experiments.real.task import BadDataError
from scripts.experiments.session import Session, settings_at

REACTIONS = "entry,Base,Temp_C,yield\n0,K+,90,5.5\n1,K+,105,80\n2,K+,120,20\n3,Cs+,90,1.5\n4,Cs+,105,60\n"


def write_table(path, header):
    rows = [f"{a},{b},{c},{a * b - c}" for a, b, c in itertools.product(range(6), repeat=3)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *rows]))


def write_scenario(folder):
    """Its network predicts the sum of the codes of the choices and of each number times its place."""
    scenario = yahpo.SCENARIOS[folder.name]
    levels = {name: ["mean", "median"] for name in scenario.categorical}
    levels[scenario.categorical[0]] = list(plan.REAL_FAMILIES[folder.name])
    conditions = []
    if "booster" in levels:
        levels["booster"] = ["gblinear", "gbtree", "dart"]
        trees = {"parent": "booster", "type": "IN", "values": ["dart", "gbtree"]}
        median = {"parent": yahpo.RBV2_IMPUTATION, "type": "EQ", "value": "median"}
        conditions = [{"child": "eta", **trees}, {"child": "gamma", "type": "AND", "conditions": [trees, median]}]
    parameters = [{"name": name, "type": "categorical", "choices": choices} for name, choices in levels.items()]
    for place, name in enumerate(scenario.continuous):
        kind = "uniform_float" if place else "uniform_int"
        parameters.append({"name": name, "type": kind, "lower": 1, "upper": 60, "log": True})
    codes = {name: {level: code for code, level in enumerate(["#na#", *levels[name]])} for name in levels}
    places = ", ".join(f"{place}, {place}" for place in range(1, len(scenario.continuous) + 1))
    model = f"""
        <ir_version: 8, opset_import: ["": 13]>
        sums (int32[N, {len(levels)}] x_cat, float[N, {len(scenario.continuous)}] x_cont) => (float[N, 2] output)
        <float[{len(scenario.continuous)}, 2] places = {{{places}}}>
        {{
            codes = Cast<to = 1>(x_cat)
            choices = ReduceSum(codes)
            numbers = MatMul(x_cont, places)
            output = Add(choices, numbers)
        }}"""
    folder.mkdir(parents=True)
    (folder / "config_space.json").write_text(json.dumps({"hyperparameters": parameters, "conditions": conditions}))
    (folder / "encoding.json").write_text(json.dumps(codes))
    onnx.save(onnx.parser.parse_model(model), folder / "model.onnx")


@pytest.fixture
def data(tmp_path):
    folder = tmp_path / "data"
    for scenario in yahpo.SCENARIOS:
        write_scenario(folder / "yahpo" / scenario)
    for family, header in {"chem": "a,b,c,yield", "moot": "a,b,c,Latency-"}.items():
        for name in plan.REAL_FAMILIES[family]:
            write_table(folder / family / f"{name}.csv", header)
    return folder


@pytest.mark.parametrize("saved", [str.encode, lambda text: (text + ",,,\n").replace("\n", "\r\n").encode("utf-8-sig")])
def test_a_reaction_has_its_measured_yield_or_else_the_worst(tmp_path, saved):
    (tmp_path / "a.csv").write_bytes(saved(REACTIONS))
    task = lookup.reactions(tmp_path / "a.csv")
    assert list(map(binary.parameter_line, task.space)) == [
        'Base = { choices = ["Cs+", "K+"] }',
        "Temp_C = { values = [90.0, 105.0, 120.0] }",
    ]
    assert [task.loss({"Base": "Cs+", "Temp_C": degrees}) for degrees in (105, 120)] == [-60, -1.5]
    assert task.least == -80


@pytest.mark.parametrize(("goals", "loss"), [("Speed+,Delay-", -7), ("Delay-,Speed+", 7)])
def test_a_configuration_is_judged_by_the_first_goal(tmp_path, goals, loss):
    (tmp_path / "a.csv").write_text(f"Size,Fixed,{goals}\n1.00E+05,1,7,1\n10,1,8,2\n")
    task = lookup.configurations(tmp_path / "a.csv")
    assert ([dimension.name for dimension in task.space], task.loss({"Size": 100_000})) == (["Size"], loss)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "has no rows"),
        (REACTIONS.encode("utf-16"), "not CSV in UTF-8"),
        (REACTIONS.replace(",", ";").encode(), "no column `yield`"),
        (REACTIONS.encode() + b"5,Cs+", "data row 6"),
        (REACTIONS.encode() + b"5,Cs+,120,nan", "'nan' among numbers"),
        (REACTIONS.encode() + b"5,Cs+,n/a,1", "'n/a' among numbers"),
        (b"Base,yield\nK+,high\nCs+,low", "other than numbers"),
        (REACTIONS.encode() + b"5,K+,90,6", "more than one row"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, content, complaint):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(BadDataError, match=f"a.csv.*{complaint}"):
        lookup.reactions(tmp_path / "a.csv")


@pytest.mark.parametrize("name", yahpo.FILES)
@pytest.mark.parametrize("content", ["version https://example.invalid/pointer", "{}", "[]"])
def test_a_damaged_file_of_a_surrogate_is_named(data, name, content):
    (data / "yahpo/lcbench" / name).write_text(content)
    with pytest.raises(BadDataError, match=name):
        suite.open_task(data, "lcbench/167152")


def test_a_surrogate_reads_the_instance_a_whole_training_and_zero_for_what_is_inactive(data):
    task = suite.open_task(data, "rbv2_xgboost/41156")
    settings = settings_at(task.space, np.array([0, 1] + [1] * 12, dtype=float))
    assert {each.name for each in task.space} - set(settings) == {"eta", "gamma"}
    codes, active_places, whole_training = 1 + 1 + 2, sum(range(1, 13)) - 2 - 3, 13 * 1 + 14 * 10
    assert task.loss(settings) == -(codes + active_places + whole_training)


@pytest.mark.parametrize("entrant", [plan.RANDOM, plan.OPTUNA_TPE, plan.ADAPTIVE], ids=lambda entrant: entrant.key)
def test_an_optimizer_spends_its_budget_within_the_conditions(data, prosrs, entrant):
    task, seen = suite.open_task(data, "rbv2_xgboost/41156"), []
    watched = replace(task, loss=lambda settings: seen.append(settings) or task.loss(settings))
    record = suite.measure(entrant, prosrs, watched, budget=16, seed=1)
    evaluated, answers = seen[:16], seen[16:]
    assert record["loss"] == [task.loss(answer) for answer in answers]
    assert len(answers) == 4
    assert all(answer in evaluated for answer in answers)
    assert {each["booster"] for each in evaluated} == {"gblinear", "gbtree", "dart"}
    assert all(1 <= each["eta"] <= 60 for each in evaluated if each["booster"] != "gblinear")
    assert all(each["nrounds"] in range(1, 61) for each in evaluated)


@pytest.mark.parametrize("entrant", [plan.OPTUNA_TPE, plan.ADAPTIVE], ids=lambda entrant: entrant.key)
def test_an_optimizer_that_knows_conditions_is_told_them(data, prosrs, entrant):
    space, points = suite.open_task(data, "rbv2_xgboost/41156").space, []
    optimizers.load(entrant, prosrs)(Session(space, lambda point: points.append(point) or point[2], 4, 4, seed=1))
    assert any(np.isnan(point).any() for point in points)
    assert all(len(settings_at(space, point)) == np.isfinite(point).sum() for point in points)


@pytest.mark.parametrize("entrant", [plan.RANDOM, plan.OPTUNA_TPE], ids=lambda entrant: entrant.key)
def test_a_peers_short_run_is_the_start_of_its_long_one(data, tmp_path, prosrs, entrant):
    task = suite.open_task(data, "lcbench/167152")
    long, short = (suite.measure(entrant, prosrs, task, budget, seed=1) for budget in (100, 32))
    for key in (entrant.key, plan.ADAPTIVE.key):
        Shelf(tmp_path, "real-100", key).put("p", 1, long)
    assert suite.start_of_longer_run(tmp_path, entrant, "p", 32, seed=1)["loss"] == short["loss"]
    assert suite.start_of_longer_run(tmp_path, plan.ADAPTIVE, "p", 32, seed=1) is None


def test_runs_are_kept_until_the_data_changes_and_a_missing_file_is_named(data, tmp_path, prosrs):
    def work():
        command = [sys.executable, "-m", "scripts.experiments.worker", "real-32", "random_search", tmp_path, prosrs]
        return subprocess.run([*command, data], cwd=plan.ROOT, capture_output=True, text=True).stderr

    runs = len(plan.REAL_PROBLEMS) * plan.RANDOM.seeds["real-32"]
    assert [work().count("Random search on") for _ in range(2)] == [runs, 0]
    write_table(data / "moot/SS-K.csv", "a,b,c,Throughput+")
    assert work().count("Random search on") == runs
    (data / "moot/SS-K.csv").unlink()
    assert work().startswith(f"error: {data} lacks moot/SS-K.csv\n")


def test_regret_starts_from_the_least_known_loss_and_a_peers_win_is_shown(tmp_path):
    for problem in plan.REAL_PROBLEMS:
        is_table = problem.startswith(("chem", "moot"))
        ours = 54 if problem == "moot/SS-K" else 10
        for key, regret in {"random_search": 100, "optuna_tpe": 23, "adaptive": ours}.items():
            record = {"loss": [0, regret - 500], "least": [-500 if is_table else math.inf] * 2}
            Shelf(tmp_path, "real-32", key).put(problem, plan.FIRST_SEED, record)
        record = {"loss": [-400 if is_table else -500], "least": [math.inf]}
        Shelf(tmp_path, "real-100", "adaptive").put(problem, plan.FIRST_SEED, record)
    by_budget = {32: results.load(tmp_path, "real-32")}
    assert tables.real_scores(by_budget).splitlines()[2:] == [
        "| 32 | prosrs adaptive | 0.58 | **0.50** | **0.50** | **0.50** | **0.50** | **0.82** | 1 |",
        "| 32 | Optuna TPE | 1.00 | 1.0 | 1.0 | 1.0 | 1.0 | 1.0 | 1 |",
        "| 32 | Random search | 3.96 | 4.0 | 4.0 | 4.0 | 4.0 | 4.0 | 1 |",
    ]
    assert tables.real_peer_wins(by_budget).splitlines()[2:] == ["| 32 | moot/SS-K | – | Optuna TPE: 0.46 |"]
