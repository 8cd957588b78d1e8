//! What an empty cell says of a parameter. pandas writes both `None` and "not set" that way.

use super::columns::only;
use super::tool::Tool;
use crate::sheet::{self, Sheet, SheetRow};
use crate::space::{Domain, Space, Value};

#[derive(Clone, Copy, PartialEq)]
pub enum Empty {
    /// The trial had Python's `None`.
    None,
    /// The trial did not set the parameter.
    Unset,
    NoneOrUnset,
    /// Nothing is known of what the table's writer means by it.
    Blank,
}

impl Empty {
    /// Two tools say elsewhere in the row which parameters a trial had.
    pub fn of(sheet: &Sheet, tool: Tool, row: &SheetRow, column: usize) -> Self {
        let header = sheet::loose(&sheet.header[column]);
        let name = header.split_once('_').map_or("", |(_, name)| name);
        let cell = |name: &str| Some(row.text(sheet::column(&sheet.header, name)?));
        let was_set = match tool {
            Tool::ScikitLearn => cell("params")
                .filter(|dict| dict.starts_with('{'))
                .map(|dict| sheet::loose(dict).contains(&format!("'{name}':"))),
            Tool::Optuna => cell(&format!("distributions_{name}")).map(|it| !it.is_empty()),
            _ => None,
        };
        match was_set {
            Some(true) => Self::None,
            Some(false) => Self::Unset,
            None if tool.writes_none_as_nothing() => Self::NoneOrUnset,
            None => Self::Blank,
        }
    }

    /// What it stands for in the parameter at `index`, if anything.
    pub fn coordinate(self, space: &Space, index: usize) -> Option<f64> {
        let domain = &space.parameters()[index].domain;
        let listed = domain.listed();
        let fixed = matches!(domain, Domain::Fixed(_)).then_some(0.0);
        let blank = listed.iter().position(|it| it.as_str() == Some("")).map(|level| level as f64);
        let none = only((0..listed.len()).filter(|&it| is_none(&listed[it]))).map(|it| it as f64);
        match self {
            Self::None => blank.or(none),
            Self::Unset => fixed.or(space.default_of(index)),
            Self::NoneOrUnset => fixed.or(blank).or(none),
            Self::Blank => fixed.or(blank),
        }
    }
}

pub fn is_none(value: &Value) -> bool {
    value.as_str().is_some_and(|it| ["none", "null"].contains(&&*it.to_lowercase()))
}
