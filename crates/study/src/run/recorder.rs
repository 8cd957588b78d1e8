//! Records the results of pending trials, at a cost that does not grow with the run.

use jiff::Timestamp;
use tracing::{debug, warn};

use super::stored::StoredProblem;
use super::{Run, readings};
use crate::error::Result;
use crate::optimizer::RawTrial;
use crate::search;
use crate::spec::Problem;
use crate::store::{Checkpoint, Lock, LockSpan, LogEnd, Manifest, Row, RunFolder};

/// A run without its results, which taking more of them does not need.
pub struct Recorder {
    folder: RunFolder,
    problem: Problem,
    /// The last id that was handed out under other limits than the problem file has.
    limited_after: u64,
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
            && let (problem, limited_after) = as_edited(problem, &manifest, &folder)
            && let Some(log) = LogEnd::open(folder.log(), &problem, spaces, stamp)
        {
            let seed = problem.settings(&manifest.overrides).seed;
            return Ok(Self { folder, problem, limited_after, seed, checkpoint, log, lock });
        }
        let (run, search) = Run::open_locked(folder, lock)?;
        let checkpoint = run.checkpoint(&search);
        let seed = search.settings().seed;
        let Run { folder, problem, manifest, mut log, lock, .. } = run;
        let (problem, limited_after) = as_edited(problem, &manifest, &folder);
        log.add_metrics(problem.objective.metrics.keys())?;
        Ok(Self { folder, problem, limited_after, seed, checkpoint, log: log.into_end(), lock })
    }

    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The pending trial with this id, or why there is none.
    pub fn pending(&self, id: u64) -> Result<&RawTrial> {
        search::pending(&self.checkpoint.optimizer, id)
    }

    /// Whether a trial may have been evaluated without knowing which metrics the limits need.
    pub fn predates_limits(&self, id: u64) -> bool {
        id <= self.limited_after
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
        if self.checkpoint.optimizer.pending().is_empty() {
            self.checkpoint.elapsed_seconds = self.checkpoint.elapsed_seconds_at(Timestamp::now());
            self.checkpoint.awaited_since = None;
        }
        // The results are safe. Without this checkpoint, the next command only has more to read.
        if let Err(fault) = self.checkpoint.write(&self.folder) {
            debug!("{fault}");
        }
        Ok(())
    }
}

/// `applied` with the metrics and the units that its file has now, and the last id that predates
/// the file's limits. The other edits wait for the next `ask`: it may refuse them, and that must
/// never cost a result.
fn as_edited(mut applied: Problem, manifest: &Manifest, folder: &RunFolder) -> (Problem, u64) {
    let edited = match manifest.source(folder).map(|source| Problem::load(&source)) {
        Some(Ok(edited)) => edited,
        Some(Err(fault)) => {
            warn!("the edits of the problem file are not applied: {fault}");
            return (applied, manifest.limited_after);
        }
        None => return (applied, manifest.limited_after),
    };
    let has_other_limits = readings::have_other_limits(&applied, &edited);
    let (own, edited) = (&mut applied.objective, edited.objective);
    if own.criteria.objective_names().eq(edited.criteria.objective_names()) {
        own.readings = edited.readings;
        own.metrics.extend(edited.metrics);
    }
    (applied, if has_other_limits { u64::MAX } else { manifest.limited_after })
}
