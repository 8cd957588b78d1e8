//! R's arithmetic in the language of constraints, with the span of its results.

use super::formula::bounded;
use super::{Parameter, Translated, Values, find};
use crate::cli::irace::r::{self, Constant, Expression};

const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

#[derive(Clone)]
pub struct Term {
    pub text: String,
    pub low: f64,
    pub high: f64,
    is_whole: bool,
    /// Whether it needs brackets beside an operator.
    is_compound: bool,
}

impl Term {
    pub fn of(expression: &Expression, parameters: &[Parameter]) -> Translated<Self> {
        if let Some([Constant::Number(number)]) = r::evaluate(expression, &|_| None).as_deref()
            && number.is_finite()
        {
            return Ok(Self::number(*number));
        }
        match expression {
            Expression::Name(name) => Self::parameter(find(parameters, name)?, false),
            Expression::Call(function, arguments) => match (function.as_str(), &arguments[..]) {
                ("as.numeric" | "as.double", [Expression::Name(name)]) => {
                    Self::parameter(find(parameters, name)?, true)
                }
                ("as.integer", [Expression::Name(name)]) => {
                    Self::parameter(find(parameters, name)?, true)?.truncated()
                }
                _ => {
                    let terms = arguments.iter().map(|argument| Self::of(argument, parameters));
                    // An unknown function is the better reason, so it is looked for first.
                    match terms.collect::<Translated<Vec<_>>>() {
                        Ok(terms) => Self::call(function, &terms),
                        Err(why) if is_known(function) => Err(why),
                        Err(_) => Err(no_counterpart(function)),
                    }
                }
            },
            Expression::Constant(constant) => Err(format!("`{}` is no number", constant.text())),
            Expression::Named(name, _) => Err(no_counterpart(name)),
        }
    }

    pub fn number(number: f64) -> Self {
        let (is_whole, is_compound) = (number.fract() == 0.0, number < 0.0);
        Self { text: number.to_string(), low: number, high: number, is_whole, is_compound }
    }

    fn parameter(parameter: &Parameter, is_converted: bool) -> Translated<Self> {
        let name = &parameter.irace_name;
        let (numbers, is_whole) = match &parameter.values {
            Values::Range(range) => (vec![range.min, range.max], range.digits == 0),
            Values::Listed(_) if !is_converted => {
                return Err(format!("`{name}` is text to R, not a number"));
            }
            Values::Listed(levels) => {
                let numbers: Option<Vec<f64>> =
                    levels.values.iter().map(|it| it.as_f64()).collect();
                let numbers = numbers
                    .ok_or_else(|| format!("the values of `{name}` are not plain numbers"))?;
                let is_whole = numbers.iter().all(|number| number.fract() == 0.0);
                (numbers, is_whole)
            }
        };
        Self::new(parameter.name.clone(), &numbers, is_whole, false)
    }

    /// Its results lie between the least and the greatest of `ends`.
    fn new(text: String, ends: &[f64], is_whole: bool, is_compound: bool) -> Translated<Self> {
        bounded(text.len())?;
        let ends = if ends.iter().any(|end| end.is_nan()) { &ANY } else { ends };
        let low = ends.iter().copied().fold(f64::INFINITY, f64::min);
        let high = ends.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        Ok(Self { text, low, high, is_whole, is_compound })
    }

    fn call(function: &str, terms: &[Self]) -> Translated<Self> {
        let whole = |text: String, a: &Self, apply: fn(f64) -> f64, is_compound| {
            Self::new(text, &[a.low, a.high].map(apply), true, is_compound)
        };
        match (function, terms) {
            ("-", [a]) => {
                Self::new(format!("-{}", a.operand()), &[-a.low, -a.high], a.is_whole, true)
            }
            ("+" | "-" | "*" | "/" | "^" | "%%", [a, b]) => Self::operation(function, a, b),
            ("%/%", [a, b]) => Self::call("floor", &[Self::operation("/", a, b)?]),
            ("min" | "max", [first, rest @ ..]) => rest.iter().try_fold(first.clone(), |a, b| {
                let pick = if function == "min" { f64::min } else { f64::max };
                let ends = [pick(a.low, b.low), pick(a.high, b.high)];
                Self::new(
                    format!("{function}({}, {})", a.text, b.text),
                    &ends,
                    a.is_whole && b.is_whole,
                    false,
                )
            }),
            ("as.numeric" | "as.double", [a]) => Ok(a.clone()),
            ("trunc" | "as.integer", [a]) => a.truncated(),
            ("floor" | "ceiling" | "round", [a]) if a.is_whole => Ok(a.clone()),
            ("floor", [a]) => whole(format!("floor({})", a.text), a, f64::floor, false),
            ("ceiling", [a]) => whole(format!("ceil({})", a.text), a, f64::ceil, false),
            ("round", [a]) => {
                // R rounds a half to the even neighbour, and so does this sum.
                let text = format!("floor(({0} + 0.5) / 2) + ceil(({0} - 0.5) / 2)", a.text);
                whole(text, a, f64::round_ties_even, true)
            }
            ("abs" | "sqrt" | "exp" | "log" | "log2" | "log10", [a]) => {
                Self::new(format!("{function}({})", a.text), &ANY, false, false)
            }
            _ if is_known(function) => {
                Err(format!("`{function}` has no counterpart with these arguments"))
            }
            _ => Err(no_counterpart(function)),
        }
    }

    fn operation(operator: &str, a: &Self, b: &Self) -> Translated<Self> {
        let corners = |apply: fn(f64, f64) -> f64| {
            [a.low, a.high].into_iter().flat_map(|a| [apply(a, b.low), apply(a, b.high)]).collect()
        };
        let ends: Vec<f64> = match operator {
            "+" => corners(|a, b| a + b),
            "-" => corners(|a, b| a - b),
            "*" => corners(|a, b| a * b),
            "/" if b.low > 0.0 || b.high < 0.0 => corners(|a, b| a / b),
            "^" if a.low > 0.0 => corners(f64::powf),
            "%%" if b.low < 0.0 => return Err("`%%` may have a negative divisor".to_owned()),
            "%%" => vec![0.0, b.high],
            _ => ANY.to_vec(),
        };
        let text = format!("{} {} {}", a.operand(), &operator[..1], b.operand());
        Self::new(text, &ends, a.is_whole && b.is_whole && !matches!(operator, "/" | "^"), true)
    }

    /// Rounded towards zero.
    pub fn truncated(&self) -> Translated<Self> {
        if self.is_whole || self.low >= 0.0 {
            return Self::call("floor", std::slice::from_ref(self));
        }
        let text = format!("max(floor({0}), 0) + min(ceil({0}), 0)", self.text);
        Self::new(text, &[self.low.trunc(), self.high.trunc()], true, true)
    }

    fn operand(&self) -> String {
        if self.is_compound { format!("({})", self.text) } else { self.text.clone() }
    }
}

fn is_known(function: &str) -> bool {
    "+ - * / ^ %% %/% min max as.numeric as.double as.integer trunc floor ceiling round abs sqrt exp log log2 log10"
        .split(' ')
        .any(|known| known == function)
}

pub fn no_counterpart(function: &str) -> String {
    format!("`{function}` has no counterpart there")
}
