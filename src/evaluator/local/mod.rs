//! Evaluations on this machine, which end when prosrs does.

mod child;
mod clock;
mod descendants;
mod descriptors;
mod exit;
mod launcher;
mod process;
mod relay;
mod replies;
mod watchdog;
mod worker;

use std::path::Path;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::backend::LocalFuture;
use super::output::{Ending, Output};
use super::preparation::Preparation;
use super::steps::StopMark;
use super::{Backend, Cause, Evaluation, Failure, Job, Link, Reading, Requests, Setup, Usage};
use crate::error::Result;
use crate::spec::Mode;
use launcher::Launcher;
use worker::Workers;

pub(super) use worker::request as worker_request;

/// When a scheduler signals everything at once, an evaluator may die before prosrs hears of it.
/// A failure is held this long to see whether it was one of those; longer if it looks like one.
const FAILURE_HOLD: Duration = Duration::from_millis(50);
const SIGNALLED_FAILURE_HOLD: Duration = Duration::from_secs(1);

/// The two ways to make one attempt at a job.
pub enum Local {
    Process(Launcher),
    Workers(Workers),
}

impl Local {
    pub fn new(setup: &Setup, concurrency: usize, lock: &Path) -> Result<Self> {
        let launcher = Launcher::new(setup, concurrency, lock)?;
        Ok(match setup.spec.mode {
            Mode::Process => Self::Process(launcher),
            Mode::Persistent => Self::Workers(Workers::new(launcher)),
        })
    }

    async fn attempts(&self, setup: &Setup, job: &Job, link: &Link) -> Result<Option<Evaluation>> {
        // A signal that came while the driver was syncing must be heard first.
        tokio::task::yield_now().await;
        if let Some(stopped) = stopped_earlier(setup, job) {
            return Ok(Some(stopped));
        }
        let (mut started, mut clock, requests) = (Timestamp::now(), Instant::now(), &link.requests);
        let mut attempts = 0;
        while requests.allow_attempt(attempts) {
            attempts += 1;
            link.report_start(attempts);
            let mut unprepared = None;
            if let Some(preparation) = setup.due_preparation(job) {
                let Some(reading) = self.prepare(&preparation, link).await? else { break };
                (started, clock) = (Timestamp::now(), Instant::now());
                unprepared = reading.result.is_err().then_some(reading);
                if unprepared.is_none() && !requests.allow_attempt(attempts) {
                    break;
                }
            }
            let attempt = match self {
                _ if unprepared.is_some() => Ok(unprepared),
                Self::Process(launcher) => process::attempt(launcher, setup, job, link).await,
                Self::Workers(workers) => workers.attempt(setup, job, link).await,
            };
            let Some(reading) = attempt? else { break };
            let seconds = clock.elapsed().as_secs_f64();
            if let Err(failure) = &reading.result {
                if was_interruption(failure, requests).await {
                    break;
                }
                if setup.tries_again(job, attempts, failure) {
                    continue;
                }
            }
            return Ok(Some(Evaluation::new(setup, reading, attempts, started, seconds)));
        }
        Ok(None)
    }

    /// `None` if it was interrupted.
    async fn prepare(&self, preparation: &Preparation<'_>, link: &Link) -> Result<Option<Reading>> {
        let (Self::Process(launcher) | Self::Workers(Workers { launcher, .. })) = self;
        preparation.clear_folder()?;
        let reading = process::attempt(launcher, preparation.setup, &preparation.job, link).await?;
        if reading.as_ref().is_some_and(|reading| reading.result.is_ok()) {
            preparation.note_success()?;
        }
        Ok(reading)
    }
}

impl Backend for Local {
    fn evaluate<'a>(
        &'a self,
        setup: &'a Setup,
        job: &'a Job,
        link: &'a Link,
    ) -> LocalFuture<'a, Result<Option<Evaluation>>> {
        Box::pin(self.attempts(setup, job, link))
    }

    fn close<'a>(&'a self, setup: &'a Setup, requests: &'a Requests) -> LocalFuture<'a, ()> {
        Box::pin(async move {
            if let Self::Workers(workers) = self {
                workers.dismiss(setup.spec.grace, requests).await;
            }
        })
    }
}

/// The evaluation, if an earlier prosrs stopped it and was killed before it could log that.
fn stopped_earlier(setup: &Setup, job: &Job) -> Option<Evaluation> {
    let mark = setup.early_stopping.as_ref().and_then(|_| StopMark::read(job))?;
    let ending = Ending::Cut(Failure::stopped());
    let reading = Output::new(setup, job).close(Some(ending), Usage::default())?;
    Some(Evaluation::new(setup, reading, mark.attempts, mark.started, mark.seconds))
}

async fn was_interruption(failure: &Failure, requests: &Requests) -> bool {
    match failure.cause {
        Cause::Timeout | Cause::Stopped => false,
        Cause::Signal => {
            tokio::time::timeout(SIGNALLED_FAILURE_HOLD, requests.signalled()).await.is_ok()
        }
        Cause::Unrunnable | Cause::NoResult | Cause::Other => {
            tokio::time::timeout(FAILURE_HOLD, requests.end()).await.is_ok()
        }
    }
}
