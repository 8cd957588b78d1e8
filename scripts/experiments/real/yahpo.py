"""YAHPO Gym's surrogates: networks that predict how a training would end, fitted to real trainings."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

from ..session import Condition, Dimension, Settings
from .task import BadDataError, Task

INACTIVE_LEVEL = "#na#"
"""What the networks were trained to read for an inactive choice. For an inactive number it is zero."""


@dataclass(frozen=True)
class Scenario:
    """The order of a network's inputs and outputs, which its files do not record."""

    categorical: tuple[str, ...]
    """The first names the instance: the data set that was trained on."""
    continuous: tuple[str, ...]
    accuracy_column: int
    whole_training: Settings


RBV2_WHOLE = {"trainsize": 1.0, "repl": 10}
RBV2_IMPUTATION = "num.impute.selected.cpo"
SCENARIOS = {
    "lcbench": Scenario(
        ("OpenML_task_id",),
        ("epoch", "batch_size", "learning_rate", "momentum", "weight_decay", "num_layers", "max_units", "max_dropout"),
        accuracy_column=1,
        whole_training={"epoch": 52},
    ),
    "rbv2_rpart": Scenario(
        ("task_id", RBV2_IMPUTATION),
        ("cp", "maxdepth", "minbucket", "minsplit", *RBV2_WHOLE),
        accuracy_column=0,
        whole_training=RBV2_WHOLE,
    ),
    "rbv2_xgboost": Scenario(
        ("task_id", "booster", RBV2_IMPUTATION),
        (
            *("nrounds", "eta", "gamma", "lambda", "alpha", "subsample", "max_depth", "min_child_weight"),
            *("colsample_bytree", "colsample_bylevel", "rate_drop", "skip_drop", *RBV2_WHOLE),
        ),
        accuracy_column=0,
        whole_training=RBV2_WHOLE,
    ),
}
FILES = ("config_space.json", "encoding.json", "model.onnx")


def surrogate(folder: Path, instance: str) -> Task:
    """`folder` bears the name of its scenario."""
    scenario = SCENARIOS[folder.name]
    space_file, encoding_file, model_file = (folder / name for name in FILES)
    fixed = {scenario.categorical[0]: instance, **scenario.whole_training}
    codes = read(encoding_file)
    if instance not in codes.get(scenario.categorical[0], ()):
        raise BadDataError(f"{encoding_file} does not know the instance {instance}")
    space = [dimension for dimension in space_of(space_file) if dimension.name not in fixed]
    if {*fixed, *(dimension.name for dimension in space)} != {*scenario.categorical, *scenario.continuous}:
        raise BadDataError(f"{space_file} does not have the parameters of {folder.name}")
    network = open_network(model_file)

    def loss(settings: Settings) -> float:
        given = {**settings, **fixed}
        categorical = [codes[name][given.get(name, INACTIVE_LEVEL)] for name in scenario.categorical]
        continuous = [given.get(name, 0) for name in scenario.continuous]
        inputs = {"x_cat": np.array([categorical], np.int32), "x_cont": np.array([continuous], np.float32)}
        return -float(network.run(None, inputs)[0][0, scenario.accuracy_column])

    return Task(space, loss)


def read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as fault:
        raise BadDataError(f"{path} is not JSON: {fault}") from fault
    if not isinstance(content, dict):
        raise BadDataError(f"{path} is not a JSON object")
    return content


def open_network(path: Path) -> onnxruntime.InferenceSession:
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 3  # Errors only.
    try:
        return onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
    except Exception as fault:  # onnxruntime's errors share no narrower class.
        raise BadDataError(f"{path} is not an ONNX model: {fault}") from fault


def space_of(path: Path) -> list[Dimension]:
    """From the JSON of ConfigSpace, which lists a parameter after those on which it depends."""
    content = read(path)
    try:
        conditions = {entry["child"]: conditions_of(entry) for entry in content["conditions"]}
        dimensions = [dimension_of(entry) for entry in content["hyperparameters"]]
    except (KeyError, TypeError) as fault:
        raise BadDataError(f"{path} is not a search space that this script knows: {fault}") from fault
    return [replace(dimension, when=conditions.get(dimension.name, ())) for dimension in dimensions]


def dimension_of(entry: Mapping[str, Any]) -> Dimension:
    if entry["type"] == "categorical":
        return Dimension.listing(entry["name"], entry["choices"])
    integer = {"uniform_int": True, "uniform_float": False}[entry["type"]]
    return Dimension(entry["name"], entry["lower"], entry["upper"], entry["log"], integer)


def conditions_of(entry: Mapping[str, Any]) -> tuple[Condition, ...]:
    match entry["type"]:
        case "EQ":
            return (Condition(entry["parent"], (entry["value"],)),)
        case "IN":
            return (Condition(entry["parent"], tuple(entry["values"])),)
        case "AND":
            return tuple(condition for part in entry["conditions"] for condition in conditions_of(part))
        case unknown:
            raise KeyError(unknown)
