//! A search whose every step is durable before anything depends on it.

mod carry;
mod changes;
mod open;
mod recorder;
mod recover;
mod snapshot;
mod space_changes;
mod stored;
mod timeouts;

use std::collections::BTreeSet;
use std::time::Duration;

use crate::error::{Error, Result};
use crate::measurement::Status;
use crate::optimizer::RawTrial;
use crate::search::Search;
use crate::store::{Checkpoint, Lock, Log, Manifest, Record, Row, RunFolder, Spaces, journal};
use recover::Files;

pub use open::Existing;
pub use recorder::Recorder;
pub use snapshot::{RunState, Snapshot};

/// The most running time that a kill can erase from `max_time`'s account.
pub const SAVE_INTERVAL: Duration = Duration::from_secs(30);

pub struct Run {
    pub search: Search,
    folder: RunFolder,
    manifest: Manifest,
    spaces: Spaces,
    log: Log,
    lock: Lock,
    /// The highest id in the journal.
    journaled_to: u64,
}

impl Run {
    pub fn search(&self) -> &Search {
        &self.search
    }

    pub fn folder(&self) -> &RunFolder {
        &self.folder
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

    /// Logs the results of pending trials, of which the search may be told only afterwards. No
    /// checkpoint is needed: a logged row overrides a trial that it still has as pending.
    pub fn log(&mut self, rows: &[Row]) -> Result<()> {
        self.lock.require_ownership()?;
        self.log.append(rows)
    }

    pub fn tell(&mut self, rows: &[Row]) -> Result<()> {
        rows.iter().try_for_each(|row| {
            self.search.tell(row.trial.id, row.measurement.clone()).map_err(Error::run)
        })
    }

    pub fn save(&mut self) -> Result<()> {
        self.lock.require_ownership()?;
        let (optimizer, revision) = (&self.search.optimizer, self.spaces.revision());
        let new = optimizer.pending().iter().filter(|trial| trial.id > self.journaled_to);
        journal::append(
            &self.folder,
            new.map(|trial| journal::Entry { revision, trial: trial.clone() }),
        );
        self.journaled_to = optimizer.last_id();
        self.checkpoint().write(&self.folder)
    }

    fn checkpoint(&self) -> Checkpoint {
        let search = &self.search;
        let told = search.optimizer.history().len();
        Checkpoint {
            last_id: search.optimizer.last_id(),
            trials: told + search.optimizer.pending().len(),
            elapsed_seconds: search.elapsed_seconds,
            optimizer_seconds: search.optimizer_seconds,
            exhausted: search.exhausted,
            revision: self.spaces.revision(),
            log: self.log.stamp().filter(|_| told == self.log.rows().len()),
            optimizer: search.optimizer.state().clone(),
        }
    }

    /// Withdraws these results, or none if one of them does not exist. Returns how many of them
    /// had not been withdrawn already.
    pub fn discard(&mut self, mut ids: BTreeSet<u64>) -> Result<usize> {
        let rows = || self.log.rows().iter();
        let logged: BTreeSet<u64> = rows().map(|row| row.trial.id).collect();
        if let Some(&id) = ids.difference(&logged).next() {
            return Err(self.nothing_to_discard(id));
        }
        for row in rows().filter(|row| row.measurement.status() == Status::Discarded) {
            ids.remove(&row.trial.id);
        }
        if ids.is_empty() {
            return Ok(0);
        }
        let optimizer = &self.search.optimizer;
        let best: Vec<_> =
            optimizer.leaders(1).into_iter().chain(optimizer.best_observation()).collect();
        let has_misled = rows().any(|row| {
            ids.contains(&row.trial.id) && best.iter().any(|best| best.point == row.trial.point)
        });
        self.lock.require_ownership()?;
        self.log.discard(&ids)?;
        self.reread_search()?;
        self.search.exhausted = false;
        if has_misled {
            self.search.optimizer.search_afresh();
        }
        self.save().map(|()| ids.len())
    }

    fn nothing_to_discard(&self, id: u64) -> Error {
        let log = self.folder.log();
        match self.search.pending(id) {
            Ok(_) => {
                Error::input(format!("evaluation {id} has no result yet, so nothing was discarded"))
                    .remedy("if it will never have one, say so with `prosrs tell --failed`")
            }
            Err(_) => {
                Error::input(format!("there is no evaluation {id}, so nothing was discarded"))
                    .remedy(format!("the ids are in the first column of {}", log.display()))
            }
        }
    }

    /// Stops failures from counting against their points.
    pub fn disregard(&mut self, ids: &[u64]) -> Result<()> {
        self.manifest.disregarded.extend(ids);
        self.search.optimizer.disregard(ids);
        self.lock.require_ownership()?;
        self.manifest.write(&self.folder)
    }

    /// Replaces the search with the one that the checkpoint and the log describe.
    pub fn reread_search(&mut self) -> Result<()> {
        let Self { folder, manifest, spaces, search: Search { problem, .. }, .. } = &*self;
        let checkpoint = Checkpoint::read(folder)?;
        let record = &Record::read(&folder.log(), problem, spaces)?;
        self.search =
            Files { folder, problem, spaces, manifest, record }.recover(checkpoint).search;
        Ok(())
    }
}
