//! Format version 1, as release 0.1.0 wrote it, and its migration to the current types.
//!
//! The types here are frozen. They spell out every field, so that no change to the rest of the
//! program can change how an old file is read.

mod state;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;
use serde::Deserialize;

use crate::spec::{self, RunTable, TimeSpan};
use crate::{optimizer, store};

/// One coordinate for each parameter, in the order of the first problem file.
type Point = Vec<f64>;

/// `run.json`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    source_relative: PathBuf,
    source_absolute: PathBuf,
    first_problem: String,
    problem: String,
    overrides: Overrides,
    try_first: Vec<Point>,
    excused: BTreeSet<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Overrides {
    n_par: Option<usize>,
    max_concurrent: Option<usize>,
    schedule: Option<Schedule>,
    max_evaluations: Option<u64>,
    max_iterations: Option<u64>,
    /// In seconds.
    max_time: Option<f64>,
    max_cycles: Option<u64>,
    target: Option<f64>,
    max_consecutive_failures: Option<u64>,
    seed: Option<u64>,
    warm_start: Option<PathBuf>,
    strategy: Option<Strategy>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Schedule {
    Batch,
    Async,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Strategy {
    Adaptive,
    Paper,
}

/// `checkpoint.json`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    last_id: u64,
    trials: usize,
    elapsed_seconds: f64,
    optimizer_seconds: f64,
    exhausted: bool,
    optimizer: state::State,
}

/// `.slurm/ticket.json`. The Slurm back end migrates it, since the current type is its own.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ticket {
    pub point: Point,
    pub seed: u32,
    pub slot: usize,
    pub submission: Option<String>,
    pub withdrawn: bool,
    pub attempts: u32,
    pub started: Option<Timestamp>,
    pub seconds: f64,
}

impl From<Manifest> for store::Manifest {
    fn from(old: Manifest) -> Self {
        Self {
            source_relative: old.source_relative,
            source_absolute: old.source_absolute,
            first_problem: old.first_problem,
            problem: old.problem,
            overrides: old.overrides.into(),
            try_first: old.try_first.into_iter().map(FromIterator::from_iter).collect(),
            disregarded: old.excused,
        }
    }
}

impl From<Overrides> for RunTable {
    #[allow(clippy::needless_update, reason = "keys that are added later are simply not given")]
    fn from(old: Overrides) -> Self {
        let time =
            |seconds| TimeSpan(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        Self {
            n_par: old.n_par,
            max_concurrent: old.max_concurrent,
            schedule: old.schedule.map(|schedule| match schedule {
                Schedule::Batch => spec::Schedule::Batch,
                Schedule::Async => spec::Schedule::Async,
            }),
            max_evaluations: old.max_evaluations,
            max_iterations: old.max_iterations,
            max_time: old.max_time.map(time),
            max_cycles: old.max_cycles,
            target: old.target,
            max_consecutive_failures: old.max_consecutive_failures,
            seed: old.seed,
            warm_start: old.warm_start,
            strategy: old.strategy.map(|strategy| match strategy {
                Strategy::Adaptive => optimizer::Strategy::Adaptive,
                Strategy::Paper => optimizer::Strategy::Paper,
            }),
            ..Self::default()
        }
    }
}

impl From<Checkpoint> for store::Checkpoint {
    fn from(old: Checkpoint) -> Self {
        Self {
            last_id: old.last_id,
            trials: old.trials,
            elapsed_seconds: old.elapsed_seconds,
            optimizer_seconds: old.optimizer_seconds,
            exhausted: old.exhausted,
            revision: 0,
            log: None,
            optimizer: old.optimizer.into(),
        }
    }
}
