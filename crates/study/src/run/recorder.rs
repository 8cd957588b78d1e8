//! Records the results of pending trials, at a cost that does not grow with the run.

use tracing::debug;

use super::Run;
use super::stored::StoredProblem;
use crate::error::Result;
use crate::optimizer::RawTrial;
use crate::search;
use crate::spec::Problem;
use crate::store::{Checkpoint, Lock, LockSpan, LogEnd, Manifest, Row, RunFolder};

/// A run without its results, which taking more of them does not need.
pub struct Recorder {
    folder: RunFolder,
    problem: Problem,
    seed: Option<u64>,
    checkpoint: Checkpoint,
    log: LogEnd,
    lock: Lock,
}

impl Recorder {
    /// Reads the whole log only if something else has written to it since the checkpoint.
    pub fn open(folder: RunFolder) -> Result<Self> {
        let lock = Lock::acquire(&folder, LockSpan::Brief)?;
        if let (Some(checkpoint), Some(manifest)) =
            (Checkpoint::read(&folder)?, Manifest::read(&folder)?)
            && let Some(stamp) = checkpoint.log
            && let StoredProblem { problem, spaces, .. } =
                StoredProblem::read(&folder, Some(&manifest), Some(&checkpoint))?
            && checkpoint.revision == spaces.revision()
            && checkpoint.optimizer.pending().iter().all(|trial| problem.space.holds(&trial.point))
            && let Some(log) = LogEnd::open(folder.log(), &problem, spaces, stamp)
        {
            let seed = problem.settings(&manifest.overrides).seed;
            return Ok(Self { folder, problem, seed, checkpoint, log, lock });
        }
        let (run, search) = Run::open_locked(folder, lock)?;
        let checkpoint = run.checkpoint(&search);
        let seed = search.settings().seed;
        let Run { folder, problem, log, lock, .. } = run;
        Ok(Self { folder, problem, seed, checkpoint, log: log.into_end(), lock })
    }

    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The pending trial with this id, or why there is none.
    pub fn pending(&self, id: u64) -> Result<&RawTrial> {
        search::pending(&self.checkpoint.optimizer, id)
    }

    pub fn seed_of(&self, trial: &RawTrial) -> u32 {
        trial.block.seed.unwrap_or_else(|| search::own_seed(self.seed, trial.id))
    }

    /// The rows must be of pending trials.
    pub fn record(mut self, rows: &[Row]) -> Result<()> {
        self.lock.require_ownership()?;
        self.log.append(rows)?;
        rows.iter().for_each(|row| self.checkpoint.optimizer.finish(&row.trial));
        self.checkpoint.log = self.log.stamp();
        // The results are safe. Without this checkpoint, the next command only has more to read.
        if let Err(fault) = self.checkpoint.write(&self.folder) {
            debug!("{fault}");
        }
        Ok(())
    }
}
