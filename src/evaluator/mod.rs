//! A point in, an outcome out. Processes and persistent workers sit behind one seam, [`Backend`].

mod capture;
mod child;
mod deck;
mod descriptors;
mod diagnose;
mod explain;
mod halt;
mod launcher;
mod outcome;
mod output;
mod process;
mod recipe;
mod slots;
mod watchdog;
mod worker;

use std::path::Path;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use tracing::{debug, warn};

use crate::error::Result;
use crate::spec::Mode;
use launcher::Launcher;
use slots::Slots;
use worker::Workers;

pub use halt::{Halt, HaltWatch};
pub use outcome::{Cause, Evaluation, Failure, Reading};
pub use recipe::{Job, Recipe};
pub use slots::Slot;

/// When a scheduler signals everything at once, an evaluator may die before prosrs hears of it.
/// A failure is held this long to see whether it was one of those; longer if it looks like one.
const FAILURE_HOLD: Duration = Duration::from_millis(50);
const SIGNALLED_FAILURE_HOLD: Duration = Duration::from_secs(1);

pub struct Evaluator {
    recipe: Recipe,
    backend: Backend,
    slots: Slots,
}

/// A way to make one attempt at a job. It gives `None` when the attempt was interrupted, and an
/// error when it could not be made at all; the point is to blame for neither.
enum Backend {
    Process(Launcher),
    Workers(Workers),
}

impl Evaluator {
    /// `lock` names a file that stays locked until the last evaluator is gone.
    pub fn new(recipe: Recipe, concurrency: usize, lock: &Path) -> Result<Self> {
        let launcher = Launcher::new(&recipe, concurrency, lock)?;
        let backend = match recipe.spec.mode {
            Mode::Process => Backend::Process(launcher),
            Mode::Persistent => Backend::Workers(Workers::new(launcher)),
        };
        Ok(Self { recipe, backend, slots: Slots::new(concurrency) })
    }

    pub fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    pub fn grace(&self) -> Duration {
        self.recipe.spec.grace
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
        let (started, clock) = (Timestamp::now(), Instant::now());
        let mut attempts = 0;
        while halt.current() == Halt::Proceed {
            attempts += 1;
            debug!(
                "evaluation {} starts in slot {}: {}",
                job.id,
                job.slot,
                self.recipe.invocation(job)
            );
            let attempt = match &self.backend {
                Backend::Process(launcher) => {
                    process::attempt(launcher, &self.recipe, job, halt).await
                }
                Backend::Workers(workers) => workers.attempt(&self.recipe, job, halt).await,
            };
            let Some(reading) = attempt? else { break };
            let seconds = clock.elapsed().as_secs_f64();
            if let Err(failure) = &reading.result {
                if was_interruption(failure, halt).await {
                    break;
                }
                if attempts <= self.recipe.spec.retries {
                    warn!("evaluation {} will be tried again: {}", job.id, failure.message());
                    continue;
                }
            }
            return Ok(Some(Evaluation { reading, attempts, started, seconds }));
        }
        Ok(None)
    }

    /// Lets go of whatever outlives a single evaluation.
    pub async fn close(&self) {
        if let Backend::Workers(workers) = &self.backend {
            workers.dismiss(self.recipe.spec.grace).await;
        }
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
