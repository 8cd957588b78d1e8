//! One run of the optimizer on a test problem, on a simulated clock.

use nix::time::ClockId;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::Problem;
use crate::numeric::stats;
use crate::optimizer::{
    Constants, Estimate, Goal, Ingredient, Noise, Optimizer, Outcome, Settings, Strategy, Trial,
};

#[derive(Clone)]
pub struct Plan {
    pub strategy: Strategy,
    pub without: Option<Ingredient>,
    pub n_par: usize,
    pub evaluations: u64,
    /// Refill each slot as it frees. Durations are log-normal, with σ = 1.
    pub is_async: bool,
    /// Ask for the answer after every `n_par` results, not only at the end.
    pub is_traced: bool,
}

/// How a run stood after some evaluations.
#[derive(Clone, Copy)]
pub struct Run {
    pub evaluations: u64,
    /// Of the optimizer's own answer; infinite if every evaluation failed.
    pub regret: f64,
    /// Whether the truth is within two standard errors of the answer's objective.
    pub is_covered: bool,
    pub failures: u64,
    /// The processor time so far, on all threads, less that of tracing.
    pub seconds: f64,
}

/// The run at its end, preceded by its earlier standings if it is traced.
pub fn simulate(problem: &Problem, plan: &Plan, seed: u64) -> Vec<Run> {
    let settings = Settings {
        strategy: plan.strategy,
        goal: Goal::Minimize,
        noise: Noise::Auto,
        n_par: plan.n_par,
        seed,
        budget: Some(plan.evaluations),
        constants: Constants::default(),
        without: plan.without,
    };
    let (mut optimizer, rng) = (
        Optimizer::new(problem.space.clone(), settings),
        &mut ChaCha8Rng::seed_from_u64(seed ^ 0x5eed),
    );
    // Problems that shared their noise would be lucky or unlucky together.
    rng.set_stream(
        problem.name.bytes().fold(0, |hash, byte| hash.wrapping_mul(31) ^ u64::from(byte)),
    );
    let mut running: Vec<(f64, Trial)> = Vec::new();
    let (mut now, mut failures, mut runs) = (0.0, 0, Vec::new());
    let mut started = cpu_seconds();
    for evaluations in 1..=plan.evaluations {
        if plan.is_async || running.is_empty() {
            let count = (plan.evaluations - evaluations + 1).min(plan.n_par as u64) as usize
                - running.len();
            let trials = optimizer.refill(count).into_iter();
            running.extend(
                trials.map(|trial| (now + rng.sample::<f64, _>(StandardNormal).exp(), trial)),
            );
        }
        let Some(next) = stats::least(running.iter().map(|&(end, _)| end)) else { break };
        let (end, trial) = running.swap_remove(next);
        let value = problem.evaluate(&trial.point, rng);
        (now, failures) = (end, failures + u64::from(value.is_nan()));
        optimizer.tell(trial.id, Outcome::Value(value)).expect("a running trial is pending");

        let is_last = evaluations == plan.evaluations;
        if is_last || plan.is_traced && evaluations % plan.n_par as u64 == 0 {
            let paused = cpu_seconds();
            let answer = optimizer.leaders(1).pop();
            if !is_last {
                started += cpu_seconds() - paused;
            }
            let regret = answer
                .as_ref()
                .and_then(|answer| problem.regret(&answer.point))
                .unwrap_or(f64::INFINITY);
            let is_covered = answer.is_some_and(|answer| covers(&answer, problem));
            runs.push(Run {
                evaluations,
                regret: regret.max(0.0),
                is_covered,
                failures,
                seconds: cpu_seconds() - started,
            });
        }
    }
    runs
}

fn covers(answer: &Estimate, problem: &Problem) -> bool {
    (answer.objective - problem.truth(&answer.point)).abs()
        <= 2.0 * answer.standard_error.unwrap_or(0.0)
}

fn cpu_seconds() -> f64 {
    ClockId::CLOCK_PROCESS_CPUTIME_ID
        .now()
        .map_or(f64::NAN, |time| std::time::Duration::from(time).as_secs_f64())
}
