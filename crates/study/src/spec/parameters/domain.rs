//! Checks the keys of one parameter that say which values it takes.

use std::collections::HashSet;

use crate::space::{Domain, Grid, Interval, Value};
use crate::spec::file::{NumberKind, ParameterTable, Setting};
use crate::spec::invalid::Invalid;
use crate::text::{cell, suggest};

/// What is wrong with one key of a parameter.
pub struct Fault {
    key: &'static str,
    fault: String,
    remedy: String,
}

impl Fault {
    pub fn of_parameter(self, name: &str) -> Invalid {
        Invalid::new(&["parameters", name, self.key], format!("parameter `{name}`: {}", self.fault))
            .remedy(self.remedy)
    }
}

pub fn refuse<T>(
    key: &'static str,
    fault: impl Into<String>,
    remedy: impl Into<String>,
) -> Result<T, Fault> {
    Err(Fault { key, fault: fault.into(), remedy: remedy.into() })
}

pub fn domain(table: &ParameterTable) -> Result<Domain, Fault> {
    let ParameterTable { min, max, step, log, kind, .. } = *table;
    let is_range = min.or(step).is_some() || max.is_some() || log.is_some() || kind.is_some();
    match (is_range, &table.values, &table.choices, &table.value) {
        (false, Some(values), None, None) => listed("values", values, Domain::Ordered),
        (false, None, Some(choices), None) => listed("choices", choices, Domain::Unordered),
        (false, None, None, Some(value)) => {
            listed("value", std::slice::from_ref(value), Domain::Ordered)
        }
        (_, None, None, None) => match min.zip(max) {
            Some((min, max)) => {
                let interval = Interval { min: min.value, max, log: log.unwrap_or(false) };
                let numbers = match kind {
                    Some(NumberKind::Int) => Numbers::Integers,
                    None if min.is_whole && step.is_some_and(|it| it.is_whole) => {
                        Numbers::WholeReals
                    }
                    _ => Numbers::Reals,
                };
                range(interval, step.map(|step| step.value), numbers)
            }
            None => refuse(
                "min",
                "a range needs both `min` and `max`",
                "write { min = 0, max = 1 }, or give `values`, `choices` or `value`",
            ),
        },
        _ => refuse(
            "",
            "it mixes several kinds",
            "give only one of: a range (`min`, `max`, `step`, `log`, `type`), `values`, `choices`, `value`",
        ),
    }
}

/// What a range holds.
#[derive(Clone, Copy, PartialEq)]
enum Numbers {
    Reals,
    /// Reals in whole steps from a whole number, both written without a point.
    WholeReals,
    Integers,
}

fn range(interval: Interval, step: Option<f64>, numbers: Numbers) -> Result<Domain, Fault> {
    let Interval { min, max, log } = interval;
    let integer = numbers == Numbers::Integers;
    for (key, number) in [("min", min), ("max", max), ("step", step.unwrap_or(1.0))] {
        if !number.is_finite() {
            return refuse(key, format!("`{key}` is not finite"), "give a finite number");
        }
        if integer && number.fract() != 0.0 {
            return refuse(
                key,
                format!("`{key}` is not a whole number"),
                "round it, or drop type = \"int\"",
            );
        }
        if integer && number.abs() >= Grid::LARGEST_WHOLE / 2.0 {
            return refuse(
                key,
                format!("`{key}` is beyond the limit of 2^52 for integers"),
                "tune a scaled-down number",
            );
        }
    }
    if min >= max {
        return refuse(
            "min",
            "`min` is not below `max`",
            "swap them, or fix the parameter with { value = … }",
        );
    }
    if log && min <= 0.0 {
        let least = step.unwrap_or(if integer { 1.0 } else { 1e-6 });
        let example = if 0.0 < least && least < max {
            format!(", say to {}", Value::Real(least))
        } else {
            " above zero".to_owned()
        };
        return refuse(
            "min",
            "a logarithmic scale needs `min` above zero",
            format!("raise `min`{example}, or drop `log`"),
        );
    }
    let grid = match step {
        None if !integer => return Ok(Domain::Real(interval)),
        Some(step) if step <= 0.0 => {
            return refuse("step", "`step` is not above zero", "give a positive step");
        }
        Some(step) if !integer && min.abs().max(max.abs()) / step > 1e14 => {
            return refuse(
                "step",
                "`step` is too fine for the size of the bounds",
                "leave `step` out",
            );
        }
        Some(step) if numbers == Numbers::WholeReals => Grid::whole_reals(interval, step),
        Some(step) if !integer => Grid::reals(interval, step),
        _ => Grid::integers(interval, step.unwrap_or(1.0)),
    };
    if grid.levels() < 2 {
        return refuse("step", "`step` is wider than the range", "give a smaller step");
    }
    Ok(Domain::Stepped(grid))
}

