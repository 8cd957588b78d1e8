//! How values are written for a program, so that it reads each as what it is.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::is_name;
use crate::space::{Point, Space, Value};

/// How booleans and lists are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ValueStyle {
    /// `true` and `false`, and an argument for each item of a list.
    #[default]
    Plain,
    /// `True` and `False`, and a list as one argument, unless it is a list of flags.
    Python,
}

impl ValueStyle {
    /// What the parameters' placeholders stand for at `point`.
    pub fn inputs<'a>(self, space: &'a Space, point: &Point) -> IndexMap<&'a str, Value> {
        let mut inputs = space.inputs(point);
        for (index, parameter) in space.parameters().iter().enumerate() {
            let Some(value) = inputs.get_mut(parameter.name.as_str()) else { continue };
            *value = match value {
                Value::Boolean(_) => Value::Text(self.spell(value)),
                Value::List(_) if self == Self::Python && !lists_flags(space, index) => {
                    Value::Text(self.spell(value))
                }
                _ => parameter.domain.as_written(value.clone()),
            };
        }
        inputs
    }

    fn spell(self, value: &Value) -> String {
        match (value, self) {
            (Value::Real(number), _) => real(*number),
            (Value::Boolean(true), Self::Python) => "True".to_owned(),
            (Value::Boolean(false), Self::Python) => "False".to_owned(),
            (Value::List(items), _) => {
                let item = |item: &Value| match item {
                    Value::Text(text) => serde_json::json!(text).to_string(),
                    _ => self.spell(item),
                };
                format!("[{}]", Vec::from_iter(items.iter().map(item)).join(","))
            }
            _ => value.to_string(),
        }
    }
}

/// The value as a program is given it. Unlike the log's text, it tells 1.0 from 1.
pub fn spell(value: &Value) -> String {
    ValueStyle::Plain.spell(value)
}

/// Without a point, Python and Hydra read `1` as an integer. YAML 1.1 reads a number with an
/// exponent as text, unless it has a point and the exponent has a sign.
fn real(number: f64) -> String {
    let shortest = Value::Real(number).to_string();
    let (digits, exponent) = shortest.split_once('e').unwrap_or((&shortest, ""));
    let point = if digits.contains('.') || !number.is_finite() { "" } else { ".0" };
    match exponent.parse::<i32>() {
        Ok(exponent) => format!("{digits}{point}e{exponent:+}"),
        Err(_) => format!("{digits}{point}"),
    }
}

/// Whether the lists of the parameter at `index` name themselves, as `["--amp"]` and Hydra's
/// `["model=big"]` do. One such list speaks for the others, since `[]` could be either kind.
pub fn lists_flags(space: &Space, index: usize) -> bool {
    let names_itself = |word: &str| {
        let key = word.split_once('=').map(|(key, _)| key.trim_start_matches('+'));
        word.starts_with('-') || key.is_some_and(|key| key.split('/').all(is_name))
    };
    let values = space.extreme_inputs(index);
    values.iter().filter_map(|value| value.as_list()?.first()?.as_str()).any(names_itself)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use regex::Regex;

    use super::*;

    #[test]
    fn a_real_has_a_point_and_a_signed_exponent() {
        let spelled = [0.25, 3.0, -0.0, 2e-5, 1.5e-7, -1e-5, 2e20].map(real);
        assert_eq!(spelled, ["0.25", "3.0", "0.0", "2.0e-5", "1.5e-7", "-0.00001", "2.0e+20"]);
    }

    #[test]
    fn any_real_reads_back_exactly_and_is_a_float_to_yaml() {
        let yaml_float = Regex::new(r"^-?[0-9]+\.[0-9]+(e[-+][0-9]+)?$").unwrap();
        proptest!(crate::seeded_properties(), |(number in any::<f64>())| {
            let spelled = real(number);
            prop_assert_eq!(spelled.parse(), Ok(number));
            prop_assert!(yaml_float.is_match(&spelled), "{}", spelled);
        });
    }
}
