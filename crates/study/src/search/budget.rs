//! The rules that end a search.

use serde::Serialize;

use super::Search;
use crate::optimizer::RawTrial;

/// Why a run has finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// An evaluation has reached `target`.
    Target,
    /// `max_evaluations` have been made.
    MaxEvaluations,
    /// `max_iterations` have been made.
    MaxIterations,
    /// `max_steps` have run.
    MaxSteps,
    /// `max_cycles` have ended.
    MaxCycles,
    /// `max_time` has passed.
    MaxTime,
    /// `max_without_gain` evaluations in a row have brought no gain.
    MaxWithoutGain,
    /// Every feasible point has been evaluated.
    Exhausted,
    /// No new point could be found, but there may be one.
    Stalled,
}

impl Stop {
    /// The reason as a clause, such as "max_time was reached".
    pub fn describe(self) -> &'static str {
        match self {
            Self::Target => "the target was reached",
            Self::MaxEvaluations => "max_evaluations was reached",
            Self::MaxIterations => "max_iterations was reached",
            Self::MaxSteps => "max_steps was reached",
            Self::MaxCycles => "max_cycles was reached",
            Self::MaxTime => "max_time was reached",
            Self::MaxWithoutGain => "max_without_gain was reached",
            Self::Exhausted => "the space is exhausted: every feasible point has been evaluated",
            Self::Stalled => "no new feasible point could be found, though some may exist",
        }
    }
}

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
        self.settings.budget.time.is_some_and(|limit| self.elapsed_seconds >= limit.as_secs_f64())
    }

    /// How many more trials may be handed out, or the rule that forbids any.
    pub(super) fn allowance(&self) -> Result<u64, Stop> {
        let (budget, optimizer) = (&self.settings.budget, &self.optimizer);
        let handed_out = self.tally.evaluations + optimizer.pending().len() as u64;
        let by_evaluations = budget.evaluations.map(|most| most.saturating_sub(handed_out));
        let by_iterations = budget.iterations.map(|most| {
            most.checked_sub(optimizer.iteration()).map_or(0, |to_come| {
                let in_this_one = optimizer.room_in_iteration() as u64;
                to_come.saturating_mul(self.settings.n_par as u64).saturating_add(in_this_one)
            })
        });
        let (goal, best) =
            (self.problem.objective.criteria.first_goal(), self.optimizer.best_observation());
        let meets =
            |target| best.is_some_and(|best| goal.orient(best.objective) <= goal.orient(target));
        let rules = [
            (Stop::Target, budget.target.is_some_and(meets)),
            (Stop::MaxEvaluations, by_evaluations == Some(0)),
            (Stop::MaxIterations, by_iterations == Some(0)),
            (Stop::MaxSteps, budget.steps.is_some_and(|most| self.tally.steps >= most)),
            (
                Stop::MaxCycles,
                budget.cycles.is_some_and(|most| self.optimizer.completed_cycles() >= most),
            ),
            (Stop::MaxTime, self.is_out_of_time()),
            (Stop::MaxWithoutGain, optimizer.is_out_of_patience()),
            (Stop::Exhausted, self.exhausted),
        ];
        match rules.into_iter().find(|&(_, applies)| applies) {
            Some((stop, _)) => Err(stop),
            None => Ok(by_evaluations.into_iter().chain(by_iterations).min().unwrap_or(u64::MAX)),
        }
    }
}
