//! `prepare`: an evaluator of its own, which gives no number and runs once for each point.
//!
//! A mark in the point's folder says that it has succeeded. Until that is there, the
//! [pool](super::Pool) runs one job of the point at a time, and that job begins by preparing it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::{Evaluation, Failure, Job, Reading, Setup, Usage};
use crate::error::{Error, Result};
use crate::spec::{Objective, Prepare, Problem};

/// One run of `prepare`.
pub struct Preparation<'a> {
    pub setup: &'a Setup,
    /// Its output goes to a folder within that of the evaluation.
    pub job: Job,
    pub point_dir: &'a Path,
}

/// Why `prepare` has failed, by the point's folder.
#[derive(Default)]
pub struct Unprepared(RefCell<HashMap<PathBuf, Failure>>);

impl Setup {
    pub(super) fn of_prepare(problem: &Problem) -> Result<Option<Box<Self>>> {
        let Some(spec) = problem.require_evaluator()?.of_prepare(&problem.space) else {
            return Ok(None);
        };
        let mut setup = Self::new(&Problem {
            evaluator: Some(spec),
            objective: Objective { readings: Vec::new(), ..Objective::default() },
            early_stopping: None,
            instances: None,
            ..problem.clone()
        })?;
        setup.is_prepare = true;
        Ok(Some(Box::new(setup)))
    }

    /// `None` without `prepare`.
    pub(super) fn preparation<'a>(&'a self, job: &'a Job) -> Option<Preparation<'a>> {
        Some(Preparation {
            setup: self.prepare.as_deref()?,
            point_dir: job.point_dir.as_deref()?,
            job: Job { dir: job.dir.join(Prepare::NAME), instance: None, cap: None, ..job.clone() },
        })
    }

    /// The same, unless the point has been prepared.
    pub(super) fn due_preparation<'a>(&'a self, job: &'a Job) -> Option<Preparation<'a>> {
        self.preparation(job).filter(|it| !it.has_succeeded())
    }

    /// The same, if it is what has failed.
    pub(super) fn failed_preparation<'a>(
        &'a self,
        job: &'a Job,
        failure: &Failure,
    ) -> Option<Preparation<'a>> {
        self.preparation(job).filter(|_| failure.is_unprepared)
    }
}

impl Preparation<'_> {
    pub fn mark(&self) -> PathBuf {
        self.point_dir.join(".prepared")
    }

    fn has_succeeded(&self) -> bool {
        // NFS remembers that a file was missing until its folder is opened again.
        fs::read_dir(self.point_dir).is_ok() && self.mark().exists()
    }

    /// Removes what an attempt that was killed has left, which a build could take for finished.
    pub fn clear_folder(&self) -> Result<()> {
        match fs::remove_dir_all(self.point_dir) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => {
                Err(Error::io("remove", self.point_dir, &cause))
            }
            _ => Ok(()),
        }
    }

    pub fn note_success(&self) -> Result<()> {
        let written = fs::create_dir_all(self.point_dir).and_then(|()| fs::write(self.mark(), ""));
        written.map_err(|cause| Error::io("write", &self.mark(), &cause))
    }
}

impl Unprepared {
    pub fn note(&self, job: &Job, evaluation: &Evaluation) {
        if let (Some(dir), Err(failure)) = (&job.point_dir, &evaluation.reading.result)
            && failure.is_unprepared
        {
            self.0.borrow_mut().insert(dir.clone(), failure.clone());
        }
    }

    /// The outcome of a job whose point has failed to be prepared for an earlier one.
    pub fn evaluation(&self, setup: &Setup, job: &Job) -> Option<Evaluation> {
        let result = Err(self.0.borrow().get(job.point_dir.as_ref()?)?.clone());
        let reading =
            Reading { result, texts: Vec::new(), metrics: Vec::new(), usage: Usage::default() };
        Some(Evaluation::new(setup, reading, 1, Timestamp::now(), 0.0))
    }
}
