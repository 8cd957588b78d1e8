//! Time limits that do not run while prosrs is suspended.
//!
//! During Ctrl-Z, a frozen container or a paused virtual machine the system's clock goes on, while
//! an evaluator is frozen too, or is blocked on a pipe that nobody reads. No signal announces all
//! of these, so a wait is made in slices, and a slice that ends much too late does not count.

use std::time::Duration;

use nix::unistd::Pid;
use tokio::time::{Instant, sleep};

use crate::evaluator::meter::Allowance;
use crate::evaluator::{Failure, Job, Setup};
use crate::spec::Mode;

/// A suspension can use up one slice at most, so a limit is cut into at least this many.
const SLICES: u32 = 20;
const SHORTEST_SLICE: Duration = Duration::from_millis(10);
const LONGEST_SLICE: Duration = Duration::from_secs(1);
/// A timer that is later than this was suspended, or starved so badly that its evaluator was too.
const LATENESS: Duration = Duration::from_millis(100);
/// How often the limit of `timeout_factor` is looked at, since another result may tighten it.
const CUTOFF_POLL: Duration = Duration::from_millis(100);

/// Resolves once prosrs has been awake for `length`.
pub async fn sleep_awake(length: Duration) {
    let (slice, mut left) = ((length / SLICES).clamp(SHORTEST_SLICE, LONGEST_SLICE), length);
    while !left.is_zero() {
        let (planned, began) = (slice.min(left), Instant::now());
        sleep(planned).await;
        let slept = began.elapsed();
        if slept <= planned + LATENESS {
            left = left.saturating_sub(slept);
        }
    }
}

/// Resolves once an attempt has run for too long, and never if it has no limit. `timeout` runs from
/// now, and that of `timeout_factor` from when the work has `begun`. `leader` is the process that
/// prosrs has started.
pub async fn expiry(
    setup: &Setup,
    job: &Job,
    leader: Option<Pid>,
    begun: impl Future<Output = ()>,
) -> Failure {
    let timeout = async {
        let limit = setup.spec.timeout?;
        sleep_awake(limit).await;
        Some(Failure::timeout(limit))
    };
    let cut = async {
        begun.await;
        match job.cap {
            Some(cap) if setup.cpu_cap(job).is_some() => {
                let allowance = match setup.spec.mode {
                    Mode::Process => Allowance::under_wrapper(leader?, cap),
                    Mode::Persistent => Allowance::of_worker(leader?, cap),
                };
                while let Some(pause) = allowance.lasts_for() {
                    sleep(pause).await;
                }
            }
            Some(cap) => sleep_awake(cap).await,
            None if setup.cutoff.is_set() => return Some(cutoff(setup, job).await),
            None => {}
        }
        job.cap.map(Failure::at_cap)
    };
    tokio::select! {
        Some(failure) = timeout => failure,
        Some(failure) = cut => failure,
        else => std::future::pending().await,
    }
}

async fn cutoff(setup: &Setup, job: &Job) -> Failure {
    let mut waited = Duration::ZERO;
    loop {
        let pause = match setup.cutoff.limit(&job.point) {
            Some(limit) if waited >= limit => return Failure::cut_short(waited),
            Some(limit) => CUTOFF_POLL.min(limit - waited),
            None => CUTOFF_POLL,
        };
        sleep_awake(pause).await;
        waited += pause;
    }
}
