//! An optimizer under a problem's stopping rules.

use std::time::Instant;

use serde::Serialize;

use crate::optimizer::{Observation, Optimizer, Outcome, Phase, Settings, Trial};
use crate::spec::{Problem, Schedule};

/// Why a run has finished.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Stop {
    Target,
    MaxEvaluations,
    MaxIterations,
    MaxCycles,
    MaxTime,
    Exhausted,
}

impl Stop {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Target => "the target was reached",
            Self::MaxEvaluations => "max_evaluations was reached",
            Self::MaxIterations => "max_iterations was reached",
            Self::MaxCycles => "max_cycles was reached",
            Self::MaxTime => "max_time was reached",
            Self::Exhausted => "the space is exhausted: every feasible point has been evaluated",
        }
    }
}

/// Running totals, so that no step has to read the whole history.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// Finished in this run; imported rows do not count.
    pub evaluations: u64,
    pub failed: u64,
    pub imported: u64,
    pub last_id: u64,
    pub iteration: u64,
    handed_out_in_iteration: u64,
}

pub struct Search {
    /// Its `run` table holds the settings in force, flags included.
    pub problem: Problem,
    pub optimizer: Optimizer,
    pub tally: Tally,
    pub elapsed_seconds: f64,
    pub optimizer_seconds: f64,
    pub exhausted: bool,
}

impl Search {
    pub fn settings(problem: &Problem) -> Settings {
        let run = &problem.run;
        Settings {
            strategy: run.strategy.unwrap_or_default(),
            goal: problem.objective.goal,
            noise: problem.objective.noise,
            n_par: run.n_par(),
            seed: run.seed.unwrap_or_default(),
            budget: run.evaluation_budget(),
            constants: problem.constants.clone(),
            without: None,
        }
    }

    pub fn fresh(problem: Problem) -> Self {
        let optimizer = Optimizer::new(problem.space.clone(), Self::settings(&problem));
        Self::new(problem, optimizer)
    }

    pub fn new(problem: Problem, optimizer: Optimizer) -> Self {
        let mut tally = Tally::default();
        for Observation { trial, outcome } in optimizer.history() {
            tally.hand_out(trial);
            tally.finish(trial.phase, *outcome);
        }
        optimizer.pending().iter().for_each(|trial| tally.hand_out(trial));
        Self {
            problem,
            optimizer,
            tally,
            elapsed_seconds: 0.0,
            optimizer_seconds: 0.0,
            exhausted: false,
        }
    }

    /// Up to `count` new trials, as far as the stopping rules allow.
    pub fn ask(&mut self, count: usize) -> Vec<Trial> {
        self.timed(Optimizer::digest);
        let Ok(allowed) = self.allowance() else { return Vec::new() };
        let count = count.min(allowed.try_into().unwrap_or(usize::MAX));
        let ask = if self.fills_iterations() { Optimizer::refill } else { Optimizer::ask };
        let trials = self.hand_out(|optimizer| ask(optimizer, count));
        // While results are awaited, one of them may yet call for a repeat.
        self.exhausted = count > 0 && self.optimizer.pending().is_empty();
        trials
    }

    /// Repeats of the leaders, outside the budget.
    pub fn ask_confirmation(&mut self, top: usize, repeats: usize) -> Vec<Trial> {
        self.hand_out(|optimizer| optimizer.ask_confirmation(top, repeats))
    }

    /// The pending trial with this id, or why there is none.
    pub fn pending(&self, id: u64) -> Result<&Trial, String> {
        self.optimizer.pending().iter().find(|trial| trial.id == id).ok_or_else(|| {
            if (1..=self.tally.last_id).contains(&id) {
                format!("evaluation {id} already has a result")
            } else {
                format!("unknown id {id}: no such evaluation has been asked for")
            }
        })
    }

    pub fn tell(&mut self, id: u64, outcome: Outcome) -> Result<(), String> {
        let phase = self.pending(id)?.phase;
        self.timed(|optimizer| optimizer.tell(id, outcome))
            .map_err(|unknown| unknown.to_string())?;
        self.tally.finish(phase, outcome);
        Ok(())
    }

    /// The pending trials that the budget still has room for.
    pub fn unfinished(&self) -> &[Trial] {
        let pending = self.optimizer.pending();
        let room = self
            .problem
            .run
            .max_evaluations
            .map_or(u64::MAX, |most| most.saturating_sub(self.tally.evaluations));
        let room = if self.is_out_of_time() { 0 } else { room.min(pending.len() as u64) };
        &pending[..room as usize]
    }

