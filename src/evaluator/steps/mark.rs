//! `.stopped.json`: says that an evaluation has been told to stop, until that is in the log.
//!
//! An evaluator may take long to exit. If prosrs is killed meanwhile, the next one finds this file
//! and does not run the evaluation again.

use std::fs;
use std::path::PathBuf;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::evaluator::Job;
use crate::space::Point;

#[derive(Serialize, Deserialize)]
pub struct StopMark {
    /// A run that was rebuilt without its checkpoint may give an id to another point.
    point: Point,
    pub attempts: u32,
    pub started: Timestamp,
    pub seconds: f64,
}

impl StopMark {
    pub fn write(job: &Job, attempts: u32, started: Timestamp) {
        let seconds = Timestamp::now().duration_since(started).as_secs_f64().max(0.0);
        let mark = Self { point: job.point.clone(), attempts, started, seconds };
        // Without it, the worst that can happen is that a few steps are run again.
        let _ = fs::write(path(job), serde_json::json!(mark).to_string());
    }

    pub fn read(job: &Job) -> Option<Self> {
        let mark: Self = serde_json::from_slice(&fs::read(path(job)).ok()?).ok()?;
        (mark.point == job.point).then_some(mark)
    }

    pub fn discard(job: &Job) {
        let _ = fs::remove_file(path(job));
    }
}

fn path(job: &Job) -> PathBuf {
    job.dir.join(".stopped.json")
}
