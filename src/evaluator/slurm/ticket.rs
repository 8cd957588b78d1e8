//! `.slurm/ticket.json`: where an evaluation stands with Slurm, from its first job until it is logged.
//!
//! The ticket names a submission before `sbatch` hears of it. So whenever prosrs dies, the next one
//! knows of every job that may exist.

use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::submission::Submission;
use crate::error::{Error, Result};
use crate::evaluator::Job;
use crate::space::Point;
use crate::store::format::{self, Stored, v1, v2};
use crate::store::sync_parent;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ticket {
    #[serde(skip)]
    dir: PathBuf,
    point: Point,
    seed: u32,
    pub slot: usize,
    /// The folder of the submission that is with Slurm, if one is.
    submission: Option<String>,
    /// prosrs has set out to cancel that job, so its end is not the point's fault.
    pub withdrawn: bool,
    /// The attempts that have failed, when the first one started, and their time on a node.
    pub attempts: u32,
    pub started: Option<Timestamp>,
    pub seconds: f64,
}

impl Stored for Ticket {
    type V1 = v1::Ticket;
    type V2 = v2::Ticket;
}

impl From<v2::Ticket> for Ticket {
    fn from(old: v2::Ticket) -> Self {
        Self {
            dir: PathBuf::new(),
            point: old.point.into(),
            seed: old.seed,
            slot: old.slot,
            submission: old.submission,
            withdrawn: old.withdrawn,
            attempts: old.attempts,
            started: old.started,
            seconds: old.seconds,
        }
    }
}

impl Ticket {
    pub fn new(job: &Job) -> Self {
        Self {
            dir: job.dir.clone(),
            point: job.point.clone(),
            seed: job.seed,
            slot: job.slot,
            submission: None,
            withdrawn: false,
            attempts: 0,
            started: None,
            seconds: 0.0,
        }
    }

    /// Of the evaluation whose folder is `dir`.
    pub fn read(dir: &Path) -> Result<Option<Self>> {
        let ticket: Option<Self> = format::read(&path(dir))?;
        Ok(ticket.map(|ticket| Self { dir: dir.to_owned(), ..ticket }))
    }

    pub fn discard(dir: &Path) {
        // One that stays behind does no harm: tickets are read only for pending evaluations.
        let _ = fs::remove_file(path(dir));
    }

    /// A run that was rebuilt without its checkpoint may give an id to another point.
    pub fn is_for(&self, job: &Job) -> bool {
        self.point == job.point && self.seed == job.seed
    }

    /// Gives its point the coordinates that it has in a changed space, unless it has them already.
    pub fn move_point(mut self, from: &Point, to: Point) -> Result<()> {
        if self.point != *from {
            return Ok(());
        }
        self.point = to;
        self.write()
    }

    pub fn submission(&self) -> Option<Submission> {
        self.submission.as_ref().map(|name| Submission::at(records(&self.dir).join(name)))
    }

    /// Puts a new submission on record, with the text that `script` gives for its folder.
    pub fn open(
        &mut self,
        slot: usize,
        script: impl FnOnce(&Path) -> String,
    ) -> Result<Submission> {
        let records = records(&self.dir);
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
        (self.submission, self.slot) = (Some(name), slot);
        self.write().map(|()| submission)
    }

    pub fn withdraw(&mut self) -> Result<()> {
        self.withdrawn = true;
        self.write()
    }

    /// Records that the submission is over, and that the evaluation needs another.
    pub fn close(&mut self) -> Result<()> {
        let submission = self.submission();
        (self.submission, self.withdrawn) = (None, false);
        self.write()?;
        submission.inspect(Submission::retire);
        Ok(())
    }

    fn write(&self) -> Result<()> {
        format::write(&path(&self.dir), self)
    }
}

/// Hidden, so that it is in no evaluator's way.
fn records(dir: &Path) -> PathBuf {
    dir.join(".slurm")
}

fn path(dir: &Path) -> PathBuf {
    records(dir).join("ticket.json")
}
