//! Evaluations on this machine, which end when prosrs does.

use std::path::Path;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use tracing::debug;

use super::launcher::Launcher;
use super::worker::Workers;
use super::{Cause, Evaluation, Failure, Halt, HaltWatch, Job, Setup, process};
use crate::error::Result;
use crate::spec::Mode;

/// When a scheduler signals everything at once, an evaluator may die before prosrs hears of it.
/// A failure is held this long to see whether it was one of those; longer if it looks like one.
const FAILURE_HOLD: Duration = Duration::from_millis(50);
const SIGNALLED_FAILURE_HOLD: Duration = Duration::from_secs(1);

/// A way to make one attempt at a job. It gives `None` when the attempt was interrupted, and an
/// error when it could not be made at all; the point is to blame for neither.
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

    pub async fn evaluate(
        &self,
        setup: &Setup,
        job: &Job,
        halt: &HaltWatch,
    ) -> Result<Option<Evaluation>> {
        // A signal that came while the driver was proposing or syncing must be heard first.
        tokio::task::yield_now().await;
        let (started, clock) = (Timestamp::now(), Instant::now());
        let mut attempts = 0;
        while halt.current() == Halt::Proceed {
            attempts += 1;
            debug!("evaluation {} starts in slot {}: {}", job.id, job.slot, setup.invocation(job));
            let attempt = match self {
                Self::Process(launcher) => process::attempt(launcher, setup, job, halt).await,
                Self::Workers(workers) => workers.attempt(setup, job, halt).await,
            };
            let Some(reading) = attempt? else { break };
            let seconds = clock.elapsed().as_secs_f64();
            if let Err(failure) = &reading.result {
                if was_interruption(failure, halt).await {
                    break;
                }
                if setup.tries_again(job, attempts, failure) {
                    continue;
                }
            }
            return Ok(Some(Evaluation { reading, attempts, started, seconds }));
        }
        Ok(None)
    }
}

async fn was_interruption(failure: &Failure, halt: &HaltWatch) -> bool {
    match failure.cause {
        Cause::Timeout => false,
        Cause::Signal => {
            tokio::time::timeout(SIGNALLED_FAILURE_HOLD, halt.signalled()).await.is_ok()
        }
        Cause::Other => tokio::time::timeout(FAILURE_HOLD, halt.stopped()).await.is_ok(),
    }
}
