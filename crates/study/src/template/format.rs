//! Number formats for fixed-width input decks: a subset of Python's, such as `12.5e`.

use std::sync::LazyLock;

use regex::Regex;

use super::spell;
use crate::space::Value;

static SYNTAX: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^([<>])?(\+)?(0)?([0-9]{1,3})?(?:\.([0-9]{1,2}))?([eEfgds])?$")
        .expect("a valid pattern")
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format {
    align: Option<char>,
    plus: bool,
    zero_padded: bool,
    pub width: Option<usize>,
    precision: Option<usize>,
    style: Option<char>,
}

impl Format {
    pub fn parse(text: &str) -> Option<Self> {
        let groups = SYNTAX.captures(text).filter(|_| !text.is_empty())?;
        let letter = |index| groups.get(index).and_then(|group| group.as_str().chars().next());
        let number = |index| groups.get(index).and_then(|group| group.as_str().parse().ok());
        Some(Self {
            align: letter(1),
            plus: letter(2).is_some(),
            zero_padded: letter(3).is_some(),
            width: number(4),
            precision: number(5),
            style: letter(6).or(number(5).map(|_| 'g')),
        })
    }

    /// Whether the format's style is meant for this kind of value.
    pub fn suits(self, value: &Value) -> bool {
        match self.style {
            None | Some('s') => true,
            Some('d') => value.as_i64().is_some(),
            Some(_) => value.as_f64().is_some(),
        }
    }

    pub fn apply(self, value: &Value) -> String {
        let width = self.width.unwrap_or(0);
        let Some(number) = value.as_f64() else {
            let text = spell(value);
            return if self.align == Some('>') {
                format!("{text:>width$}")
            } else {
                format!("{text:<width$}")
            };
        };
        let precision = self.precision.unwrap_or(6);
        let digits = match self.style {
            Some('f') => format!("{:.precision$}", number.abs()),
            Some('e') => scientific(number.abs(), precision),
            Some('E') => scientific(number.abs(), precision).to_uppercase(),
            Some('g') => general(number.abs(), precision.max(1)),
            // Only `{bound}` can have a fraction here, and a limit must not shrink to nothing.
            Some('d') if number.fract() != 0.0 => number.abs().ceil().to_string(),
            _ => spell(value).trim_start_matches('-').to_owned(),
        };
        let sign = if number < 0.0 {
            "-"
        } else if self.plus {
            "+"
        } else {
            ""
        };
        match self.align {
            Some('<') => format!("{:<width$}", format!("{sign}{digits}")),
            _ if self.zero_padded => {
                format!("{sign}{digits:0>0$}", width.saturating_sub(sign.len()))
            }
            _ => format!("{:>width$}", format!("{sign}{digits}")),
        }
    }
}

/// With a signed exponent of at least two digits, as C and Fortran write it.
fn scientific(number: f64, decimals: usize) -> String {
    let (mantissa, exponent) = split_exponent(number, decimals);
    format!("{mantissa}e{exponent:+03}")
}

fn general(number: f64, significant: usize) -> String {
    let trimmed = |text: String| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            text
        }
    };
    let (mantissa, exponent) = split_exponent(number, significant - 1);
    if (-4..significant as i32).contains(&exponent) {
        trimmed(format!("{number:.*}", (significant as i32 - 1 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trimmed(mantissa))
    }
}

fn split_exponent(number: f64, decimals: usize) -> (String, i32) {
    let text = format!("{number:.decimals$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.to_owned(), exponent.parse().unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formats_agree_with_python() {
        for (format, value, expected) in [
            ("12.5e", Value::Real(-0.001_234_567), "-1.23457e-03"),
            ("12.3E", Value::Real(1234.5678), "   1.235E+03"),
            ("+08.2f", Value::Real(2.5), "+0002.50"),
            ("<6d", Value::Integer(-12), "-12   "),
            ("04d", Value::Integer(7), "0007"),
            (".3g", Value::Real(0.000_012_34), "1.23e-05"),
            (".3g", Value::Real(100.0), "100"),
            ("5", Value::Real(2.0), "  2.0"),
            ("g", Value::Real(0.25), "0.25"),
            ("6s", Value::Text("sgd".into()), "sgd   "),
        ] {
            assert_eq!(Format::parse(format).unwrap().apply(&value), expected, "{format}");
        }
    }
}
