//! Checks `[early_stopping]`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::file::ReadingTable;
use super::invalid::Invalid;
use super::objective::quantity;
use super::{EvaluatorSpec, Mode, Objective, Quantity, Stream};
use crate::optimizer::Goal;
use crate::readout::{Pattern, Pick, Units};
use crate::space::Space;
use crate::stopping::{Course, Summary};

const TABLE: &str = "early_stopping";

/// Stops poor evaluations early, by the learning curve that they print.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, [early_stopping]")]
pub struct EarlyStoppingTable {
    /// The number of steps, such as epochs, in a whole evaluation.
    pub steps: u32,
    /// Never stop an evaluation before this step. Default: 1.
    pub min_steps: Option<u32>,
    /// Each match is a step, with groups `value` and optionally `step`. Default: the objective's.
    pub regex: Option<String>,
    /// Each JSON object with this dotted path is a step.
    pub key: Option<String>,
    /// Read the steps from this file as it grows.
    pub file: Option<String>,
    /// Read the steps from this stream.
    pub stream: Option<Stream>,
    /// What the steps' values are printed in. Default: the objective's, if its pattern is used.
    pub units: Option<Units>,
}

#[derive(Clone, Debug)]
pub struct EarlyStopping {
    pub course: Course,
    /// Where the steps are read, unless they come from a worker or the library.
    pub curve: Quantity,
}

impl EarlyStopping {
    pub(super) fn validate(
        table: EarlyStoppingTable,
        objective: &Objective,
        evaluator: Option<&EvaluatorSpec>,
        space: &Space,
    ) -> Result<Self, Invalid> {
        let EarlyStoppingTable { steps, min_steps, regex, key, file, stream, units } = table;
        if objective.criteria.has_several_objectives() {
            return Err(Invalid::new(
                &[TABLE],
                "with several objectives, a poor curve in one is no reason to stop",
            )
            .remedy("remove [early_stopping], or keep one objective and limit the others"));
        }
        if steps < 2 {
            return Err(Invalid::new(&[TABLE, "steps"], "`steps` must be at least 2")
                .remedy("give the number of epochs in a whole training"));
        }
        let min_steps = min_steps.unwrap_or(1).max(1);
        if min_steps >= steps {
            return Err(Invalid::new(
                &[TABLE, "min_steps"],
                "`min_steps` leaves no step to stop at",
            )
            .remedy(format!("make it less than `steps`, which is {steps}")));
        }
        let given = [
            ("regex", regex.is_some()),
            ("key", key.is_some()),
            ("file", file.is_some()),
            ("stream", stream.is_some()),
        ];
        if evaluator.is_some_and(|evaluator| evaluator.mode == Mode::Persistent)
            && let Some((key, _)) = given.into_iter().find(|(_, is_given)| *is_given)
        {
            return Err(Invalid::new(
                &[TABLE, key],
                "a persistent worker gives its steps as lines of JSON",
            )
            .remedy(format!(
                "remove `{key}`, and have it write {{\"id\": 7, \"step\": 3, \"value\": 0.4}}"
            )));
        }

        if objective.is_measured() {
            return Err(Invalid::new(&[TABLE], "a result that is measured by `source` has no curve")
                .remedy("remove [early_stopping]; `timeout_factor` under [evaluator] ends slow points early"));
        }
        let own = &objective.result;
        let has_pattern = regex.is_some() || key.is_some();
        if !has_pattern && reads_two_groups(&own.reader.pattern) {
            return Err(Invalid::new(
                &["objective", "regex"],
                "the result would be read from its first group, which is not the value of a step",
            )
            .remedy(r"name both groups, as in 'epoch (?<step>\d+).*loss=(?<value>\S+)'"));
        }
        let units = units.or(own.reader.units.filter(|_| !has_pattern));
        let reading = ReadingTable { regex, key, file, stream, units, ..ReadingTable::default() };
        let curve = quantity(&[TABLE], reading, own.clone(), space)?;
        if let Pattern::Regex(regex) = &curve.reader.pattern
            && regex.capture_names().skip(1).all(|name| name == Some("step"))
        {
            return Err(Invalid::new(&[TABLE, "regex"], "the regex has no group for the value")
                .remedy(r"write it as 'epoch (?<step>\d+).*loss=(?<value>\S+)'"));
        }
        let is_maximized = objective.goal == Goal::Maximize;
        let summary = match (own.reader.pick, is_maximized) {
            (Pick::Min, false) | (Pick::Max, true) => Summary::Best,
            (Pick::Mean, _) => Summary::Mean,
            _ => Summary::Last,
        };
        Ok(Self { course: Course { steps, min_steps, is_maximized, summary }, curve })
    }
}

/// Whether `pattern` would take a step's value from one group, and the result from another.
fn reads_two_groups(pattern: &Pattern) -> bool {
    let Pattern::Regex(regex) = pattern else { return false };
    let place = |name| regex.capture_names().skip(1).position(|it| it == Some(name));
    match (place("step"), place("value")) {
        (Some(step), None) => step == 0,
        (None, Some(value)) => value > 0,
        _ => false,
    }
}
