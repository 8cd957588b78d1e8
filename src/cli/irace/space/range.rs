//! The range of an integer or a real.

use super::arithmetic::Term;
use super::{Parameter, Translated};
use crate::cli::irace::r::Expression;
use crate::space::Value;

pub struct Range {
    pub min: f64,
    pub max: f64,
    /// The decimal places, of which an integer has none.
    pub digits: usize,
    pub is_log: bool,
}

impl Range {
    /// A bound that depends on other parameters becomes the widest that it can be, and a constraint.
    pub(super) fn new(
        bounds: &[Expression; 2],
        digits: usize,
        is_log: bool,
        name: &str,
        parameters: &[Parameter],
    ) -> Translated<(Self, Vec<String>)> {
        let mut range = Self { min: 0.0, max: 0.0, digits, is_log };
        let mut constraints = Vec::new();
        let mut span = |bound: &Expression, sign: &str| {
            let mut term = Term::of(bound, parameters)?;
            let is_fixed = bound.names().is_empty();
            if digits == 0 && is_fixed && term.low.fract() != 0.0 && term.low.is_finite() {
                return Err(format!("the bound {} is not a whole number", term.low));
            } else if digits == 0 {
                term = term.truncated()?;
            }
            constraints.extend((!is_fixed).then(|| format!("{name} {sign} {}", term.text)));
            Ok((term.low, term.high))
        };
        let (min, max) = (span(&bounds[0], ">=")?.0, span(&bounds[1], "<=")?.1);
        (range.min, range.max) = (range.rounded(min), range.rounded(max));
        let rounding =
            if digits > 0 { format!(", with `digits` = {digits}") } else { String::new() };
        if !(range.min.abs() < 1e15 && range.max.abs() < 1e15) {
            Err("its bounds are not known to stay below 1e15".to_owned())
        } else if range.min >= range.max {
            Err(format!("its lower bound is not below the upper one{rounding}"))
        } else if is_log && range.min <= 0.0 {
            Err(format!("a logarithmic scale needs a lower bound above 0{rounding}"))
        } else {
            Ok((range, constraints))
        }
    }

    pub fn rounded(&self, number: f64) -> f64 {
        format!("{number:.*}", self.digits).parse().unwrap_or(number) + 0.0
    }

    pub fn value(&self, number: f64) -> Value {
        if self.digits == 0 { Value::Integer(number as i64) } else { Value::Real(number) }
    }

    /// None for an integer, and where steps so fine would be lost in rounding.
    pub fn step(&self) -> Option<f64> {
        let step = self.rounded(0.1f64.powi(self.digits as i32));
        (self.digits > 0 && self.min.abs().max(self.max.abs()) / step < 1e14).then_some(step)
    }

    /// irace writes no exponent and no trailing zero. `g` does the same down to 0.0001.
    pub(super) fn format(&self) -> String {
        match self.digits {
            0 => String::new(),
            1..=4 if self.step().is_some() => ":.15g".to_owned(),
            digits => format!(":.{digits}f"),
        }
    }
}
