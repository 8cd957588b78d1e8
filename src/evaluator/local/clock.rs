//! Time limits that do not run while prosrs is suspended.
//!
//! During Ctrl-Z, a frozen container or a paused virtual machine the system's clock goes on, while
//! an evaluator is frozen too, or is blocked on a pipe that nobody reads. No signal announces all
//! of these, so a wait is made in slices, and a slice that ends much too late does not count.

use std::time::Duration;

use tokio::time::{Instant, sleep};

/// A suspension can use up one slice at most, so a limit is cut into at least this many.
const SLICES: u32 = 20;
const SHORTEST_SLICE: Duration = Duration::from_millis(10);
const LONGEST_SLICE: Duration = Duration::from_secs(1);
/// A timer that is later than this was suspended, or starved so badly that its evaluator was too.
const LATENESS: Duration = Duration::from_millis(100);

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

/// Resolves to the time limit once it has passed, and never if there is none.
pub async fn expiry(limit: Option<Duration>) -> Duration {
    let Some(limit) = limit else { return std::future::pending().await };
    sleep_awake(limit).await;
    limit
}
