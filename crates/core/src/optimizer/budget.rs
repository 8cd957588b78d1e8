//! What a run may spend, what it has spent, and so when it ends.

use std::time::Duration;

use serde::Serialize;

use super::{Mean, Optimizer, Phase, answer};

/// The stopping rules. The run ends at the first that applies.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Budget {
    pub evaluations: Option<u64>,
    pub iterations: Option<u64>,
    pub steps: Option<u64>,
    pub time: Option<Duration>,
    pub cycles: Option<u64>,
    pub without_gain: Option<u64>,
    pub target: Option<f64>,
}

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

impl Budget {
    pub fn is_unlimited(&self) -> bool {
        *self == Self::default()
    }

    /// The number of evaluations that the run will make, if the budget fixes it.
    pub fn planned_evaluations(&self, n_par: usize) -> Option<u64> {
        let by_iterations = self.iterations.map(|most| most.saturating_mul(n_par as u64));
        self.evaluations.into_iter().chain(by_iterations).min()
    }

    pub fn is_out_of_steps(&self, steps: u64) -> bool {
        self.steps.is_some_and(|most| steps >= most)
    }

    pub fn is_out_of_time(&self, elapsed_seconds: f64) -> bool {
        self.time.is_some_and(|most| elapsed_seconds >= most.as_secs_f64())
    }
}

/// The seconds that `timeout_factor` allows a run, where the best point took `best`.
pub fn time_allowed(factor: f64, best: f64) -> f64 {
    /// Starting a process can take this long on a busy machine, so a run that is slower by less says
    /// nothing about its point.
    const SLACK_SECONDS: f64 = 0.1;
    (factor * best).max(best + SLACK_SECONDS)
}

/// How far a run has come through its budget.
///
/// With early stopping, trials differ in cost. So costs are counted in *full evaluations*: the steps
/// that were run, over those of an evaluation that is not stopped.
#[derive(Clone, Copy)]
pub struct Progress {
    /// The trials that have been handed out.
    pub trials: u64,
    /// How many there will be in the end, by the budget or a forecast, if no more are stopped.
    pub total: Option<u64>,
    /// The full evaluations that early stopping has saved.
    pub saved: u64,
    /// Whether `max_time` will end the run before any other rule does.
    pub is_limited_by_time: bool,
}

impl Progress {
    pub fn trials_left(self) -> Option<u64> {
        Some(self.total?.saturating_sub(self.trials))
    }

    /// In full evaluations.
    pub fn cost_so_far(self) -> u64 {
        self.trials.saturating_sub(self.saved)
    }

    /// In full evaluations.
    pub fn total_cost(self) -> Option<u64> {
        Some(self.total?.saturating_sub(self.saved).max(1))
    }

    /// The share of the budget that is spent. A run with no known end counts as half done.
    pub fn spent_share(self) -> f64 {
        self.total_cost().map_or(0.5, |total| (self.cost_so_far() as f64 / total as f64).min(1.0))
    }

    /// How many trials have so far cost as much as one full evaluation; 1 without early stopping.
    pub fn trials_per_full_evaluation(self) -> f64 {
        self.trials.max(1) as f64 / self.cost_so_far().max(1) as f64
    }
}

impl Optimizer {
    /// How many more trials may be handed out after this much running time, or the rule that
    /// forbids any.
    pub fn allowance(&self, elapsed_seconds: f64) -> Result<u64, Stop> {
        let budget = &self.settings.budget;
        let by_evaluations =
            budget.evaluations.map(|most| most.saturating_sub(self.progress().trials));
        let by_iterations = budget.iterations.map(|most| {
            most.checked_sub(self.iteration()).map_or(0, |to_come| {
                let in_this_one = self.room_in_iteration() as u64;
                to_come.saturating_mul(self.settings.n_par as u64).saturating_add(in_this_one)
            })
        });
        let rules = [
            (Stop::Target, budget.target.is_some_and(|target| self.has_reached(target))),
            (Stop::MaxEvaluations, by_evaluations == Some(0)),
            (Stop::MaxIterations, by_iterations == Some(0)),
            (Stop::MaxSteps, budget.is_out_of_steps(self.history.totals().steps)),
            (Stop::MaxCycles, budget.cycles.is_some_and(|most| self.completed_cycles() >= most)),
            (Stop::MaxTime, budget.is_out_of_time(elapsed_seconds)),
            (
                Stop::MaxWithoutGain,
                budget.without_gain.is_some_and(|most| self.without_gain() >= most),
            ),
        ];
        match rules.into_iter().find(|&(_, applies)| applies) {
            Some((stop, _)) => Err(stop),
            None => Ok(by_evaluations.into_iter().chain(by_iterations).min().unwrap_or(u64::MAX)),
        }
    }

    /// Over instances, the answer's aggregate must reach it by two standard errors.
    fn has_reached(&self, target: f64) -> bool {
        let goal = self.settings.criteria.first_goal();
        let loss = match self.settings.instances {
            None => self
                .best_observation()
                .and_then(|best| best.measurement.objective())
                .map(|it| goal.orient(it)),
            Some(_) => self.feasible_answer().and_then(|answer| {
                let Mean { value, standard_error } = answer.objectives[0];
                Some(goal.orient(value) + 2.0 * standard_error?)
            }),
        };
        loss.is_some_and(|loss| loss <= goal.orient(target))
    }

    /// The evaluations since the last gain.
    pub(super) fn without_gain(&self) -> u64 {
        let revised_after = self.state.search.cycle.revised_after;
        if self.settings.instances.is_none() {
            return answer::evaluations_without_gain(&self.history, revised_after);
        }
        // The race has judged whether a point is better, so a gain is a new answer.
        let count = if self.history.objectives() > 1 { usize::MAX } else { 1 };
        let newest = self.leaders(count).iter().map(|it| it.id).fold(revised_after, u64::max);
        let later = self.history().iter().rev().take_while(|result| result.trial.id > newest);
        later.filter(|it| !matches!(it.trial.phase, Phase::Imported | Phase::Test)).count() as u64
    }

    pub(super) fn progress(&self) -> Progress {
        let budget = &self.settings.budget;
        let totals = self.history.totals();
        let full = u64::from(self.settings.steps.unwrap_or(1));
        // A pending trial that may yet be stopped is taken to save the average.
        let stoppable = self.pending().iter().filter(|trial| trial.may_be_stopped()).count() as u64;
        let saved_steps = (totals.curves * full).saturating_sub(totals.steps);
        let saved_steps = saved_steps + saved_steps / totals.curves.max(1) * stoppable;
        let by_steps = budget.steps.map(|most| most.saturating_add(saved_steps).div_ceil(full));
        let by_count =
            budget.planned_evaluations(self.settings.n_par).into_iter().chain(by_steps).min();
        let by_time = self.state.forecast;
        let awaited = self.pending().iter().filter(|trial| trial.phase != Phase::Test).count();
        Progress {
            trials: (self.history().len() + awaited) as u64 - totals.imported - totals.tests,
            total: by_count.into_iter().chain(by_time).min(),
            saved: saved_steps / full,
            is_limited_by_time: by_time
                .is_some_and(|by_time| by_count.is_none_or(|it| by_time < it)),
        }
    }
}