    /// Why the search is over; `None` while there is work left.
    pub fn stop(&self) -> Option<Stop> {
        let cut_short = self.is_out_of_time() && !self.optimizer.pending().is_empty();
        let stop = self.allowance().err().filter(|_| self.unfinished().is_empty())?;
        Some(if cut_short { Stop::MaxTime } else { stop })
    }

    pub fn is_out_of_time(&self) -> bool {
        self.problem.run.max_time.is_some_and(|limit| self.elapsed_seconds >= limit.0.as_secs_f64())
    }

    /// The evaluator's seed: below 2^31, and different for every id because each step is a
    /// bijection on 31 bits.
    pub fn seed_of(&self, id: u64) -> u32 {
        const MASK: u64 = (1 << 31) - 1;
        let key = self
            .problem
            .run
            .seed
            .unwrap_or_default()
            .wrapping_add(1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            >> 33;
        let mix = |x: u64, odd: u64| ((x ^ (x >> 15)) * odd) & MASK;
        mix(mix(id.wrapping_add(key) & MASK, 0x2c1b_3c6d), 0x297a_2d39) as u32
    }

    /// Whether points are asked for in any number, so that only a full iteration is over.
    fn fills_iterations(&self) -> bool {
        self.problem.run.schedule() == Schedule::Async || self.problem.evaluator.is_none()
    }

    /// How many more trials may be handed out, or the rule that forbids any.
    fn allowance(&self) -> Result<u64, Stop> {
        let (run, tally) = (&self.problem.run, &self.tally);
        let pending = self.optimizer.pending().len() as u64;
        let by_evaluations =
            run.max_evaluations.map(|most| most.saturating_sub(tally.evaluations + pending));
        let by_iterations = run.max_iterations.map(|most| {
            let n_par = run.n_par() as u64;
            let is_open = (1..=most).contains(&tally.iteration) && self.fills_iterations();
            let in_this_one =
                if is_open { n_par.saturating_sub(tally.handed_out_in_iteration) } else { 0 };
            most.saturating_sub(tally.iteration).saturating_mul(n_par).saturating_add(in_this_one)
        });
        let (goal, best) = (self.problem.objective.goal, self.optimizer.best_observation());
        let meets =
            |target| best.is_some_and(|best| goal.orient(best.objective) <= goal.orient(target));
        let rules = [
            (Stop::Target, run.target.is_some_and(meets)),
            (Stop::MaxEvaluations, by_evaluations == Some(0)),
            (Stop::MaxIterations, by_iterations == Some(0)),
            (
                Stop::MaxCycles,
                run.max_cycles.is_some_and(|most| self.optimizer.completed_cycles() >= most),
            ),
            (Stop::MaxTime, self.is_out_of_time()),
            (Stop::Exhausted, self.exhausted),
        ];
        match rules.into_iter().find(|&(_, applies)| applies) {
            Some((stop, _)) => Err(stop),
            None => Ok(by_evaluations.into_iter().chain(by_iterations).min().unwrap_or(u64::MAX)),
        }
    }

    fn hand_out(&mut self, ask: impl FnOnce(&mut Optimizer) -> Vec<Trial>) -> Vec<Trial> {
        let trials = self.timed(ask);
        trials.iter().for_each(|trial| self.tally.hand_out(trial));
        trials
    }

    fn timed<T>(&mut self, step: impl FnOnce(&mut Optimizer) -> T) -> T {
        let clock = Instant::now();
        let result = step(&mut self.optimizer);
        self.optimizer_seconds += clock.elapsed().as_secs_f64();
        result
    }
}

impl Tally {
    fn hand_out(&mut self, trial: &Trial) {
        self.last_id = self.last_id.max(trial.id);
        if trial.iteration > self.iteration {
            (self.iteration, self.handed_out_in_iteration) = (trial.iteration, 0);
        }
        self.handed_out_in_iteration += u64::from(trial.iteration == self.iteration);
    }

    fn finish(&mut self, phase: Phase, outcome: Outcome) {
        if phase == Phase::Imported {
            self.imported += 1;
        } else {
            self.evaluations += 1;
            self.failed += u64::from(outcome.value().is_none());
        }
    }
}
