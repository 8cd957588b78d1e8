//! The submissions that a [`Ticket`] names.

use std::fs;
use std::path::Path;

use super::submission::Submission;
use crate::error::{Error, Result};
use crate::store::{Ticket, sync_parent};

pub trait Submissions {
    /// The one that is with Slurm, if one is.
    fn submission(&self) -> Option<Submission>;

    /// Puts a new submission on record, with the text that `script` gives for its folder.
    fn open(&mut self, slot: usize, script: impl FnOnce(&Path) -> String) -> Result<Submission>;

    /// Records that the submission is over, and that the evaluation needs another.
    fn close(&mut self) -> Result<()>;
}

impl Submissions for Ticket {
    fn submission(&self) -> Option<Submission> {
        self.submission.as_ref().map(|name| Submission::at(self.records().join(name)))
    }

    fn open(&mut self, slot: usize, script: impl FnOnce(&Path) -> String) -> Result<Submission> {
        let records = self.records();
        let earlier = fs::read_dir(&records)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| entry.path().is_dir());
        let name = format!("{}-{:016x}", earlier.count() + 1, rand::random::<u64>());
        let submission = Submission::at(records.join(&name));
        fs::create_dir_all(submission.folder())
            .and_then(|()| fs::write(submission.script(), script(submission.folder())))
            // The ticket must outlast a power cut, and so must each new folder above it.
            .and_then(|()| records.ancestors().take(3).try_for_each(sync_parent))
            .map_err(|cause| Error::io("write", &submission.script(), &cause))?;
        self.submission = Some(name);
        self.slot = slot;
        self.write().map(|()| submission)
    }

    fn close(&mut self) -> Result<()> {
        let submission = self.submission();
        self.submission = None;
        self.withdrawn = false;
        self.write()?;
        submission.inspect(Submission::retire);
        Ok(())
    }
}
