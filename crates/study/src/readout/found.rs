//! One number, as it was found in an evaluator's output.

use super::{Suffix, Units};
use crate::text::number::{self, Number};
use crate::text::phrase::one_line;

const LONGEST_QUOTE: usize = 200;

/// The text that a pattern picked, and the number in it or why there is none.
#[derive(Clone, Debug, PartialEq)]
pub struct Found {
    /// The line or object that it stood in.
    pub text: String,
    pub number: Result<f64, String>,
    /// The text says outright that there is no number, as `nan` and `null` do.
    pub is_missing: bool,
    /// What followed the number and was not read, which may be its unit.
    pub suffix: Suffix,
    /// The evaluator's own number for the step, if it gives one.
    pub step: Option<u64>,
    /// It is from the first group of a regex, where a later one looks as if it was meant.
    pub is_in_doubt: bool,
    /// It is no match: the regex fits the text around this number, but not the number itself.
    pub is_passed_over: bool,
}

impl Found {
    /// Reads all of `value`, which was picked out of `context`.
    pub fn read(value: &str, context: &[u8], units: Option<Units>) -> Self {
        let shown = || one_line(value, 60);
        let parsed = number::parse_printed(value);
        let number = match parsed {
            Number::Finite(number) => Ok(number),
            Number::Missing => Err(format!("the result is `{}`, not a finite number", shown())),
            Number::Ambiguous => Err(ambiguous_comma(&shown())),
            Number::Other => with_unit(value.trim(), units),
        };
        Self {
            text: one_line(&String::from_utf8_lossy(context), LONGEST_QUOTE),
            number,
            is_missing: parsed == Number::Missing,
            suffix: Suffix::default(),
            step: None,
            is_in_doubt: false,
            is_passed_over: false,
        }
    }

    /// A match that is neither a number nor `nan`, such as a table's heading, is no step.
    pub fn is_a_step(&self) -> bool {
        self.number.is_ok() || self.is_missing
    }
}

/// Reads a value that is not a bare number.
fn with_unit(value: &str, units: Option<Units>) -> Result<f64, String> {
    let fault = || format!("the result `{}` is not a number", one_line(value, 60));
    match units.and_then(|units| Some((units.read(value)?, units.is_whole_of(value)))) {
        Some((Ok((amount, _)), true)) => Ok(amount),
        Some((Err(fault), _)) => Err(fault),
        _ => Err(match Units::that_read(value) {
            Some(units) => {
                format!("{}: to read its unit, set units = \"{}\"", fault(), units.name())
            }
            None => fault(),
        }),
    }
}

pub(super) fn ambiguous_comma(number: &str) -> String {
    format!(
        "the comma in `{number}` is ambiguous: print a decimal point and no thousands separator, as \
         with env.LC_ALL = \"C\" under [evaluator]"
    )
}
