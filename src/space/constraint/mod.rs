//! Conditions on the parameters, such as `layers * width <= 1024`.
//!
//! The language is parsed here because the search needs what expression crates do not give: how
//! far a false condition is from true, and a bound on nesting.

mod lexer;
mod parser;

use super::{Domain, Parameter, Point, Value};

pub use parser::SyntaxError;

/// A condition, compiled to postfix form so that no length of text can overflow the call stack.
#[derive(Clone, Debug)]
pub struct Constraint {
    text: String,
    program: Vec<Instruction>,
}

/// A truth value is carried as a *margin*: positive when true, negative when false, never zero.
#[derive(Clone, Copy, Debug)]
enum Instruction {
    Constant(f64),
    Parameter(usize),
    /// Whether a listed parameter is at one level.
    IsLevel {
        parameter: usize,
        level: usize,
    },
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
}

impl Constraint {
    pub fn parse(text: &str, parameters: &[Parameter]) -> Result<Self, SyntaxError> {
        let program = parser::compile(text, parameters)?;
        Ok(Self { text: text.to_owned(), program })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Positive when the condition holds; otherwise more negative the further it is from holding.
    pub(super) fn margin(&self, parameters: &[Parameter], point: &Point) -> f64 {
        let at = point.coordinates();
        let mut stack: Vec<f64> = Vec::with_capacity(8);
        let pop = |stack: &mut Vec<f64>| stack.pop().expect("the parser emits balanced programs");
        for instruction in &self.program {
            let result = match *instruction {
                Instruction::Constant(number) => number,
                Instruction::Parameter(index) => operand(&parameters[index].domain, at[index]),
                Instruction::IsLevel { parameter, level } => sign(at[parameter] == level as f64),
                Instruction::Unary(apply) => apply(pop(&mut stack)),
                Instruction::Binary(apply) => {
                    let right = pop(&mut stack);
                    apply(pop(&mut stack), right)
                }
            };
            stack.push(result);
        }
        pop(&mut stack)
    }
}

impl PartialEq for Constraint {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

fn operand(domain: &Domain, coordinate: f64) -> f64 {
    match domain.value(coordinate) {
        Value::Boolean(switch) => sign(switch),
        value => value.as_f64().unwrap_or(f64::NAN),
    }
}

fn sign(holds: bool) -> f64 {
    if holds { 1.0 } else { -1.0 }
}

/// The margin of a comparison between `a` and `b`.
fn margin(holds: bool, a: f64, b: f64) -> f64 {
    let gap = (a - b).abs();
    if gap.is_nan() { sign(holds) * f64::MAX } else { sign(holds) * gap.max(f64::MIN_POSITIVE) }
}

/// Equality up to rounding, so that `0.1 + 0.2 <= 0.3` holds as it does on paper.
fn same(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= 8.0 * f64::EPSILON * a.abs().min(b.abs())
}

#[cfg(test)]
mod tests;
