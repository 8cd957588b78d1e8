"""Warm starts from the tables that the real libraries export."""

import csv
import subprocess

import optuna
import pandas as pd
import pytest
from sklearn.datasets import make_classification
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import GridSearchCV, HalvingGridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

DATA = make_classification(n_samples=120, random_state=1)


@pytest.fixture
def imported(prosrs, tmp_path):
    """Gives the rows that a table becomes, by the columns asked for, and what prosrs has said."""

    def read(table, problem, objective, columns):
        table.to_csv(tmp_path / "earlier.csv")
        (tmp_path / "problem.toml").write_text(problem)
        command = [prosrs, "ask", "--warm-start=earlier.csv", f"--warm-start-objective={objective}"]
        said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
        with (tmp_path / "runs/problem/evaluations.csv").open() as log:
            return [tuple(row[name] for name in columns) for row in csv.DictReader(log)], said

    return read


def test_sub_grids_keep_none_apart_from_what_they_do_not_set(imported):
    grids = [{"max_depth": [2], "max_features": [None, "log2"]}, {"max_depth": [4]}]
    search = GridSearchCV(DecisionTreeClassifier(max_features="sqrt"), grids, cv=2).fit(*DATA)
    problem = """
        parameters.max_depth = { type = "int", min = 1, max = 8 }
        parameters.max_features = { choices = ["sqrt", "log2", "None"], default = "sqrt" }"""
    columns = ["param_max_depth", "param_max_features"]
    rows, _ = imported(pd.DataFrame(search.cv_results_), problem, "-mean_test_score", columns)
    assert rows == [("2", "None"), ("2", "log2"), ("4", "sqrt")]


def test_a_word_in_a_pipelines_grid_costs_only_its_rows(imported):
    search = GridSearchCV(make_pipeline(SVC()), {"svc__gamma": ["scale", 0.1, 0.5]}, cv=2).fit(*DATA)
    problem = "parameters.gamma = { min = 0.01, max = 1 }"
    rows, said = imported(pd.DataFrame(search.cv_results_), problem, "-mean_test_score", ["objective"])
    assert [-float(objective) for (objective,) in rows] == list(search.cv_results_["mean_test_score"][1:])
    assert "1 row outside" in said


def test_a_halving_search_gives_its_last_round(imported):
    search = HalvingGridSearchCV(SVC(), {"C": [0.1, 0.5, 1.5, 2.5, 3.5, 4.5]}, cv=2, random_state=1).fit(*DATA)
    table = pd.DataFrame(search.cv_results_)
    rows, _ = imported(table, "parameters.C = { min = 0, max = 5 }", "-mean_test_score", ["param_C"])
    assert [float(value) for (value,) in rows] == list(table[table["iter"] == table["iter"].max()]["param_C"])


def test_optunas_exports_may_overlap(imported):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=1))
    exports = []
    for _ in range(2):
        study.optimize(lambda trial: trial.suggest_int("x", 1, 2), n_trials=3)
        exports.append(study.trials_dataframe())
    rows, said = imported(pd.concat(exports, ignore_index=True), "parameters.x.values = [1, 2]", "value", ["param_x"])
    assert [int(x) for (x,) in rows] == [trial.params["x"] for trial in study.trials]
    assert "3 rows that the table has already" in said


def test_mlflows_runs_are_read_by_their_status(imported, tmp_path, monkeypatch):
    # It must be told before it is imported that it may not call home.
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "true")
    import mlflow

    mlflow.set_tracking_uri((tmp_path / "mlruns").as_uri())
    with mlflow.start_run():
        for rate, depth, status in [(0.1, None, "FINISHED"), (0.2, 3, "FAILED"), (0.3, 3, "KILLED")]:
            mlflow.start_run(nested=True)
            mlflow.log_params({"rate": rate, "model.depth": depth})
            mlflow.log_metrics({"loss": 2 * rate, "size": 7})
            mlflow.end_run(status)
    problem = """
        parameters.rate = { min = 0, max = 1, default = 0.5 }
        parameters.depth = { choices = ["None", "3"], default = "3" }
        objective.metrics.size = {}"""
    columns = ["status", "objective", "param_rate", "param_depth", "metric_size"]
    rows, _ = imported(mlflow.search_runs(), problem, "loss", columns)
    assert sorted(rows) == [("failed", "", "0.2", "3", "7"), ("ok", "0.2", "0.1", "None", "7")]
