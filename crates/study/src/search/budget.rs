//! When a search is over, and which of its pending trials are still to run.

use super::Search;
use crate::optimizer::{RawTrial, Stop};

impl Search {
    /// The pending trials that the budget still has room for.
    pub fn unfinished(&self) -> &[RawTrial] {
        let pending = self.optimizer.pending();
        let room = self
            .settings
            .budget
            .evaluations
            .map_or(u64::MAX, |most| most.saturating_sub(self.tally.evaluations));
        let room = if self.is_out_of_time() { 0 } else { room.min(pending.len() as u64) };
        &pending[..room as usize]
    }

    /// Why the search is over; `None` while there is work left.
    pub fn stop(&self) -> Option<Stop> {
        let cut_short = self.is_out_of_time() && !self.optimizer.pending().is_empty();
        let stop = self.allowance().err().filter(|_| self.unfinished().is_empty())?;
        Some(match stop {
            _ if cut_short => Stop::MaxTime,
            Stop::Exhausted if !self.optimizer.has_exhausted_space() => Stop::Stalled,
            stop => stop,
        })
    }

    pub fn is_out_of_time(&self) -> bool {
        self.settings.budget.is_out_of_time(self.elapsed_seconds)
    }

    /// How many more trials may be handed out, or the rule that forbids any.
    pub(super) fn allowance(&self) -> Result<u64, Stop> {
        let allowed = self.optimizer.allowance(self.elapsed_seconds)?;
        if self.exhausted { Err(Stop::Exhausted) } else { Ok(allowed) }
    }
}
