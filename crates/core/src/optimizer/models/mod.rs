//! Statistical models of the results, and which points each of them sees.

mod durations;
mod failures;
mod gp;
mod repulsion;
mod surrogate;

use serde::{Deserialize, Serialize};

use super::Part;
use super::context::Context;
use durations::DurationModel;
use failures::FailureModel;
use repulsion::Repulsion;

pub use durations::OVERHEAD;
pub use gp::{GaussianProcess, Hyperparameters, Normal, Options};
pub use surrogate::{Constraint, Surrogate};

/// The most points in a surrogate, and in a model of failures or durations. They keep the cost of a
/// proposal flat however long the run is.
const MOST_POINTS: usize = 256;
const MOST_AUXILIARY_POINTS: usize = 150;
/// The latest pending points are enough to keep a choice away from the others.
const MOST_FANTASIES: usize = 64;

/// The models of one proposal.
pub struct Models<'a> {
    /// It sees every cycle, so a restart cannot lose the best basin.
    pub surrogate: Surrogate<'a>,
    pub failures: Option<FailureModel<'a>>,
    /// Only while time is what limits the run.
    pub durations: Option<DurationModel<'a>>,
    /// `None` while no objective varies.
    pub repulsion: Option<Repulsion<'a>>,
    /// The positions that the surrogate has been told to await.
    awaited: Vec<Vec<f64>>,
}

/// Where the models' last fits ended, and their next ones start.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct LastFits {
    outputs: Vec<Option<Hyperparameters>>,
    failures: Option<Hyperparameters>,
    durations: Option<Hyperparameters>,
}

impl<'a> Models<'a> {
    /// Whether the `count` trials that follow so many end a `period`.
    pub fn is_time_to_learn(trials: u64, count: usize, period: usize) -> bool {
        trials as usize % period + count >= period
    }

    /// Unless it `learns`, it keeps the `last` hyperparameters.
    pub fn fit(context: Context<'a>, last: &LastFits, learns: bool) -> Self {
        let Context { space, settings, history, progress, .. } = context;
        let surrogate = last.surrogate(context, learns);
        let recent = history.recent_points(MOST_AUXILIARY_POINTS);
        let durations = || DurationModel::fit(context, &recent, last.durations.as_ref(), learns);
        let failures = || FailureModel::fit(space, recent.clone(), last.failures.as_ref(), learns);
        let repulsion = surrogate.varying_objectives().next().map(|it| Repulsion::fit(context, it));
        Self {
            durations: progress.is_limited_by_time.then(durations).flatten(),
            failures: settings.tuning.uses(Part::Failures).then(failures).flatten(),
            repulsion,
            awaited: Vec::new(),
            surrogate,
        }
    }

    /// The latest of the positions whose results are yet to come.
    pub fn awaited(&self) -> &[Vec<f64>] {
        &self.awaited[self.awaited.len().saturating_sub(MOST_FANTASIES)..]
    }

    /// Lets the surrogate allow for those of the `awaited` positions that it has not seen.
    pub fn fantasize(&mut self, awaited: &[Vec<f64>]) {
        let unseen = &awaited[self.awaited.len()..];
        for position in &unseen[unseen.len().saturating_sub(MOST_FANTASIES)..] {
            // A result that will probably never come must not set the bar for the others.
            let may_lead = self.is_likely_to_succeed(position);
            self.surrogate.fantasize(position, may_lead);
        }
        self.awaited.extend_from_slice(unseen);
    }

    pub fn is_likely_to_succeed(&self, position: &[f64]) -> bool {
        self.failures.as_ref().is_none_or(|model| model.success_probabilities(&[position])[0] > 0.5)
    }

    pub fn into_last_fits(self) -> LastFits {
        LastFits {
            outputs: self.surrogate.hyperparameters(),
            failures: self.failures.map(|model| model.process.hyperparameters),
            durations: self.durations.map(|model| model.process.hyperparameters),
        }
    }
}

impl LastFits {
    pub fn surrogate<'a>(&self, context: Context<'a>, learns: bool) -> Surrogate<'a> {
        Surrogate::fit(context, &context.history.recent_points(MOST_POINTS), &self.outputs, learns)
    }
}
