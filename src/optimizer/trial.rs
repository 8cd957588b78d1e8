//! What passes between the optimizer and whoever evaluates.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::space::Point;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Trial {
    /// Counts from 1.
    pub id: u64,
    /// Counts from 1; imported results have 0.
    pub iteration: u64,
    pub phase: Phase,
    /// The depth in the zoom tree at which the point was proposed.
    pub zoom: u32,
    pub point: Point,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    Design,
    Search,
    Repeat,
    Imported,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// With the user's sign. One that is not finite counts as a failure.
    Value(f64),
    Failed,
    /// A failure that says nothing about its point.
    Excused,
}

impl Outcome {
    /// `None` for a failure of any kind.
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Value(value) if value.is_finite() => Some(value),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    pub trial: Trial,
    pub outcome: Outcome,
}

/// A result for an id that is not pending.
#[derive(Debug, PartialEq)]
pub struct UnknownTrial(pub u64);

impl fmt::Display for UnknownTrial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "evaluation {} is not awaiting a result", self.0)
    }
}
