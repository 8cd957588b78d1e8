//! A search whose every step is durable before anything depends on it.

use super::Search;
use super::recover;
use crate::error::{Error, Result};
use crate::evaluator::{Job, SubmittedJob};
use crate::optimizer::RawTrial;
use crate::store::{Checkpoint, Lock, Log, Manifest, Record, Row, RunFolder};

pub struct Run {
    pub(super) search: Search,
    pub(super) folder: RunFolder,
    pub(super) manifest: Manifest,
    pub(super) log: Log,
    pub(super) lock: Lock,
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
        self.log(rows)?;
        self.tell(rows)
    }

    /// The first half of [`Self::record`], which does not touch the search.
    pub(super) fn log(&mut self, rows: &[Row]) -> Result<()> {
        self.lock.require_ownership()?;
        self.log.append(rows)
    }

    pub(super) fn tell(&mut self, rows: &[Row]) -> Result<()> {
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
        self.lock.require_ownership()?;
        checkpoint.write(&self.folder)
    }

    /// Stops failures from counting against their points.
    pub(super) fn excuse(&mut self, ids: &[u64]) -> Result<()> {
        self.manifest.excused.extend(ids);
        self.search.optimizer.excuse(ids);
        self.lock.require_ownership()?;
        self.manifest.write(&self.folder)
    }

    /// The job that evaluates a trial. The pool gives it its slot.
    pub(super) fn job(&self, trial: &RawTrial) -> Job {
        let (id, point) = (trial.id, trial.point.clone());
        Job { id, seed: self.search.seed_of(id), slot: 0, point, dir: self.folder.evaluation(id) }
    }

    /// Replaces the search with the one that the checkpoint and the log describe.
    pub(super) fn reread_search(&mut self) -> Result<()> {
        let problem = self.search.problem.clone();
        let checkpoint = Checkpoint::read(&self.folder)?;
        let record = Record::read(&self.folder.log(), &problem)?;
        self.search = recover::search(problem, &self.manifest, checkpoint, &record.rows);
        Ok(())
    }
}
