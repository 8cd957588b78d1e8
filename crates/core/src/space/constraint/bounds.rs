//! Interval arithmetic: whether an expression can be true anywhere in a box.
//!
//! The bounds enclose what the floating-point evaluation gives, not the real-number ideal.
//! Rounding keeps the order of results, so the ends of a span need no slack. `None` is "anything,
//! NaN included", which is always a safe answer.

use super::operation::{Binary, Comparison, Unary, sign};
use super::{Constraint, Instruction, Stack, operand};
use crate::space::{Domain, Parameter};

/// The numbers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    /// A truth value that may go either way.
    const EITHER: Self = Self { low: -1.0, high: 1.0 };

    pub fn at(number: f64) -> Self {
        Self { low: number, high: number }
    }

    /// `None` if one of the numbers is NaN or infinite, since arithmetic on those loses order.
    fn around(numbers: impl IntoIterator<Item = f64>) -> Option<Self> {
        let empty = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
        numbers.into_iter().try_fold(empty, |span, x| {
            x.is_finite().then(|| Self { low: span.low.min(x), high: span.high.max(x) })
        })
    }

    fn truth(always: bool, ever: bool) -> Self {
        Self { low: sign(always), high: sign(ever) }
    }

    fn is_point(self) -> bool {
        self.low == self.high
    }

    fn contains(self, number: f64) -> bool {
        (self.low..=self.high).contains(&number)
    }

    /// For the library's functions, which may be one unit in the last place out of order.
    fn widened(self) -> Self {
        Self { low: self.low.next_down(), high: self.high.next_up() }
    }

    fn min(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.min(other.high) }
    }

    fn max(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.max(other.high) }
    }
}

impl Constraint {
    /// False only if the expression is false for all coordinates within `open`. A parameter that
    /// is or may be inactive has `None` there.
    pub(in crate::space) fn may_hold(
        &self,
        parameters: &[Parameter],
        open: &[Option<Span>],
    ) -> bool {
        let either = |truth: Option<Span>| truth.unwrap_or(Span::EITHER);
        let mut stack = Stack::new();
        for instruction in &self.program {
            let result = match instruction {
                Instruction::Constant(number) => Span::around([*number]),
                Instruction::Parameter(index) => {
                    open[*index].and_then(|span| operands(&parameters[*index].domain, span))
                }
                Instruction::IsAtLevel { parameter, levels } => open[*parameter].map(|span| {
                    let mut within = span.low as usize..=span.high as usize;
                    let ever = levels.iter().any(|level| within.contains(level));
                    Span::truth(within.all(|level| levels.contains(&level)), ever)
                }),
                Instruction::Unary(function) => stack.pop().and_then(|x| unary(*function, x)),
                Instruction::Binary(operator) => {
                    stack.both().and_then(|(a, b)| binary(*operator, a, b))
                }
                Instruction::Compare(test) => stack.both().map(|(a, b)| compare(*test, a, b)),
                Instruction::IsAmong(count) => {
                    stack.among(*count, |x, item| compare(Comparison::Equal, x, item), Span::max)
                }
                Instruction::Not => stack.pop().and_then(|truth| unary(Unary::Negate, truth)),
                Instruction::And => stack.pair().map(either).into_iter().reduce(Span::min),
                Instruction::Or => stack.pair().map(either).into_iter().reduce(Span::max),
            };
            stack.push(result);
        }
        either(stack.pop()).high > 0.0
    }
}

fn operands(domain: &Domain, Span { low, high }: Span) -> Option<Span> {
    match domain {
        Domain::Real(_) | Domain::Stepped(_) => {
            Span::around([low, high].map(|at| operand(domain, at)))
        }
        _ => Span::around((low as usize..=high as usize).map(|at| operand(domain, at as f64))),
    }
}

fn unary(function: Unary, x: Span) -> Option<Span> {
    let ends = Span::around([x.low, x.high].map(|end| function.apply(end)))?;
    Some(match function {
        Unary::Abs if x.contains(0.0) => Span { low: 0.0, ..ends },
        Unary::Exp | Unary::Log | Unary::Log2 | Unary::Log10 if !x.is_point() => ends.widened(),
        _ => ends,
    })
}

fn binary(operator: Binary, a: Span, b: Span) -> Option<Span> {
    if a.is_point() && b.is_point() {
        return Span::around([operator.apply(a.low, b.low)]);
    }
    let corners = || {
        let pairs = [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)];
        Span::around(pairs.map(|(a, b)| operator.apply(a, b)))
    };
    match operator {
        Binary::Divide | Binary::Remainder if b.contains(0.0) => None,
        Binary::Remainder => remainder(a, b),
        Binary::Power if a.low > 0.0 => corners().map(Span::widened),
        Binary::Power if b.is_point() && b.low > 0.0 => {
            // A negative base with a fractional exponent is NaN, which `corners` gives up on.
            let ends = corners()?.widened();
            Some(if a.contains(0.0) { Span { low: ends.low.min(0.0), ..ends } } else { ends })
        }
        Binary::Power => None,
        _ => corners(),
    }
}

/// While the quotient stays the same, the remainder rises with `a` and falls with `b`. That lets a
/// search for divisors skip whole stretches.
fn remainder(a: Span, b: Span) -> Option<Span> {
    const LARGEST_EXACT_QUOTIENT: f64 = 1e14;
    let quotient = |a: f64, b: f64| ((a - a % b) / b).round();
    let is_one_stretch = a.low >= 0.0 && b.low > 0.0 && {
        let greatest = quotient(a.high, b.low);
        greatest < LARGEST_EXACT_QUOTIENT && greatest == quotient(a.low, b.high)
    };
    if is_one_stretch {
        Span::around([a.low % b.high, a.high % b.low])
    } else {
        Span::around([0.0, b.low.abs(), b.high.abs()])
    }
}

fn compare(test: Comparison, a: Span, b: Span) -> Span {
    let (most_below, most_above) = (test.holds(a.low, b.high), test.holds(a.high, b.low));
    let always_at_ends = most_below && most_above;
    let may_meet = Comparison::LessOrEqual.holds(a.low, b.high)
        && Comparison::GreaterOrEqual.holds(a.high, b.low);
    match test {
        Comparison::Equal => Span::truth(always_at_ends, may_meet),
        Comparison::NotEqual => Span::truth(!may_meet, most_below || most_above),
        _ => Span::truth(always_at_ends, most_below || most_above),
    }
}
