//! How many open files each evaluator can be given.

use nix::sys::resource::{Resource, getrlimit, setrlimit};

/// For the log, the locks, the runtime and a launch in progress.
const RESERVED: usize = 48;

/// Up to `wanted` for each of `concurrency` evaluators. The soft limit is raised only as far as
/// that needs, since evaluators inherit it.
pub fn per_evaluator(concurrency: usize, wanted: usize) -> usize {
    let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) else { return wanted };
    let raised = hard.min((RESERVED + wanted * concurrency) as _);
    let limit = if raised > soft && setrlimit(Resource::RLIMIT_NOFILE, raised, hard).is_ok() {
        raised
    } else {
        soft
    };
    (usize::try_from(limit).unwrap_or(usize::MAX).saturating_sub(RESERVED) / concurrency)
        .min(wanted)
}
