//! `checkpoint.json`: all of a run's state that the log does not hold.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::format::{self, Stored, v1, v2};
use super::{RunFolder, Stamp};
use crate::error::Result;
use crate::optimizer::State;

/// The results stay in the log alone, so a checkpoint does not grow with the run.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    /// The highest id handed out. A live run's log may be ahead of it by the time it is read.
    pub last_id: u64,
    /// How many trials were logged or pending, which shows if the log has since lost rows.
    pub trials: usize,
    pub elapsed_seconds: f64,
    /// Under `max_time`, a run that is asked and told is running while results are awaited, though
    /// no process is. This is then the moment up to which `elapsed_seconds` has counted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub awaited_since: Option<Timestamp>,
    pub optimizer_seconds: f64,
    /// No point of the space is left to evaluate.
    pub exhausted: bool,
    /// Which of the run's [`Spaces`](super::Spaces) its points belong to.
    pub revision: usize,
    /// The log that it agrees with in every row. While that is unchanged, `tell` need not read it.
    pub log: Option<Stamp>,
    /// The search's state, and the evaluations under way.
    pub optimizer: State,
}

impl Stored for Checkpoint {
    type V1 = v1::Checkpoint;
    type V2 = v2::Checkpoint;
    const CAN_BE_REBUILT: bool = true;
}

impl Checkpoint {
    pub fn read(folder: &RunFolder) -> Result<Option<Self>> {
        format::read(&folder.checkpoint())
    }

    /// The running time as of `now`.
    pub fn elapsed_seconds_at(&self, now: Timestamp) -> f64 {
        let awaited = self.awaited_since.map(|since| now.duration_since(since).as_secs_f64());
        self.elapsed_seconds + awaited.unwrap_or(0.0).max(0.0)
    }

    pub fn write(&self, folder: &RunFolder) -> Result<()> {
        format::write(&folder.checkpoint(), self)
    }
}
