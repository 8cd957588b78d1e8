//! What a place that runs evaluations must provide.

use std::path::Path;
use std::pin::Pin;
use std::rc::Rc;

use super::local::Local;
use super::slurm::Slurm;
use super::{Evaluation, Job, Link, Request, Requests, Setup};
use crate::error::Result;
use crate::text::duration;
use crate::text::phrase::count;

pub type LocalFuture<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;

/// The defaults suit a back end whose evaluations end when prosrs does.
pub trait Backend {
    /// Runs a job, retries included. `None` means that it was interrupted and is still to be done,
    /// and an error that it could not be run at all; the point is to blame for neither.
    fn evaluate<'a>(
        &'a self,
        setup: &'a Setup,
        job: &'a Job,
        link: &'a Link,
    ) -> LocalFuture<'a, Result<Option<Evaluation>>>;

    /// Finds what it can that is wrong with the settings, without running a job.
    fn validate(&self) -> LocalFuture<'_, Result<()>> {
        Box::pin(async { Ok(()) })
    }

    /// Discards what was kept so that the job's result could be read again: it is in the log now.
    fn forget(&self, _: &Setup, _: &Job) {}

    /// Lets go of whatever outlives a single evaluation.
    fn close<'a>(&'a self, _: &'a Setup, _: &'a Requests) -> LocalFuture<'a, ()> {
        Box::pin(async {})
    }

    /// Whether evaluations carry on after [`Request::End`], for a later prosrs to collect.
    fn leaves_jobs_running(&self) -> bool {
        false
    }

    /// What an evaluation under way is called in messages.
    fn noun(&self) -> &'static str {
        "running evaluation"
    }

    /// Tells the user what a signal's `request` does to the `running` evaluations.
    fn describe(&self, setup: &Setup, request: Request, running: usize) -> String {
        let running = count(running, self.noun());
        match request {
            Request::End(signal) => {
                let grace = duration::display(setup.spec.grace.as_secs_f64());
                format!("{signal}: stopping {running}, within {grace}")
            }
            _ => format!(
                "interrupted: starting nothing new and letting {running} finish; press Ctrl-C again to stop now"
            ),
        }
    }
}

/// The back end that the problem file asks for.
pub fn choose(setup: &Setup, concurrency: usize, lock: &Path) -> Result<Rc<dyn Backend>> {
    Ok(match &setup.slurm {
        None => Rc::new(Local::new(setup, concurrency, lock)?),
        Some(settings) => Rc::new(Slurm::new(settings.clone(), setup)?),
    })
}
