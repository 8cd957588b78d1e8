//! A parameter's value, and how it is written as text.

use std::fmt;

use serde::Serialize;

use crate::text::phrase::{one_line, rounded};

/// The value of one parameter.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// A real number.
    Real(f64),
    /// A whole number.
    Integer(i64),
    /// A named choice.
    Text(String),
    /// A switch.
    Boolean(bool),
    /// A choice that is a list, such as the sizes of a network's layers.
    List(Vec<Value>),
}

impl Value {
    /// The value as a number, if it is real or an integer.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Real(number) => Some(number),
            Self::Integer(number) => Some(number as f64),
            _ => None,
        }
    }

    /// The value, if it is an integer.
    pub fn as_i64(&self) -> Option<i64> {
        match *self {
            Self::Integer(number) => Some(number),
            _ => None,
        }
    }

    /// The value, if it is text.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The value, if it is a boolean.
    pub fn as_bool(&self) -> Option<bool> {
        match *self {
            Self::Boolean(switch) => Some(switch),
            _ => None,
        }
    }

    /// The items, if the value is a list.
    pub fn as_list(&self) -> Option<&[Self]> {
        match self {
            Self::List(items) => Some(items),
            _ => None,
        }
    }

    /// The items of a list, or else the value alone.
    #[doc(hidden)]
    pub fn items(&self) -> &[Self] {
        self.as_list().unwrap_or(std::slice::from_ref(self))
    }

    /// For people to read: rounded, and on one short line.
    #[doc(hidden)]
    pub fn brief(&self) -> String {
        match self {
            Self::Real(number) => rounded(*number),
            other => one_line(&other.to_string(), 100),
        }
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),+) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}

value_from!(f64 => Real, i32 => Integer, i64 => Integer, bool => Boolean, &str => Text, String => Text);

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl From<&Value> for Value {
    fn from(value: &Value) -> Self {
        value.clone()
    }
}

/// Reals take the shortest form that reads back exactly. Negative ones never have an exponent,
/// because Python's argparse takes `-1e-05` for a flag. A list is written as JSON.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real(x) if *x == 0.0 => f.write_str("0"),
            Self::Real(x) if *x > 0.0 && !(1e-4..1e16).contains(x) => write!(f, "{x:e}"),
            Self::Real(x) => write!(f, "{x}"),
            Self::Integer(number) => write!(f, "{number}"),
            Self::Text(text) => f.write_str(text),
            Self::Boolean(switch) => write!(f, "{switch}"),
            Self::List(items) => write!(f, "{}", serde_json::json!(items)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Value;

    #[test]
    fn reals_print_short_and_never_look_like_a_flag() {
        let printed = [0.25, 3.0, -0.0, 1e-5, -1e-5, 2e20].map(|x| Value::Real(x).to_string());
        assert_eq!(printed, ["0.25", "3", "0", "1e-5", "-0.00001", "2e20"]);
    }
}
