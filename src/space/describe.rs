//! A domain in words.

use std::fmt;

use super::{Domain, Space, Value};

impl Space {
    /// The parameters' names, and their values that are text.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        let names = self.parameters.iter().map(|parameter| parameter.name.as_str());
        names.chain(self.domains().flat_map(Domain::listed).filter_map(Value::as_str))
    }
}

impl Domain {
    /// Both ends of a range, or all the listed values.
    pub fn extremes(&self) -> Vec<Value> {
        match self {
            Self::Real(_) | Self::Stepped(_) => {
                [0.0, 1.0].map(|end| self.value(self.coordinate_at(end))).into()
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
