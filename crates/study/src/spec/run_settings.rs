//! The settings of a run as they are in force: the file, the flags and the defaults, resolved once.

use std::path::PathBuf;
use std::time::Duration;

use super::{RunTable, Schedule};
use crate::optimizer::Strategy;

#[derive(Clone, Debug)]
pub struct RunSettings {
    pub n_par: usize,
    /// On the batch schedule it is at most `n_par`, since no more points are ever out.
    pub max_concurrent: usize,
    pub schedule: Schedule,
    pub strategy: Strategy,
    /// `None` until a run starts and draws one, and for a run whose record of it was lost.
    pub seed: Option<u64>,
    pub warm_start: Option<PathBuf>,
    pub warm_start_objective: Option<String>,
    /// `None` lets the limit follow the run's own rate of failure.
    pub max_consecutive_failures: Option<u64>,
    pub budget: Budget,
}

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

impl RunSettings {
    /// Fills in the defaults of whatever is not `given`.
    pub(super) fn resolve(given: RunTable) -> Self {
        let (n_par, schedule) = (given.n_par_or_cores(), given.schedule.unwrap_or_default());
        let max_concurrent = given.max_concurrent.unwrap_or(n_par);
        Self {
            n_par,
            max_concurrent: match schedule {
                Schedule::Batch => max_concurrent.min(n_par),
                Schedule::Async => max_concurrent,
            },
            schedule,
            strategy: given.strategy.unwrap_or_default(),
            seed: given.seed,
            warm_start: given.warm_start,
            warm_start_objective: given.warm_start_objective,
            max_consecutive_failures: given.max_consecutive_failures,
            budget: Budget {
                evaluations: given.max_evaluations,
                iterations: given.max_iterations,
                steps: given.max_steps,
                time: given.max_time.map(|time| time.0),
                cycles: given.max_cycles,
                without_gain: given.max_without_gain,
                target: given.target,
            },
        }
    }

    /// The number of evaluations that the run will make, if the budgets tell.
    pub fn planned_evaluations(&self) -> Option<u64> {
        let Budget { evaluations, iterations, .. } = self.budget;
        let by_iterations = iterations.map(|most| most.saturating_mul(self.n_par as u64));
        evaluations.into_iter().chain(by_iterations).min()
    }
}

impl Budget {
    pub fn is_unlimited(&self) -> bool {
        *self == Self::default()
    }
}
