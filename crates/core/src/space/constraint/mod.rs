//! Expressions on the parameters, such as `layers * width <= 1024`: constraints, and each `when`.
//!
//! The language is parsed here because the search needs what expression crates do not give: how
//! far a false expression is from true, and whether it can be true anywhere in a box.

mod bounds;
mod lexer;
mod operation;
mod parser;

use super::{Domain, Parameter, Value};
use operation::{Binary, Comparison, Unary, sign};

pub use bounds::Span;
pub use parser::SyntaxError;

/// An expression, compiled to postfix form so that no length of text can overflow the call stack.
#[derive(Clone, Debug)]
pub struct Constraint {
    text: String,
    program: Vec<Instruction>,
    /// The indices of the parameters that it reads, in order.
    reads: Vec<usize>,
}

#[derive(Clone, Debug)]
enum Instruction {
    Constant(f64),
    Parameter(usize),
    /// Whether a listed parameter is at one of these levels.
    IsAtLevel {
        parameter: usize,
        levels: Vec<usize>,
    },
    Unary(Unary),
    Binary(Binary),
    Compare(Comparison),
    /// Whether a number equals one of the so many that follow it on the stack.
    IsAmong(usize),
    Not,
    And,
    Or,
}

impl Instruction {
    /// How many operands it takes off the stack, before it puts one back.
    fn arity(&self) -> usize {
        match self {
            Self::Constant(_) | Self::Parameter(_) | Self::IsAtLevel { .. } => 0,
            Self::Unary(_) | Self::Not => 1,
            Self::Binary(_) | Self::Compare(_) | Self::And | Self::Or => 2,
            Self::IsAmong(count) => count + 1,
        }
    }
}

/// The programs of the two operands of the binary instruction that ends `program`.
fn operands(program: &[Instruction]) -> [&[Instruction]; 2] {
    let (end, mut owed) = (program.len() - 1, 1);
    let is_start = |instruction: &Instruction| {
        owed = owed + instruction.arity() - 1;
        owed == 0
    };
    let start =
        program[..end].iter().rposition(is_start).expect("the parser emits balanced programs");
    [&program[..start], &program[start..end]]
}

impl Constraint {
    pub fn parse(text: &str, parameters: &[Parameter]) -> Result<Self, SyntaxError> {
        Ok(Self::compiled(text, parser::compile(text, parameters)?))
    }

    fn compiled(text: &str, program: Vec<Instruction>) -> Self {
        let read = |instruction: &Instruction| match *instruction {
            Instruction::Parameter(parameter) | Instruction::IsAtLevel { parameter, .. } => {
                Some(parameter)
            }
            _ => None,
        };
        let mut reads: Vec<usize> = program.iter().filter_map(read).collect();
        reads.sort_unstable();
        reads.dedup();
        Self { text: text.to_owned(), program, reads }
    }

    /// The expressions that `and` joins at its top, or else itself. They have no text.
    pub(super) fn conjuncts(&self) -> Vec<Self> {
        let (mut found, mut rest) = (Vec::new(), vec![self.program.as_slice()]);
        while let Some(program) = rest.pop() {
            match program.last() {
                Some(Instruction::And) => rest.extend(operands(program).into_iter().rev()),
                _ => found.push(Self::compiled("", program.to_vec())),
            }
        }
        found
    }

    /// The two numbers that it compares, if it is an inequality. They have no text.
    pub(super) fn sides(&self) -> Option<[Self; 2]> {
        let Instruction::Compare(test) = self.program.last()? else { return None };
        let is_inequality = !matches!(test, Comparison::Equal | Comparison::NotEqual);
        is_inequality.then(|| operands(&self.program).map(|side| Self::compiled("", side.to_vec())))
    }