fn listed(
    key: &'static str,
    settings: &[Setting],
    kind: fn(Vec<Value>) -> Domain,
) -> Result<Domain, Fault> {
    let mut values = settings.iter().map(|it| value(key, it)).collect::<Result<Vec<_>, _>>()?;
    let mut cells = HashSet::new();
    for value in &values {
        if !cells.insert(cell::guard(&value.to_string())) {
            return refuse(
                key,
                format!("`{value}` is listed twice"),
                "list each value once, and write decimals with a point",
            );
        }
    }
    match values.len() {
        0 => refuse(key, format!("`{key}` is empty"), "list at least one value"),
        1 => Ok(Domain::Fixed(values.remove(0))),
        _ => Ok(kind(values)),
    }
}

/// A value that can be logged and passed to a program.
pub fn value(key: &'static str, setting: &Setting) -> Result<Value, Fault> {
    let value = Value::from(setting.clone());
    for item in value.items() {
        if item.as_f64().is_some_and(|number| !number.is_finite()) {
            return refuse(
                key,
                format!("{item} is not a finite number"),
                "put it in quotes to pass it as text",
            );
        }
        if item.as_str().is_some_and(|text| text.contains('\0')) {
            return refuse(key, "a value holds a NUL character", "remove the \\u0000");
        }
    }
    Ok(value)
}

/// The coordinate of a parameter's `default`.
pub fn default(domain: &Domain, setting: &Setting) -> Result<f64, Fault> {
    let value = value("default", setting)?;
    if let Some(coordinate) = domain.coordinate_of(&value) {
        return Ok(coordinate);
    }
    let remedy = match (domain, domain.interval(), value.as_f64()) {
        (_, Some(_), None) => "give a number, without quotes".to_owned(),
        (_, Some(range), Some(number)) => remedy_in_range(domain, range, number),
        (Domain::Fixed(_), ..) => "remove `default`, or list both values".to_owned(),
        _ => {
            let labels: Vec<String> = domain.listed().iter().map(Value::to_string).collect();
            let hint = suggest::hint(&value.to_string(), labels.iter().map(String::as_str));
            format!("add it to the list, or {hint}")
        }
    };
    refuse("default", format!("the default {value} is not one of its values ({domain})"), remedy)
}

/// Advice that would be accepted, for a default that is not a value of a range.
fn remedy_in_range(domain: &Domain, range: Interval, default: f64) -> String {
    let value = Value::Real(default);
    if range.log && default <= 0.0 {
        return format!(
            "a logarithmic scale cannot reach {value}: give a default in the range, or list the values, as in values = [{value}, {}, …]",
            Value::Real(range.min)
        );
    }
    let widened = Interval { min: range.min.min(default), max: range.max.max(default), ..range };
    if let Domain::Stepped(grid) = domain {
        let is_on_a_step =
            Domain::Stepped(Grid::reals(widened, grid.step())).coordinate_of(&value).is_some();
        if !is_on_a_step || grid.is_integer() && default.fract() != 0.0 {
            return format!("the nearest value is {}", grid.value(grid.nearest_level(default)));
        }
    }
    let change = if default < range.min { "lower `min`" } else { "raise `max`" };
    format!("{change} to {value}, or give a default in the range")
}
