//! A point that has been evaluated.

use super::evidence::Outcome;
use crate::numeric::stats;
use crate::space::{Point, Slack};

/// One evaluated point, with all its results.
pub struct KnownPoint {
    pub point: Point,
    /// Where it is in the unit cube.
    pub position: Vec<f64>,
    /// Ids in ascending order, each with its outcome, or `None` for a failure.
    pub(super) results: Vec<(u64, Option<Outcome>)>,
    pub(super) is_imputed: bool,
}

impl KnownPoint {
    /// The id of its first evaluation.
    pub fn id(&self) -> u64 {
        self.results[0].0
    }

    /// Whether it has only been cut short, so that its one loss is a stand-in. Such a point informs
    /// the models, but is neither repeated nor the answer.
    pub fn is_imputed(&self) -> bool {
        self.is_imputed
    }

    /// Whether every evaluation of it has failed.
    pub fn has_failed(&self) -> bool {
        self.successes().next().is_none()
    }

    /// Whether some evaluation of it has run to its end and succeeded.
    pub fn is_measured(&self) -> bool {
        !self.is_imputed && !self.has_failed()
    }

    /// Replaces or removes its stand-in, unless it has a true result.
    pub(super) fn impute(&mut self, id: u64, outcome: Option<Outcome>) {
        if self.is_imputed || self.results.is_empty() {
            self.is_imputed = outcome.is_some();
            self.results = Vec::from_iter(outcome.map(|outcome| (id, Some(outcome))));
        }
    }

    /// How often it was evaluated, failures included.
    pub fn evaluations(&self) -> usize {
        self.results.len()
    }

    /// The id and outcome of each successful evaluation.
    pub fn successes(&self) -> impl DoubleEndedIterator<Item = (u64, &Outcome)> {
        self.results.iter().filter_map(|(id, outcome)| Some((*id, outcome.as_ref()?)))
    }

    /// Every value that it has given for one output.
    pub fn values(&self, output: usize) -> Vec<f64> {
        self.successes().filter_map(|(_, outcome)| outcome.get(output)).collect()
    }

    /// The mean of [`Self::values`], if there are any.
    pub fn mean(&self, output: usize) -> Option<f64> {
        match &self.results[..] {
            [(_, only)] => only.as_ref()?.get(output),
            _ => Some(stats::mean(&self.values(output))).filter(|mean| !mean.is_nan()),
        }
    }

    /// The mean loss in the first objective.
    pub fn loss(&self) -> Option<f64> {
        self.mean(0)
    }

    /// By how much its results break the limits on average; `None` if they meet them all. They must
    /// do so both with and without the first result, which may have been lucky.
    pub fn violation(&self) -> Option<f64> {
        let limits = self.successes().next()?.1.slacks.len();
        let violation = |skipped: usize| {
            let outcomes = || self.successes().skip(skipped).map(|(_, outcome)| outcome);
            let means = (0..limits).map(|limit| Slack::mean(outcomes().map(|it| it.slacks[limit])));
            means.filter(|slack| !slack.is_met()).map(Slack::shortfall).reduce(|a, b| a + b)
        };
        let is_repeated = self.successes().nth(1).is_some();
        if is_repeated { violation(1).or_else(|| violation(0)) } else { violation(0) }
    }
}
