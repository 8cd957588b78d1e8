//! irace's initial configurations: the first gives the defaults, and the others a sheet.

use std::sync::LazyLock;

use regex::Regex;

use super::scenario::Scenario;
use super::source::{LARGEST_FILE, Notes, Place};
use super::space::{Parameter, Space, Values};
use crate::error::Result;
use crate::space::Value;
use crate::text::{cell, suggest};

/// A value for each parameter that is used, unless it is `NA` or fixed.
pub type Configuration = Vec<Option<Value>>;

pub fn read(scenario: &Scenario, space: &Space, notes: &mut Notes) -> Result<Vec<Configuration>> {
    let Some(path) = scenario.path("configurationsFile")? else { return Ok(Vec::new()) };
    let source = path.read(LARGEST_FILE)?;
    let mut rows = source.lines().map(|(place, line)| (place, cells(line)));
    let Some((place, header)) = rows.next() else { return Ok(Vec::new()) };
    let names = || space.parameters.iter().map(|parameter| parameter.irace_name.as_str());
    if let Some(unknown) = header.iter().find(|column| !names().any(|name| name == **column)) {
        return Err(
            place.error(format!("`{unknown}` is no parameter"), suggest::hint(unknown, names()))
        );
    }
    let column =
        |parameter: &Parameter| match header.iter().position(|it| *it == parameter.irace_name) {
            _ if is_fixed(parameter) => Ok(None),
            None => Err(place.error(
                format!("`{}` has no column", parameter.irace_name),
                "add one, with NA where it is inactive",
            )),
            found => Ok(found),
        };
    let columns: Vec<Option<usize>> = space.used().map(column).collect::<Result<_>>()?;
    let configuration = |(place, cells): (Place, Vec<&str>)| {
        // R takes one more cell than the header has for the row's name.
        let Some(start @ (0 | 1)) = cells.len().checked_sub(header.len()) else {
            let fault =
                format!("the row has {} cells, and the header {}", cells.len(), header.len());
            return Err(place
                .error(fault, "give each parameter a value or NA, in quotes if it holds a blank"));
        };
        let cell = |(parameter, column): (&Parameter, &Option<usize>)| {
            let text = column
                .map(|column| cells[start + column])
                .filter(|text| !matches!(*text, "NA" | "<NA>"));
            text.map(|text| value(parameter, text, &place, notes)).transpose()
        };
        space.used().zip(&columns).map(cell).collect()
    };
    rows.map(configuration).collect()
}

fn is_fixed(parameter: &Parameter) -> bool {
    matches!(&parameter.values, Values::Listed(levels) if levels.values.len() == 1)
}

fn cells(line: &str) -> Vec<&str> {
    static CELL: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#""([^"]*)"|'([^']*)'|(\S+)"#).expect("the pattern is valid"));
    CELL.captures_iter(line).map(|found| found.extract::<1>().1[0]).collect()
}

fn value(parameter: &Parameter, text: &str, place: &Place, notes: &mut Notes) -> Result<Value> {
    let name = &parameter.irace_name;
    let fault = format!("`{text}` is not a value of `{name}`");
    match &parameter.values {
        Values::Listed(levels) => {
            match levels.texts.iter().position(|level| level == text) {
                Some(level) => Ok(levels.values[level].clone()),
                None => Err(place
                    .error(fault, suggest::hint(text, levels.texts.iter().map(String::as_str)))),
            }
        }
        Values::Range(range) => {
            let number = text.parse().unwrap_or(f64::NAN);
            let rounded = range.rounded(number);
            if !(range.min..=range.max).contains(&rounded) || range.digits == 0 && rounded != number
            {
                let kind = if range.digits == 0 { "whole number" } else { "number" };
                return Err(place
                    .error(fault, format!("give a {kind} from {} to {}", range.min, range.max)));
            } else if rounded != number {
                notes.add(
                    place,
                    format!("`{name}` is rounded from {text} to {rounded}, by `digits`"),
                );
            }
            Ok(range.value(rounded))
        }
    }
}

/// A row without an objective is a point to evaluate first.
pub fn sheet(space: &Space, configurations: &[Configuration]) -> String {
    let mut sheet = String::from_iter(space.used().map(|parameter| format!("{},", parameter.name)));
    sheet += "objective\n";
    for configuration in configurations {
        for (parameter, value) in space.used().zip(configuration) {
            let value = match &parameter.values {
                Values::Listed(levels) if is_fixed(parameter) => levels.values.first(),
                _ => value.as_ref(),
            };
            sheet += &match value {
                None => ",".to_owned(),
                Some(number @ (Value::Integer(_) | Value::Real(_))) => format!("{number},"),
                Some(text) => {
                    format!("\"{}\",", cell::guard(&text.to_string()).replace('"', "\"\""))
                }
            };
        }
        sheet.push('\n');
    }
    sheet
}
