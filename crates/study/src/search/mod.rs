//! An optimizer under a problem's stopping rules.

mod answer;
mod bound_hint;
mod comparison;
mod forecast;
mod summary;

use std::time::Instant;

use serde::Serialize;

use crate::measurement::{Measurement, Status};
use crate::optimizer::{Observation, Optimizer, Phase, RawTrial, Settings, State, Steps};
use crate::readout::Resource;
use crate::spec::{Problem, RunSettings};

pub use answer::Answer;
pub use summary::{Parameters, Summary, Trial};

/// Why a run has finished.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Stop {
    Target,
    MaxEvaluations,
    MaxIterations,
    MaxSteps,
    MaxCycles,
    MaxTime,
    MaxWithoutGain,
    Exhausted,
    /// No new point could be found, but there may be one.
    Stalled,
}

impl Stop {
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

/// Running totals, so that no step has to read the whole history.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// Finished in this run; imported rows do not count.
    pub evaluations: u64,
    pub failed: u64,
    /// Those that were stopped early, and the steps that all the evaluations count as.
    pub stopped: u64,
    pub steps: u64,
    /// The sum of their durations.
    pub seconds: f64,
    pub imported: u64,
    /// Among either kind: those that the user has withdrawn, and those that a change has left
    /// outside the space.
    pub discarded: u64,
    pub outside: u64,
}

/// The one path from a problem to its points. `run`, `ask`, `Study` and `bench` all go through it.
pub struct Search {
    pub problem: Problem,
    pub settings: RunSettings,
    pub optimizer: Optimizer,
    pub tally: Tally,
    pub elapsed_seconds: f64,
    pub optimizer_seconds: f64,
    /// The latest request found no point to hand out, and no result was awaited.
    pub exhausted: bool,
}

impl Search {
    pub fn optimizer_settings(problem: &Problem, settings: &RunSettings) -> Settings {
        Settings {
            strategy: settings.strategy,
            criteria: problem.objective.criteria.clone(),
            noise: problem.objective.noise,
            n_par: settings.n_par,
            seed: settings.seed.unwrap_or_default(),
            budget: settings.planned_evaluations(),
            steps: (problem.early_stopping.as_ref())
                .map(|spec| Steps { whole: spec.config.steps, budget: settings.budget.steps }),
            patience: settings.budget.without_gain,
            timed_objective: problem.objective.minimizing(Resource::WallTime),
            constants: problem.constants.clone(),
            without: None,
        }
    }

    pub fn fresh(problem: Problem, settings: RunSettings) -> Self {
        let optimizer =
            Optimizer::new(problem.space.clone(), Self::optimizer_settings(&problem, &settings));
        Self::new(problem, settings, optimizer)
    }

    pub fn new(problem: Problem, settings: RunSettings, optimizer: Optimizer) -> Self {
        let mut tally = Tally::default();
        for Observation { trial, measurement, .. } in optimizer.history() {
            tally.count(trial.phase, measurement);
        }
        Self {
            problem,
            settings,
            optimizer,
            tally,
            elapsed_seconds: 0.0,
            optimizer_seconds: 0.0,
            exhausted: false,
        }
    }

    /// A whole new iteration, for the batch schedule. One that came out short is not filled up.
    pub fn ask_batch(&mut self) -> Vec<RawTrial> {
        self.optimizer.close_idle_iteration();
        self.ask(self.settings.n_par)
    }

    /// Up to `count` new trials, as far as the stopping rules allow. They fill up the current
    /// iteration before they begin another.
    pub fn ask(&mut self, count: usize) -> Vec<RawTrial> {
        self.timed(Optimizer::advance);
        let Ok(allowed) = self.allowance() else { return Vec::new() };
        let count = count.min(allowed.try_into().unwrap_or(usize::MAX));
        let left = forecast::evaluations_left(self).map(|left| left.max(count as u64));
        self.optimizer.forecast(left);
        let trials = self.timed(|optimizer| optimizer.ask(count));
        // While results are awaited, one of them may yet call for a repeat.
        self.exhausted = count > 0 && self.optimizer.pending().is_empty();
        trials
    }

    /// Repeats of the leaders, outside the budget.
    pub fn ask_confirmation(&mut self, top: usize, repeats: usize) -> Vec<RawTrial> {
        self.timed(|optimizer| optimizer.ask_confirmation(top, repeats))
    }

    /// The pending trial with this id, or why there is none.
    pub fn pending(&self, id: u64) -> Result<&RawTrial, String> {
        pending(self.optimizer.state(), id)
    }

    pub fn tell(&mut self, id: u64, measurement: Measurement) -> Result<(), String> {
        self.tally.count(self.pending(id)?.phase, &measurement);
        self.timed(|optimizer| optimizer.tell(id, measurement))
            .map_err(|unknown| unknown.to_string())
    }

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

    pub fn seed_of(&self, id: u64) -> u32 {
        seed_of(self.settings.seed, id)
    }

    /// How many more trials may be handed out, or the rule that forbids any.
    fn allowance(&self) -> Result<u64, Stop> {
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

    fn timed<T>(&mut self, step: impl FnOnce(&mut Optimizer) -> T) -> T {
        let clock = Instant::now();
        let result = step(&mut self.optimizer);
        self.optimizer_seconds += clock.elapsed().as_secs_f64();
        result
    }
}

impl Tally {
    pub(crate) fn count(&mut self, phase: Phase, measurement: &Measurement) {
        self.discarded += u64::from(measurement.status() == Status::Discarded);
        if phase == Phase::Imported {
            self.imported += 1;
        } else {
            self.evaluations += 1;
            self.failed += u64::from(measurement.is_failure());
            self.stopped += u64::from(measurement.status() == Status::Stopped);
            self.seconds += measurement.cost.seconds.unwrap_or(0.0);
            self.steps += u64::from(measurement.cost.steps.unwrap_or(0));
        }
    }
}

/// The pending trial with this id, or why there is none.
pub(crate) fn pending(state: &State, id: u64) -> Result<&RawTrial, String> {
    state.pending().iter().find(|trial| trial.id == id).ok_or_else(|| {
        if (1..=state.last_id()).contains(&id) {
            format!("evaluation {id} already has a result")
        } else {
            format!("unknown id {id}: no such evaluation has been asked for")
        }
    })
}

/// The evaluator's seed: below 2^31, and different for every id because each step is a bijection
/// on 31 bits.
pub(crate) fn seed_of(run_seed: Option<u64>, id: u64) -> u32 {
    const MASK: u64 = (1 << 31) - 1;
    let key =
        run_seed.unwrap_or_default().wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33;
    let mix = |x: u64, odd: u64| ((x ^ (x >> 15)) * odd) & MASK;
    mix(mix(id.wrapping_add(key) & MASK, 0x2c1b_3c6d), 0x297a_2d39) as u32
}
