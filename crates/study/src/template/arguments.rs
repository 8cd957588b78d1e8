//! Values as the arguments of a program that is started without a shell.

use indexmap::IndexMap;

use super::{Placeholder, Template};
use crate::space::Value;

/// Arguments that are passed together or not at all.
#[derive(Clone, Debug)]
pub struct ArgumentGroup {
    pub words: Vec<Template>,
    /// The parameters in them that have no value while they are inactive.
    pub needs: Vec<String>,
}

impl ArgumentGroup {
    /// Nothing unless `parameters` has all that the group needs.
    pub fn fill(
        &self,
        parameters: &IndexMap<&str, Value>,
        value_of: impl Fn(&str) -> Value,
    ) -> Vec<String> {
        if !self.needs.iter().all(|name| parameters.contains_key(name.as_str())) {
            return Vec::new();
        }
        let arguments = |word: &Template| match word.alone() {
            Some(it) => value_of(&it.name).items().iter().map(|item| it.show(item)).collect(),
            None => vec![word.fill(&value_of)],
        };
        self.words.iter().flat_map(arguments).collect()
    }
}

impl Template {
    /// The placeholder, if it is the whole text. A list there is that many arguments.
    pub fn alone(&self) -> Option<&Placeholder> {
        match self.parts.as_slice() {
            [(before, placeholder)] if before.is_empty() && self.tail.is_empty() => {
                Some(placeholder)
            }
            _ => None,
        }
    }
}

/// The words that `{args}` makes of each parameter, with the placeholders `{name}` and `{value}`.
#[derive(Clone, Debug)]
pub struct ArgsFormat(pub Vec<Template>);

impl ArgsFormat {
    /// Whether it makes `name=value` with no dash, as Hydra takes.
    pub fn is_overrides(&self) -> bool {
        matches!(&self.0[..], [word] if word.source.trim_start_matches('+') == "{name}={value}")
    }

    /// The value of `{args}`.
    pub fn apply(&self, parameters: &IndexMap<&str, Value>) -> Value {
        let words = |(name, value): (&&str, &Value)| {
            let field = |field: &str| match field {
                "name" => Value::Text((*name).to_owned()),
                _ => value.clone(),
            };
            let formatted = || self.0.iter().map(|word| Value::Text(word.fill(field))).collect();
            value.as_list().map_or_else(formatted, <[Value]>::to_vec)
        };
        Value::List(parameters.iter().flat_map(words).collect())
    }
}
