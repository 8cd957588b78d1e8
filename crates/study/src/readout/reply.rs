//! A result as a JSON object, from a persistent worker or for `prosrs tell`.

use super::{Found, Units, json};
use crate::text::number::{self, Number};

/// Values of `error` or `failed` that mean "no".
const DENIALS: [&str; 5] = ["null", "none", "false", "0", ""];
/// Python's `str(error)` is empty for a bare `assert` or a `MemoryError`.
const EMPTY_ERROR: &str = "reported an empty \"error\"";

pub struct Reply {
    pub id: Option<u64>,
    /// Each objective, or the reason that the sender gave for having none.
    pub result: Result<Vec<Found>, String>,
    pub object: serde_json::Value,
}

impl Reply {
    pub const UNEXPLAINED: &str = "reported as failed";

    /// `None` unless `text` is an object with one of the `objectives`, `error` or `failed`. A number
    /// under one of the last two reports no failure if it is an objective, or if `is_metric`.
    pub fn read(
        text: &[u8],
        objectives: &[(&str, Option<Units>)],
        is_metric: impl Fn(&str) -> bool,
    ) -> Option<Self> {
        let object = json::parse(text)?;
        let field = |key: &str| object.get(key).map(json::text_of);
        let has_objective = objectives.iter().any(|(name, _)| object.get(name).is_some());
        let is_declared = |key| is_metric(key) || objectives.iter().any(|&(name, _)| name == key);
        let is_figure = |value: &str| {
            has_objective
                && (number::parse_printed(value) != Number::Other
                    || Units::that_read(value).is_some())
        };
        let complaint = |key| {
            let is_denial = |value: &str| DENIALS.contains(&value.trim().to_lowercase().as_str());
            let value = field(key).filter(|value| !is_denial(value))?;
            match (is_figure(&value), key) {
                (true, _) if is_declared(key) => None,
                (true, _) => Some(format!(
                    "reported \"{key}\": {value} (if that is a metric, declare it under [objective] as metrics.{key} = {{}})"
                )),
                (false, "error") => Some(value),
                (false, _) => Some(Self::UNEXPLAINED.to_owned()),
            }
        };
        let found = |&(name, units): &(&str, Option<Units>)| match field(name) {
            Some(value) => Found::read(&value, text, units),
            None => Found {
                number: Err(format!("the result has no \"{name}\"")),
                is_missing: false,
                ..Found::read("", text, None)
            },
        };
        let has_empty_error = field("error").is_some_and(|why| why.trim().is_empty());
        let result = match complaint("error").or_else(|| complaint("failed")) {
            Some(why) => Err(why),
            None if has_objective => Ok(objectives.iter().map(found).collect()),
            None if has_empty_error && object.get("step").is_none() => Err(EMPTY_ERROR.to_owned()),
            None => return None,
        };
        let id = json::whole_number(&object["id"]);
        Some(Self { id, result, object })
    }
}

/// A worker's `{"step": 3, "value": 0.4}`.
pub fn worker_step(text: &[u8], units: Option<Units>) -> Option<Found> {
    let object = json::parse(text)?;
    let step = json::whole_number(object.get("step")?);
    Some(Found { step, ..Found::read(&json::text_of(object.get("value")?), text, units) })
}
