//! Checks `[parameters]` and `constraints`, and builds the space.

use std::collections::HashSet;

use indexmap::IndexMap;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::file::{NumberKind, ParameterTable, Scalar};
use super::invalid::Invalid;
use crate::space::{Constraint, Domain, Grid, Interval, Parameter, Space, Value};
use crate::template::{BUILT_IN, is_name};
use crate::text::cell;

const MOST_PARAMETERS: usize = 200;

pub fn space(
    tables: IndexMap<String, ParameterTable>,
    constraints: &[String],
) -> Result<Space, Invalid> {
    if tables.len() > MOST_PARAMETERS {
        let fault =
            format!("{} parameters are more than the limit of {MOST_PARAMETERS}", tables.len());
        return Err(
            Invalid::new(&["parameters"], fault).remedy("leave out those that matter least")
        );
    }
    let parameters = tables
        .into_iter()
        .map(|(name, table)| parameter(name, table))
        .collect::<Result<Vec<_>, _>>()?;
    let constraints = constraints.iter().enumerate().map(|(index, text)| {
        Constraint::parse(text, &parameters).map_err(|error| {
            Invalid::new(&["constraints", &index.to_string()], error.fault).remedy(error.remedy)
        })
    });
    let constraints = constraints.collect::<Result<_, _>>()?;
    let space = Space::new(parameters, constraints);
    if space.dimension() == 0 {
        return Err(Invalid::new(&["parameters"], "there is no parameter to tune")
            .remedy("add one such as `x = { min = 0, max = 1 }`"));
    }
    if !has_feasible_point(&space) {
        return Err(Invalid::new(&["constraints"], "no feasible point was found: nothing within the bounds meets all the constraints")
            .remedy("loosen a constraint or widen a bound; for an equality of reals, drop one parameter and compute it in the script"));
    }
    Ok(space)
}

fn has_feasible_point(space: &Space) -> bool {
    const ATTEMPTS: usize = 20;
    const LARGEST_ENUMERATED: u64 = 200_000;
    if space.size().is_some_and(|size| size <= LARGEST_ENUMERATED) {
        return space.points().any(|point| space.is_feasible(&point));
    }
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    (0..ATTEMPTS).any(|_| space.draw_feasible(&mut rng).is_some())
}

fn parameter(name: String, table: ParameterTable) -> Result<Parameter, Invalid> {
    let invalid = |fault: String| Invalid::new(&["parameters", &name], fault);
    if !is_name(&name) {
        return Err(invalid(format!("`{name}` cannot name a parameter"))
            .remedy("start with a letter, and use letters, digits, `_`, `-` and `.`"));
    }
    if BUILT_IN.contains(&name.as_str()) {
        return Err(invalid(format!("`{name}` is taken by the built-in placeholder {{{name}}}"))
            .remedy(format!("rename the parameter, say to `my_{name}`")));
    }
    let domain = domain(table).map_err(|Fault { key, fault, remedy }| {
        Invalid::new(&["parameters", &name, key], format!("parameter `{name}`: {fault}"))
            .remedy(remedy)
    })?;
    Ok(Parameter { name, domain })
}

/// What is wrong with one key of a parameter.
struct Fault {
    key: &'static str,
    fault: String,
    remedy: &'static str,
}

fn refuse<T>(
    key: &'static str,
    fault: impl Into<String>,
    remedy: &'static str,
) -> Result<T, Fault> {
    Err(Fault { key, fault: fault.into(), remedy })
}

fn domain(table: ParameterTable) -> Result<Domain, Fault> {
    let ParameterTable { min, max, step, log, kind, values, choices, value } = table;
    let is_range = min.or(max).or(step).is_some() || log.is_some() || kind.is_some();
    match (is_range, values, choices, value) {
        (false, Some(values), None, None) => listed("values", values, Domain::Ordered),
        (false, None, Some(choices), None) => listed("choices", choices, Domain::Unordered),
        (false, None, None, Some(value)) => listed("value", vec![value], Domain::Ordered),
        (_, None, None, None) => match min.zip(max) {
            Some((min, max)) => range(
                Interval { min, max, log: log.unwrap_or(false) },
                step,
                kind == Some(NumberKind::Int),
            ),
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

fn range(interval: Interval, step: Option<f64>, integer: bool) -> Result<Domain, Fault> {
    let Interval { min, max, log } = interval;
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
        return refuse(
            "min",
            "a logarithmic scale needs `min` above zero",
            "raise `min`, say to 1e-6, or drop `log`",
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
    scalars: Vec<Scalar>,
    kind: fn(Vec<Value>) -> Domain,
) -> Result<Domain, Fault> {
    let mut values: Vec<Value> = scalars.into_iter().map(Value::from).collect();
    let mut cells = HashSet::new();
    for value in &values {
        if value.as_f64().is_some_and(|number| !number.is_finite()) {
            return refuse(
                key,
                format!("{value} is not a finite number"),
                "put it in quotes to pass it as text",
            );
        }
        if value.as_str().is_some_and(|text| text.contains('\0')) {
            return refuse(key, "a value holds a NUL character", "remove the \\u0000");
        }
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
