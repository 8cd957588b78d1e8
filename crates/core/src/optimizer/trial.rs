//! What passes between the optimizer and whoever evaluates.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::measurement::Measurement;
use crate::space::Point;

/// A point to evaluate, by its coordinates. The public [`crate::Trial`] has its values by name.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct RawTrial {
    /// Counts from 1.
    pub id: u64,
    /// Counts from 1; imported results have 0.
    pub iteration: u64,
    pub phase: Phase,
    /// The depth in the zoom tree at which the point was proposed.
    pub zoom: u32,
    pub point: Point,
}

impl RawTrial {
    /// The baseline and repeats are evaluated for their result, however poor it is.
    pub fn may_be_stopped(&self) -> bool {
        !matches!(self.phase, Phase::Baseline | Phase::Repeat)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    Design,
    Search,
    Repeat,
    Imported,
    /// The first evaluation of the user's own point.
    Baseline,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    pub trial: RawTrial,
    pub measurement: Measurement,
    /// It has used budget but says nothing of its point, as a failure of a broken evaluator does.
    pub is_disregarded: bool,
}

impl Observation {
    pub fn new(trial: RawTrial, measurement: Measurement) -> Self {
        Self { trial, measurement, is_disregarded: false }
    }
}

/// A result for an id that is not pending.
#[derive(Debug, PartialEq)]
pub struct UnknownTrial(pub u64);

impl fmt::Display for UnknownTrial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "evaluation {} is not awaiting a result", self.0)
    }
}
