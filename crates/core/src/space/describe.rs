//! Parameters and their values, in words.

use std::fmt;

use super::{Condition, Domain, Point, Space, Value};

impl Space {
    /// The parameters' names, and their values that are text.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        let names = self.parameters.iter().map(|parameter| parameter.name.as_str());
        names.chain(
            self.domains()
                .flat_map(Domain::listed)
                .flat_map(Value::items)
                .filter_map(Value::as_str),
        )
    }

    /// A table's cell for each parameter: its value for people to read, or nothing if inactive.
    pub fn brief_values(&self, point: &Point) -> impl Iterator<Item = String> {
        let cell = |index| self.value(point, index).map(|value| value.brief()).unwrap_or_default();
        (0..self.parameters.len()).map(cell)
    }

    /// Values that stand for all that an evaluator can be given for the parameter at `index`: the
    /// [`Domain::extremes`], and its `otherwise`.
    pub fn extreme_inputs(&self, index: usize) -> Vec<Value> {
        let mut values = self.parameters[index].domain.extremes();
        values.extend(self.condition(index).and_then(|condition| condition.otherwise.clone()));
        values
    }

    /// The domain, condition and default of the parameter at `index`.
    pub fn describe(&self, index: usize) -> String {
        let domain = &self.parameters[index].domain;
        let mut text = domain.to_string();
        if let Some(Condition { when, otherwise }) = self.condition(index) {
            text += &format!("; when {}", when.text());
            text.extend(otherwise.as_ref().map(|value| format!(", otherwise {value}")));
        }
        text.extend(self.default_of(index).map(|at| format!("; default {}", domain.value(at))));
        text
    }
}

impl Domain {
    /// Both ends of a range, or all the listed values.
    pub fn extremes(&self) -> Vec<Value> {
        match self {
            Self::Real(_) | Self::Stepped(_) => {
                [0.0, 1.0].map(|end| self.as_written(self.value(self.coordinate_at(end)))).into()
            }
            _ => self.listed().to_vec(),
        }
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values: Vec<String> = self.extremes().iter().map(Value::to_string).collect();
        match self {
            Self::Real(_) => write!(f, "real, {}", values.join(" to "))?,
            Self::Stepped(grid) if grid.is_integer() && grid.step() == 1.0 => {
                write!(f, "integer, {}", values.join(" to "))?
            }
            Self::Stepped(grid) => {
                let kind = if grid.is_integer() { "integer" } else { "real" };
                write!(
                    f,
                    "{kind}, {} in steps of {}",
                    values.join(" to "),
                    Value::Real(grid.step())
                )?;
            }
            Self::Ordered(_) => write!(f, "ordered: {}", values.join(", "))?,
            Self::Unordered(_) => write!(f, "one of: {}", values.join(", "))?,
            Self::Fixed(value) => write!(f, "fixed at {value}")?,
        }
        if self.interval().is_some_and(|interval| interval.log) {
            f.write_str(", log scale")?;
        }
        Ok(())
    }
}
