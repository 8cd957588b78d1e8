//! A search whose every step is durable before anything depends on it.

use std::time::Instant;

use super::Search;
use super::recover;
use crate::error::{Error, Result};
use crate::evaluator::SubmittedJob;
use crate::optimizer::RawTrial;
use crate::store::{Checkpoint, Lock, Log, Manifest, Row, RunFolder};

pub struct Run {
    pub(super) search: Search,
    pub(super) folder: RunFolder,
    pub(super) manifest: Manifest,
    pub(super) log: Log,
    pub(super) _lock: Lock,
}

impl Run {
    pub fn search(&self) -> &Search {
        &self.search
    }

    pub fn folder(&self) -> &RunFolder {
        &self.folder
    }

    pub fn submitted_jobs(&self) -> Result<Vec<SubmittedJob>> {
        recover::submitted_jobs(&self.search, &self.folder)
    }

    /// New trials, recorded as pending before they are returned.
    pub fn ask(&mut self, count: usize) -> Result<Vec<RawTrial>> {
        let trials = self.search.ask(count);
        self.saved_as_pending(trials)
    }

    /// As [`Self::ask`], for a whole iteration of the batch schedule.
    pub fn ask_batch(&mut self) -> Result<Vec<RawTrial>> {
        let trials = self.search.ask_batch();
        self.saved_as_pending(trials)
    }

    fn saved_as_pending(&self, trials: Vec<RawTrial>) -> Result<Vec<RawTrial>> {
        if !trials.is_empty() {
            self.save()?;
        }
        Ok(trials)
    }

    pub fn ask_confirmation(&mut self, top: usize, repeats: usize) -> Result<Vec<RawTrial>> {
        let trials = self.search.ask_confirmation(top, repeats);
        self.save().map(|()| trials)
    }

    /// Logs the results of pending trials, and only then tells the optimizer. No checkpoint is
    /// needed: a logged row overrides a trial that the checkpoint still has as pending.
    pub fn record(&mut self, rows: &[Row]) -> Result<()> {
        self.log.append(rows)?;
        rows.iter().try_for_each(|row| {
            self.search.tell(row.trial.id, row.measurement.clone()).map_err(Error::run)
        })
    }

    pub fn save(&self) -> Result<()> {
        let search = &self.search;
        let checkpoint = Checkpoint {
            last_id: search.optimizer.last_id(),
            trials: search.optimizer.history().len() + search.optimizer.pending().len(),
            elapsed_seconds: search.elapsed_seconds,
            optimizer_seconds: search.optimizer_seconds,
            exhausted: search.exhausted,
            optimizer: search.optimizer.state().clone(),
        };
        checkpoint.write(&self.folder)
    }

    /// Stops failures from counting against their points.
    pub(super) fn excuse(&mut self, ids: &[u64]) -> Result<()> {
        self.manifest.excused.extend(ids);
        self.search.optimizer.excuse(ids);
        self.manifest.write(&self.folder)
    }

    /// Adds the time since `since` to the run's, and moves `since` up to now.
    pub(super) fn count_time(&mut self, since: &mut Instant) {
        let before = std::mem::replace(since, Instant::now());
        self.search.elapsed_seconds += (*since - before).as_secs_f64();
    }
}
