//! Format version 2, and its migration to the current types.
//!
//! The types here are frozen. They spell out every field, so that no change to the rest of the
//! program can change how an old file is read. `changes.toml` needs none: its form is the current one.

pub(super) mod state;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::spec::{self, RunTable, TimeSpan};
use crate::{optimizer, store};

/// One coordinate for each parameter, in the order that they came to the run; `None` if inactive.
pub(super) type Point = Vec<Option<f64>>;

/// `run.json`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    pub(super) source_relative: PathBuf,
    pub(super) source_absolute: PathBuf,
    pub(super) first_problem: String,
    pub(super) problem: String,
    pub(super) overrides: Overrides,
    pub(super) try_first: Vec<Point>,
    pub(super) excused: BTreeSet<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Overrides {
    pub(super) n_par: Option<usize>,
    pub(super) max_concurrent: Option<usize>,
    pub(super) schedule: Option<Schedule>,
    pub(super) max_evaluations: Option<u64>,
    pub(super) max_iterations: Option<u64>,
    pub(super) max_steps: Option<u64>,
    /// In seconds.
    pub(super) max_time: Option<f64>,
    pub(super) max_cycles: Option<u64>,
    pub(super) max_without_gain: Option<u64>,
    pub(super) target: Option<f64>,
    pub(super) max_consecutive_failures: Option<u64>,
    pub(super) seed: Option<u64>,
    pub(super) warm_start: Option<PathBuf>,
    pub(super) warm_start_objective: Option<String>,
    pub(super) strategy: Option<Strategy>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Schedule {
    Batch,
    Async,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Strategy {
    Adaptive,
    Paper,
}

/// `checkpoint.json`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    pub(super) last_id: u64,
    pub(super) trials: usize,
    pub(super) elapsed_seconds: f64,
    pub(super) optimizer_seconds: f64,
    pub(super) exhausted: bool,
    pub(super) revision: usize,
    /// Without it the next `tell` reads the whole run, and so migrates all its files.
    #[serde(rename = "log")]
    pub(super) _log: Option<IgnoredAny>,
    pub(super) optimizer: state::State,
}

/// `.slurm/ticket.json`.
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
            try_first: old.try_first.into_iter().map(Into::into).collect(),
            disregarded: old.excused,
            ..Self::default()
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
            max_steps: old.max_steps,
            max_time: old.max_time.map(time),
            max_cycles: old.max_cycles,
            max_without_gain: old.max_without_gain,
            target: old.target,
            max_consecutive_failures: old.max_consecutive_failures,
            seed: old.seed,
            warm_start: old.warm_start,
            warm_start_objective: old.warm_start_objective,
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
            revision: old.revision,
            log: None,
            awaited_since: None,
            optimizer: old.optimizer.into(),
        }
    }
}
