//! A point in, an outcome out. This machine and a Slurm cluster sit behind one seam, [`Backend`].

mod capture;
mod child;
mod descriptors;
mod diagnose;
mod explain;
mod halt;
mod input_file;
mod launcher;
mod local;
mod outcome;
mod output;
mod process;
mod setup;
mod slots;
mod slurm;
mod watchdog;
mod worker;

use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use crate::error::Result;
use crate::spec::OnStop;
use local::Local;
use slots::Slots;
use slurm::Slurm;

pub use halt::{Halt, HaltWatch};
pub use outcome::{Cause, Evaluation, Failure, Reading};
pub use setup::{Job, Setup};
pub use slots::Slot;
pub use slurm::{JobReport, JobState, SubmittedJob, survey};

pub struct Evaluator {
    setup: Setup,
    backend: Backend,
    slots: Rc<Slots>,
}

enum Backend {
    Local(Local),
    Slurm(Slurm),
}

impl Evaluator {
    /// `lock` names a file that stays locked until the last evaluator is gone.
    pub fn new(setup: Setup, concurrency: usize, lock: &Path) -> Result<Self> {
        let backend = match &setup.slurm {
            None => Backend::Local(Local::new(&setup, concurrency, lock)?),
            Some(settings) => Backend::Slurm(Slurm::new(settings.clone(), &setup)?),
        };
        Ok(Self { setup, backend, slots: Slots::new(concurrency) })
    }

    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    pub fn grace(&self) -> Duration {
        self.setup.spec.grace
    }

    /// `None` when the evaluators cannot outlive prosrs.
    pub fn on_stop(&self) -> Option<OnStop> {
        self.setup.slurm.as_ref().map(|settings| settings.on_stop)
    }

    /// Has a cluster judge what a job would ask of it.
    pub async fn test_options(&self) -> Result<()> {
        match &self.backend {
            Backend::Local(_) => Ok(()),
            Backend::Slurm(slurm) => slurm.test_options().await,
        }
    }

    /// The slot that a job has had since an earlier prosrs submitted it.
    pub fn adopt(&self, job: &SubmittedJob) -> Slot {
        self.slots.adopt(job.slot)
    }

    /// Waits for a free slot. Callers are served in order.
    pub async fn slot(&self) -> Slot {
        self.slots.acquire().await
    }

    pub fn busy_slots(&self) -> usize {
        self.slots.busy()
    }

    /// Runs a job, retries included. `None` means that it was interrupted and is still to be done.
    pub async fn evaluate(&self, job: &Job, halt: &HaltWatch) -> Result<Option<Evaluation>> {
        match &self.backend {
            Backend::Local(local) => local.evaluate(&self.setup, job, halt).await,
            Backend::Slurm(slurm) => slurm.evaluate(&self.setup, job, halt).await,
        }
    }

    /// To be called once a job's result is in the log.
    pub fn release(&self, job: &Job) {
        if let Backend::Slurm(_) = self.backend {
            Slurm::release(&self.setup, job);
        }
    }

    /// Lets go of whatever outlives a single evaluation.
    pub async fn close(&self) {
        if let Backend::Local(Local::Workers(workers)) = &self.backend {
            workers.dismiss(self.setup.spec.grace).await;
        }
    }
}
