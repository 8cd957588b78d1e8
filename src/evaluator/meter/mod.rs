//! Measures the time and memory that an attempt uses, for `source`.
//!
//! A process is run by a [`wrapper`], on this machine or on a cluster's node. A persistent worker
//! outlives the attempt, so it is watched from outside by a [`Gauge`].

mod allowance;
mod figures;
mod gauge;
mod ledger;
mod sampler;
pub mod wrapper;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::readout::Resource;
use crate::spec::Objective;

pub use allowance::Allowance;
pub use gauge::Gauge;

/// What one attempt used, with none of prosrs's own work around it. `None` is not measured.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct Usage {
    /// From spawn to exit, or from a worker's request to its reply.
    pub wall_time: Option<Duration>,
    /// In user and system mode, over all threads and descendants.
    pub cpu_time: Option<Duration>,
    /// Whether much of that time was used by children that came and went between samples.
    #[serde(default)]
    pub is_cpu_time_rough: bool,
    /// In bytes.
    pub peak_memory: Option<u64>,
}

/// What is measured beside wall time, which costs nothing.
#[derive(Clone, Copy)]
pub struct Wanted {
    cpu_time: bool,
    memory: bool,
}

impl Wanted {
    pub fn by(objective: &Objective) -> Self {
        Self {
            cpu_time: objective.measures(Resource::CpuTime),
            memory: objective.measures(Resource::PeakMemory),
        }
    }
}

impl Usage {
    pub fn of_wall_time(wall_time: Option<Duration>) -> Self {
        Self { wall_time, ..Self::default() }
    }

    /// In seconds, to the microsecond, or in bytes.
    pub fn of(&self, resource: Resource) -> Option<f64> {
        let seconds = |time: Duration| time.as_micros() as f64 / 1e6;
        match resource {
            Resource::WallTime => self.wall_time.map(seconds),
            Resource::CpuTime => self.cpu_time.map(seconds),
            Resource::PeakMemory => self.peak_memory.map(|bytes| bytes as f64),
        }
    }
}
