//! A parameter's value or an instance, from the cell that holds it.

use indexmap::IndexSet;

use super::{Sheet, SheetRow};
use crate::error::Result;
use crate::space::{Domain, Value};
use crate::text::cell;

/// How far a number in a cell may be from the value that it stands for.
#[derive(Clone, Copy)]
pub enum Precision {
    Exact,
    /// Half of its last digit: a spreadsheet saves what it shows.
    AsShown,
}

/// The index of the instance that a cell names. A spreadsheet may have trimmed the name, or have
/// written 007 as 7.
pub fn instance(sheet: &Sheet, name: &str, names: &IndexSet<String>) -> Option<usize> {
    names.get_index_of(name).or_else(|| {
        let number = sheet.number(name).finite();
        let is_alike = |other: &&String| {
            other.trim() == name.trim() || number.is_some() && other.trim().parse().ok() == number
        };
        let mut alike = names.iter().filter(is_alike);
        names.get_index_of(alike.next().filter(|_| alike.next().is_none())?)
    })
}

/// The coordinate that a cell names, or `None` if its value is outside the domain.
pub fn coordinate(
    sheet: &Sheet,
    row: &SheetRow,
    column: usize,
    domain: &Domain,
    precision: Precision,
) -> Result<Option<f64>> {
    let text = row.cell(column);
    let near = |number: f64, value: f64| {
        let gap = (number - value).abs();
        gap <= 1e-12 * value.abs()
            || matches!(precision, Precision::AsShown) && gap <= 0.501 * last_digit(text)
    };
    match domain {
        Domain::Real(interval) => {
            let number = sheet.finite(row, column)?;
            Ok(Some(number.clamp(interval.min, interval.max)).filter(|&value| near(number, value)))
        }
        Domain::Stepped(grid) => {
            let number = sheet.finite(row, column)?;
            Ok(Some(grid.nearest_level(number)).filter(|&level| near(number, grid.number(level))))
        }
        _ => {
            let listed = domain.listed();
            let level = level_by_label(listed, text).or_else(|| {
                let number = sheet.number(text).finite()?;
                let numeric = |value: &Value| {
                    value
                        .as_f64()
                        .or_else(|| value.as_str()?.parse().ok())
                        .or(value.as_bool().map(f64::from))
                };
                only_match(listed, |value| numeric(value) == Some(number)).or_else(|| {
                    only_match(listed, |value| {
                        numeric(value).is_some_and(|value| near(number, value))
                    })
                })
            });
            if level.is_none() && listed.iter().all(|value| value.as_f64().is_some()) {
                sheet.finite(row, column)?;
            }
            Ok(level.map(|level| level as f64))
        }
    }
}

fn level_by_label(listed: &[Value], text: &str) -> Option<usize> {
    let loose = |text: &str| {
        let text = cell::unguard(text.trim()).trim();
        // `-s` and `-S` are two flags.
        if text.starts_with('-') { text.to_owned() } else { text.to_lowercase() }
    };
    let label = |value: &Value| value.as_str().map_or_else(|| value.to_string(), cell::guard);
    listed
        .iter()
        .position(|value| label(value) == text)
        .or_else(|| only_match(listed, |value| loose(&label(value)) == loose(text)))
        .or_else(|| {
            let items = bare_items(text)?;
            only_match(listed, |value| {
                value.as_list().and(bare_items(&label(value))).as_ref() == Some(&items)
            })
        })
        .or_else(|| {
            switch(&loose(text))
                .and_then(|switch| only_match(listed, |value| value.as_bool() == Some(switch)))
        })
}

/// What is left of a list however JSON or Python spells it: `["a",true]`, or `('a', True)`.
fn bare_items(text: &str) -> Option<String> {
    let inside = text.trim().strip_prefix(['[', '('])?.strip_suffix([']', ')'])?;
    Some(inside.trim_end_matches(',').replace([' ', '\'', '"'], "").to_lowercase())
}

/// Spreadsheets write booleans in their own language.
fn switch(word: &str) -> Option<bool> {
    match word {
        "yes" | "wahr" | "vrai" | "verdadero" | "vero" | "verdadeiro" | "waar" => Some(true),
        "no" | "falsch" | "faux" | "falso" | "onwaar" => Some(false),
        _ => None,
    }
}

/// The index of the value that matches, if just one does.
fn only_match(listed: &[Value], matches: impl Fn(&Value) -> bool) -> Option<usize> {
    let first = listed.iter().position(&matches)?;
    (!listed[first + 1..].iter().any(matches)).then_some(first)
}

/// The place value of a number's last written digit: 0.01 for `1.25`, 100 for `1.2e3`.
fn last_digit(text: &str) -> f64 {
    let (mantissa, exponent) = text.trim().split_once(['e', 'E']).unwrap_or((text.trim(), "0"));
    let decimals = mantissa.rsplit_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len());
    10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64)
}
