//! When a search is over, and which of its pending trials are still to run.

use super::Search;
use crate::optimizer::{Phase, RawTrial, Stop};

impl Search {
    /// The pending trials that the budget still has room for. Those on test instances need none.
    pub fn unfinished(&self) -> Vec<&RawTrial> {
        let pending = self.optimizer.pending().iter();
        let tests = pending.filter(|trial| trial.phase == Phase::Test);
        self.awaited().take(self.room()).chain(tests).collect()
    }

    /// Why the run is over; `None` while there is work left.
    pub fn stop(&self) -> Option<Stop> {
        self.end_of_search().filter(|_| !self.optimizer.owes_tests())
    }

    /// Whether only test instances are left.
    pub fn is_testing(&self) -> bool {
        self.problem.instances.is_some()
            && self.end_of_search().is_some()
            && self.optimizer.owes_tests()
    }

    fn awaited(&self) -> impl Iterator<Item = &RawTrial> {
        self.optimizer.pending().iter().filter(|trial| trial.phase != Phase::Test)
    }

    /// For more results.
    fn room(&self) -> usize {
        let left = |most: u64| most.saturating_sub(self.tally.evaluations).try_into().ok();
        let room = self.settings.budget.evaluations.and_then(left).unwrap_or(usize::MAX);
        if self.is_out_of_time() { 0 } else { room }
    }

    fn end_of_search(&self) -> Option<Stop> {
        let awaits_results = self.awaited().next().is_some();
        if awaits_results && self.room() > 0 {
            return None;
        }
        let cut_short = awaits_results && self.is_out_of_time();
        let stop = self.allowance().err()?;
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
