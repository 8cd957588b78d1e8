//! A run as it stands, read without disturbing it.

use super::{Search, Stop, block_on, recover};
use crate::error::Result;
use crate::evaluator::{JobReport, survey};
use crate::store::{Checkpoint, Lock, Manifest, Record, RunFolder};

pub struct Snapshot {
    pub folder: RunFolder,
    pub search: Search,
    pub record: Record,
    pub state: RunState,
}

#[derive(Clone, Copy, PartialEq)]
pub enum RunState {
    /// The process with this id is driving the run.
    Live(i32),
    Interrupted,
    /// The run has no evaluator: it advances by `ask` and `tell`.
    Waiting,
    Finished(Stop),
}

impl RunState {
    /// The state of a run that no process is driving.
    pub fn at_rest(search: &Search) -> Self {
        let unfinished =
            if search.problem.evaluator.is_some() { Self::Interrupted } else { Self::Waiting };
        search.stop().map_or(unfinished, Self::Finished)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Live(_) => "running",
            Self::Interrupted => "interrupted",
            Self::Waiting => "waiting",
            Self::Finished(_) => "finished",
        }
    }
}

impl Snapshot {
    /// Asks Slurm about the run's jobs, if it has any.
    pub fn slurm_jobs(&self) -> Result<Vec<JobReport>> {
        let jobs = recover::submitted_jobs(&self.search, &self.folder)?;
        block_on(async { Ok(survey(&jobs).await) })
    }

    pub fn read(folder: RunFolder) -> Result<Self> {
        let driver = Lock::driver(&folder);
        let manifest = Manifest::read(&folder)?;
        let problem = recover::stored_problem(&folder, manifest.as_ref())?;
        let manifest = manifest.unwrap_or_default();

        let checkpoint = Checkpoint::read(&folder)?;
        let is_starting = checkpoint.is_none() && !folder.log().exists();
        let mut record = if is_starting {
            Record::new(&problem, Vec::new())
        } else {
            Record::read(&folder.log(), &problem)?
        };
        if let Some(checkpoint) = checkpoint.as_ref().filter(|_| driver.is_some()) {
            record.rows.retain(|row| row.trial.id <= checkpoint.last_id);
        }
        let mut search = recover::search(problem, &manifest, checkpoint, &record.rows);
        if search.optimizer.pending().is_empty() {
            search.optimizer.advance();
        }
        let state = driver.map_or_else(|| RunState::at_rest(&search), RunState::Live);
        Ok(Self { folder, search, record, state })
    }
}
