//! The values of a categorical or ordinal parameter, which irace holds as text.

use std::collections::HashSet;

use super::{Formula, Translated};
use crate::cli::irace::parameter_file::Declared;
use crate::cli::irace::words;
use crate::error::Result;
use crate::space::Value;
use crate::template::spell;

pub struct Levels {
    /// As irace has them, and as its expressions compare them.
    pub texts: Vec<String>,
    /// As the problem file has them.
    pub values: Vec<Value>,
    pub is_ordered: bool,
}

impl Levels {
    /// Also gives the parameter's arguments.
    pub(super) fn new(
        texts: &[String],
        is_ordered: bool,
        name: &str,
        declared: &Declared,
    ) -> Result<(Self, Vec<String>)> {
        let Declared { switch, place, .. } = declared;
        let passed = texts.iter().map(|text| words::split(&format!("{switch}{text}"), place));
        let passed: Vec<Vec<String>> = passed.collect::<Result<_>>()?;
        let hole = words::hole(name);
        let pattern = words::split(&format!("{switch}{hole}"), place).unwrap_or_default();
        let in_hole = |words: &Vec<String>| {
            let ((last, before), (with_hole, switch)) =
                (words.split_last()?, pattern.split_last()?);
            let value = last.strip_prefix(with_hole.strip_suffix(&hole)?)?;
            (before == switch).then(|| value.to_owned())
        };
        let (values, arguments) = match passed.iter().map(in_hole).collect::<Option<Vec<_>>>() {
            Some(plain) => (typed(plain), pattern),
            // A value that makes no argument, or several, needs a list, which then holds the switch too.
            None => (passed.into_iter().map(Value::from).collect(), vec![hole]),
        };
        let mut seen = HashSet::new();
        if values.is_empty() || !values.iter().all(|value| seen.insert(value.to_string())) {
            let fault =
                format!("the values of `{}` do not give different arguments", declared.name);
            return Err(place.error(
                fault,
                "list at least one, and no two that differ only in blanks or quotes",
            ));
        }
        Ok((Self { texts: texts.to_vec(), values, is_ordered }, arguments))
    }

    /// That the parameter `name` is at one of the `chosen` levels, which are some but not all.
    pub(super) fn formula(&self, name: &str, chosen: &[usize]) -> Translated<Formula> {
        let literal = |&level: &usize| match (&self.values[level], self.values[level].to_string()) {
            (Value::Integer(_) | Value::Real(_), text) => Ok(text),
            (_, text) if !text.contains('\'') => Ok(format!("'{text}'")),
            (_, text) if !text.contains('"') => Ok(format!("\"{text}\"")),
            (_, text) => Err(format!("the value {text} holds both kinds of quote")),
        };
        let others =
            Vec::from_iter((0..self.values.len()).filter(|it| chosen.binary_search(it).is_err()));
        Ok(Formula::comparison(match (chosen, &others[..]) {
            ([only], _) => format!("{name} == {}", literal(only)?),
            (_, [only]) => format!("{name} != {}", literal(only)?),
            _ => {
                let items: Vec<String> = chosen.iter().map(literal).collect::<Translated<_>>()?;
                format!("{name} in [{}]", items.join(", "))
            }
        }))
    }
}

/// Numbers, if all reach the runner as they are written, which `007` or `1e3` would not.
fn typed(texts: Vec<String>) -> Vec<Value> {
    let mut seen = HashSet::new();
    let number = |text: &String| {
        let real = text.parse().ok().filter(|number: &f64| number.abs() < 1e15)?;
        let value = text.parse().map_or(Value::Real(real), Value::Integer);
        (spell(&value) == *text && seen.insert(value.to_string())).then_some(value)
    };
    let numbers: Option<Vec<Value>> = texts.iter().map(number).collect();
    numbers.unwrap_or_else(|| texts.into_iter().map(Value::Text).collect())
}
