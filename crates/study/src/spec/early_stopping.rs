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
use crate::stopping::{CurveConfig, Reduction};
use crate::text::suggest;

const TABLE: &str = "early_stopping";

/// Stops poor evaluations early, by the learning curve that they print.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, [early_stopping]")]
pub struct EarlyStoppingTable {
    /// The number of steps, such as epochs, in a whole evaluation.
    pub steps: u32,
    /// Never stop an evaluation before this step. Default: 1.
    pub min_steps: Option<u32>,
    /// With several objectives, the name of the one that the curve follows. Default: the first.
    pub objective: Option<String>,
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
    pub config: CurveConfig,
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
        let index = followed_objective(table.objective.as_deref(), objective)?;
        let EarlyStoppingTable { steps, min_steps, regex, key, file, stream, units, .. } = table;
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

        let (_, goal) = &objective.criteria.objectives[index];
        let own = &objective.readings[index];
        let has_pattern = regex.is_some() || key.is_some();
        let units = units.or(own.reader.units.filter(|_| !has_pattern));
        let reading = ReadingTable { regex, key, file, stream, units, ..ReadingTable::default() };
        let curve = quantity(&[TABLE], reading, own.clone(), space)?;
        if let Pattern::Regex(regex) = &curve.reader.pattern
            && regex.has_only_a_step_group()
        {
            return Err(Invalid::new(&[TABLE, "regex"], "the regex has no group for the value")
                .remedy(r"write it as 'epoch (?<step>\d+).*loss=(?<value>\S+)'"));
        }
        let is_maximized = *goal == Goal::Maximize;
        let reduction = match (own.reader.pick, is_maximized) {
            (Pick::Min, false) | (Pick::Max, true) => Reduction::Best,
            (Pick::Mean, _) => Reduction::Mean,
            _ => Reduction::Last,
        };
        let config = CurveConfig { steps, min_steps, objective: index, is_maximized, reduction };
        Ok(Self { config, curve })
    }
}

/// The index of the objective that has this `name`, or else of the first.
fn followed_objective(name: Option<&str>, objective: &Objective) -> Result<usize, Invalid> {
    let invalid = |fault: String| Invalid::new(&[TABLE, "objective"], fault);
    let criteria = &objective.criteria;
    let name = name.unwrap_or(&criteria.objectives[0].0);
    let Some(index) = criteria.objective_names().position(|known| known == name) else {
        let remedy = if criteria.has_several_objectives() {
            suggest::hint(name, criteria.objective_names())
        } else {
            "remove `objective`: it chooses among several [objectives]".to_owned()
        };
        return Err(invalid(format!("there is no objective `{name}` for the curve to follow"))
            .remedy(remedy));
    };
    if !objective.readings[index].is_measured() {
        return Ok(index);
    }
    Err(match objective.results().find(|(_, reading)| !reading.is_measured()) {
        Some((other, _)) => {
            invalid(format!("`{name}` is measured by `source`, so it has no curve"))
                .remedy(format!("have the curve follow another, as in objective = \"{other}\""))
        }
        None => invalid("a result that is measured by `source` has no curve".to_owned()).remedy(
            "remove [early_stopping]; `timeout_factor` under [evaluator] ends slow points early",
        ),
    })
}
