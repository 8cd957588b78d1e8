//! `.slurm/ticket.json`: where an evaluation stands with Slurm, from its first job until it is logged.
//!
//! The ticket names a submission before `sbatch` hears of it. So whenever prosrs dies, the next one
//! knows of every job that may exist.

use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::format::{self, Stored, v1, v2};
use crate::error::Result;
use crate::space::Point;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ticket {
    #[serde(skip)]
    dir: PathBuf,
    point: Point,
    seed: u32,
    pub slot: usize,
    /// The folder of the submission that is with Slurm, if one is.
    pub submission: Option<String>,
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
    pub fn new(dir: PathBuf, point: Point, seed: u32, slot: usize) -> Self {
        Self {
            dir,
            point,
            seed,
            slot,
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
    pub fn is_for(&self, point: &Point, seed: u32) -> bool {
        self.point == *point && self.seed == seed
    }

    /// Gives its point the coordinates that it has in a changed space, unless it has them already.
    pub fn move_point(mut self, from: &Point, to: Point) -> Result<()> {
        if self.point != *from {
            return Ok(());
        }
        self.point = to;
        self.write()
    }

    /// The folder that holds it and its submissions.
    pub fn records(&self) -> PathBuf {
        records(&self.dir)
    }

    pub fn withdraw(&mut self) -> Result<()> {
        self.withdrawn = true;
        self.write()
    }

    pub fn write(&self) -> Result<()> {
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