    /// Its number, or its margin if it is true or false; `None` if that depends on what is inactive.
    pub(super) fn value(&self, parameters: &[Parameter], at: &[f64]) -> Option<f64> {
        self.margin(parameters, at, None)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The indices of the parameters that it reads.
    pub fn reads(&self) -> &[usize] {
        &self.reads
    }

    /// The numbers written in it, without their signs.
    pub(super) fn constants(&self) -> impl Iterator<Item = f64> {
        self.program.iter().filter_map(|instruction| match instruction {
            Instruction::Constant(number) => Some(*number),
            _ => None,
        })
    }

    /// How far the coordinates `at` are from meeting it as a constraint. That is zero if they do,
    /// or if the answer depends on an inactive parameter.
    pub(super) fn violation(&self, parameters: &[Parameter], at: &[f64]) -> f64 {
        self.margin(parameters, at, None).map_or(0.0, |margin| (-margin).max(0.0))
    }

    /// Whether it is true as a `when`, in which a comparison with an inactive parameter is false.
    pub(super) fn is_true(&self, parameters: &[Parameter], at: &[f64]) -> bool {
        self.margin(parameters, at, Some(sign(false))).is_some_and(|margin| margin > 0.0)
    }

    /// Whatever is computed from an inactive parameter is `None`. Logic takes that as `undecided`,
    /// or if that too is `None`, as "either true or false".
    fn margin(&self, parameters: &[Parameter], at: &[f64], undecided: Option<f64>) -> Option<f64> {
        let active = |index: usize| Some(at[index]).filter(|coordinate| !coordinate.is_nan());
        let mut stack = Stack::new();
        for instruction in &self.program {
            let result = match instruction {
                Instruction::Constant(number) => Some(*number),
                Instruction::Parameter(index) => {
                    active(*index).map(|at| operand(&parameters[*index].domain, at))
                }
                Instruction::IsAtLevel { parameter, levels } => {
                    active(*parameter).map(|at| sign(levels.contains(&(at as usize))))
                }
                Instruction::Unary(function) => stack.pop().map(|x| function.apply(x)),
                Instruction::Binary(operator) => stack.both().map(|(a, b)| operator.apply(a, b)),
                Instruction::Compare(test) => stack.both().map(|(a, b)| test.margin(a, b)),
                Instruction::IsAmong(count) => {
                    stack.among(*count, |x, item| Comparison::Equal.margin(x, item), f64::max)
                }
                Instruction::Not => stack.pop().or(undecided).map(|margin| -margin),
                Instruction::And => match stack.pair().map(|side| side.or(undecided)) {
                    [Some(a), Some(b)] => Some(a.min(b)),
                    [a, b] => a.or(b).filter(|&known| known < 0.0),
                },
                Instruction::Or => match stack.pair().map(|side| side.or(undecided)) {
                    [Some(a), Some(b)] => Some(a.max(b)),
                    [a, b] => a.or(b).filter(|&known| known > 0.0),
                },
            };
            stack.push(result);
        }
        stack.pop()
    }
}

impl PartialEq for Constraint {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

/// The operands of a running program. `None` is one that is not known.
struct Stack<T>(Vec<Option<T>>);

impl<T: Copy> Stack<T> {
    fn new() -> Self {
        Self(Vec::with_capacity(8))
    }

    fn push(&mut self, operand: Option<T>) {
        self.0.push(operand);
    }

    fn pop(&mut self) -> Option<T> {
        self.0.pop().expect("the parser emits balanced programs")
    }

    /// The top two, in the order written.
    fn pair(&mut self) -> [Option<T>; 2] {
        let right = self.pop();
        [self.pop(), right]
    }

    fn both(&mut self) -> Option<(T, T)> {
        let [left, right] = self.pair();
        left.zip(right)
    }

    /// Takes a list of `count` items and the operand before it, and joins their tests with `or`.
    fn among(
        &mut self,
        count: usize,
        equals: impl Fn(T, T) -> T,
        or: impl Fn(T, T) -> T,
    ) -> Option<T> {
        let first = self.0.len() - count;
        let tests = self.0[first..].iter().map(|&item| Some(equals(self.0[first - 1]?, item?)));
        let result = tests.reduce(|a, b| Some(or(a?, b?))).flatten();
        self.0.truncate(first - 1);
        result
    }
}

/// The number that a coordinate stands for, or the margin of a boolean.
fn operand(domain: &Domain, coordinate: f64) -> f64 {
    match domain {
        Domain::Real(_) => coordinate,
        Domain::Stepped(grid) => grid.number(coordinate),
        _ => match &domain.listed()[coordinate as usize] {
            Value::Boolean(switch) => sign(*switch),
            value => value.as_f64().unwrap_or(f64::NAN),
        },
    }
}

#[cfg(test)]
mod tests;
