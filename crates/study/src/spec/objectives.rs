//! Checks `[objectives]`, and what cannot go with it.

use indexmap::IndexMap;

use super::RunSettings;
use super::file::ObjectiveTable;
use super::invalid::Invalid;
use super::objective::{Objective, Quantity, quantity};
use crate::optimizer::{Criteria, Strategy};
use crate::readout::Pattern;
use crate::space::Space;
use crate::template::is_name;

/// Beyond this nearly every point is on the front.
const MOST_OBJECTIVES: usize = 4;

/// `shared` is the table `[objective]`, which may still give metrics and the noise.
pub fn validate(
    tables: IndexMap<String, ObjectiveTable>,
    shared: ObjectiveTable,
    space: &Space,
) -> Result<Objective, Invalid> {
    if !(2..=MOST_OBJECTIVES).contains(&tables.len()) {
        let remedy = if tables.len() < 2 {
            "put a single one under [objective]"
        } else {
            "make the others metrics, and limit them under `constraints`"
        };
        let fault = format!("[objectives] takes two to four objectives, not {}", tables.len());
        return Err(Invalid::new(&["objectives"], fault).remedy(remedy));
    }
    if let Some(key) = shared.first_key_of_its_own() {
        return Err(Invalid::new(&["objective", key], format!("`{key}` belongs to one objective, but there are several"))
            .remedy("move it to an entry of [objectives]; beside that, [objective] takes only `metrics` and `noisy`"));
    }
    let mut goals = Vec::new();
    let mut readings = Vec::new();
    let has_pick = Vec::from_iter(tables.values().map(|table| table.pick.is_some()));
    for (name, table) in tables {
        let path = ["objectives", name.as_str()];
        let refusal = |fault: &str, remedy: &str| {
            Err(Invalid::new(&path, format!("the objective `{name}` {fault}")).remedy(remedy))
        };
        if !is_name(&name) {
            return refusal(
                "has no valid name",
                "start with a letter, and use letters, digits, `_`, `-` and `.`",
            );
        } else if name == "id" {
            return refusal("would clash with the \"id\" of a reply", "rename it");
        } else if shared.metrics.contains_key(&name) {
            return refusal(
                "is also a metric",
                "remove the metric: a limit can name an objective too",
            );
        } else if table.noisy.is_some() || !table.metrics.is_empty() {
            return refusal(
                "has `noisy` or `metrics`",
                "give them for all objectives, under [objective]",
            );
        }
        let goal = table.goal.unwrap_or_default();
        let default = Quantity { reader: Pattern::Key(name.clone()).into(), ..Quantity::default() };
        readings.push(quantity(&path, table.reading(), default, space)?);
        goals.push((name, goal));
    }
    let picking = readings.iter().find(|reading| reading.picks()).cloned();
    for (reading, has_pick) in readings.iter_mut().zip(has_pick) {
        if let (Some(picking), false) = (&picking, has_pick) {
            reading.follow(picking);
        }
    }
    let criteria = Criteria { objectives: goals, limits: Vec::new() };
    Ok(Objective { criteria, readings, ..Objective::validate(shared, picking.as_ref(), space)? })
}

/// The key of `[run]` that is at fault, why, and the remedy.
pub fn conflict(
    criteria: &Criteria,
    settings: &RunSettings,
) -> Option<(&'static str, &'static str, &'static str)> {
    let several = criteria.has_several_objectives();
    let budget = &settings.budget;
    if several && settings.strategy == Strategy::Paper {
        let fault = "strategy `paper` zooms in on one best point, so it cannot search for a front";
        Some((
            "strategy",
            fault,
            "use the default strategy, or keep one objective and limit the others",
        ))
    } else if several && budget.target.is_some() {
        let fault = "`target` is one number, but there are several objectives";
        Some((
            "target",
            fault,
            "use another budget; to require a value, limit that objective under `constraints`",
        ))
    } else if several && budget.cycles.is_some() {
        let fault = "with several objectives the search never restarts, so `max_cycles` would never be reached";
        Some(("max_cycles", fault, "use another budget, such as max_without_gain"))
    } else {
        None
    }
}
