//! What passes between the optimizer and whoever evaluates.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::measurement::Measurement;
use crate::space::Point;

/// An evaluation that is wanted, and has no id yet.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Request {
    pub point: Point,
    /// Its purpose.
    pub phase: Phase,
    #[serde(flatten)]
    pub block: Block,
    /// Over instances, the seconds after which `timeout_factor` ends it.
    pub cap: Option<f64>,
}

impl Request {
    pub fn new(point: Point, phase: Phase) -> Self {
        Self { point, phase, block: Block::default(), cap: None }
    }
}

/// What evaluations of different points can share, so that they are compared in pairs: a *block*,
/// in the design of experiments. By default an evaluation shares nothing, and has a seed of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Block {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instance: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u32>,
}

/// A request that has been handed out.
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
    #[serde(flatten)]
    pub block: Block,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cap: Option<f64>,
}

impl RawTrial {
    /// The baseline and repeats are evaluated for their result, however poor it is.
    pub fn may_be_stopped(&self) -> bool {
        !matches!(self.phase, Phase::Baseline | Phase::Repeat | Phase::Test)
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
    /// On a test instance, whose index its block has. It uses no budget, and steers nothing.
    Test,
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
