//! Small spaces for the tests.

use crate::space::{Domain, Grid, Interval, Parameter, Space, Value};

pub fn space(domains: impl IntoIterator<Item = Domain>) -> Space {
    let named = domains
        .into_iter()
        .enumerate()
        .map(|(index, domain)| Parameter { name: format!("x{index}"), domain });
    Space::new(named.collect(), Vec::new())
}

pub fn cube(dimension: usize) -> Space {
    space(vec![Domain::real(0.0, 1.0); dimension])
}

/// From 0 to `levels` − 1.
pub fn integers(levels: u32) -> Domain {
    Domain::Stepped(Grid::integers(
        Interval { min: 0.0, max: f64::from(levels - 1), log: false },
        1.0,
    ))
}

pub fn choices(levels: i64) -> Domain {
    Domain::Unordered((0..levels).map(Value::Integer).collect())
}
