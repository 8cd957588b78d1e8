//! The values of R expressions that need no R to work out.

use super::Expression;

/// Lines that each double a variable must not fill the memory.
const LONGEST_VECTOR: usize = 100_000;
const LONGEST_TEXT: usize = 4096;

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Number(f64),
    Text(String),
    Truth(bool),
    /// R's `NA`.
    Missing,
}

impl Constant {
    /// As R's `as.character` writes it, which is how R compares it with a text.
    pub fn text(&self) -> String {
        match self {
            Self::Number(number) => spelled(*number),
            Self::Text(text) => text.clone(),
            Self::Truth(truth) => truth.to_string().to_uppercase(),
            Self::Missing => "NA".to_owned(),
        }
    }

    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Text(text) => text.trim().parse().ok(),
            Self::Truth(truth) => Some(f64::from(*truth)),
            Self::Missing => None,
        }
        .filter(|number| number.is_finite())
    }
}

/// Fifteen digits, with an exponent wherever that is shorter: 0.0001 is `1e-04`.
fn spelled(number: f64) -> String {
    let number = format!("{number:.14e}").parse().unwrap_or(number) + 0.0;
    let (plain, short) = (number.to_string(), format!("{number:e}"));
    let Some((digits, exponent)) = short.split_once('e') else { return plain };
    let short = format!("{digits}e{:+03}", exponent.parse::<i32>().unwrap_or(0));
    if short.len() < plain.len() { short } else { plain }
}

/// A vector, since in R a single value is one too. None if only R could tell.
pub fn evaluate(
    expression: &Expression,
    variable: &dyn Fn(&str) -> Option<Vec<Constant>>,
) -> Option<Vec<Constant>> {
    let (function, arguments) = match expression {
        Expression::Constant(constant) => return Some(vec![constant.clone()]),
        Expression::Name(name) => return variable(name),
        Expression::Named(..) => return None,
        Expression::Call(function, arguments) => (function.as_str(), arguments),
    };
    let (mut values, mut separator, mut size) = (Vec::new(), " ".to_owned(), 0);
    for argument in arguments {
        match argument {
            Expression::Named(name, value) if function == "paste" && name == "sep" => {
                separator = evaluate(value, variable)?.first()?.text();
            }
            _ => values.push(evaluate(argument, variable)?),
        }
        size += values.last().map_or(0, Vec::len);
        if size > 2 * LONGEST_VECTOR {
            return None;
        }
    }
    match function {
        "c" => Some(values.concat()),
        "paste" => pasted(&values, &separator),
        "paste0" => pasted(&values, ""),
        "file.path" => pasted(&values, "/"),
        _ => {
            let number = |value: &Vec<Constant>| match value[..] {
                [Constant::Number(number)] => Some(number),
                _ => None,
            };
            computed(function, &values.iter().map(number).collect::<Option<Vec<_>>>()?)
        }
    }
}

fn pasted(vectors: &[Vec<Constant>], separator: &str) -> Option<Vec<Constant>> {
    let item = |index: usize| {
        let mut text = String::new();
        for (position, vector) in vectors.iter().enumerate() {
            text += if position == 0 { "" } else { separator };
            text += &vector[index.checked_rem(vector.len())?].text();
            if text.len() > LONGEST_TEXT {
                return None;
            }
        }
        Some(Constant::Text(text))
    };
    (0..vectors.iter().map(Vec::len).max()?).map(item).collect()
}

fn computed(function: &str, numbers: &[f64]) -> Option<Vec<Constant>> {
    let number = match (function, numbers) {
        (":" | "seq", &[from, to]) if (to - from).abs() < LONGEST_VECTOR as f64 => {
            let item = |step: usize| Constant::Number(from + (step as f64).copysign(to - from));
            return Some((0..=(to - from).abs() as usize).map(item).collect());
        }
        ("-", [a]) => -a,
        ("+", [a, b]) => a + b,
        ("-", [a, b]) => a - b,
        ("*", [a, b]) => a * b,
        ("/", [a, b]) => a / b,
        ("^", [a, b]) => a.powf(*b),
        _ => return None,
    };
    number.is_finite().then(|| vec![Constant::Number(number)])
}
