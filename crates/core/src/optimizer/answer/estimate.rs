//! What the results of one point say of its true objective. No model has a part in it.

use crate::numeric::stats;
use crate::optimizer::history::{History, KnownPoint};
use crate::optimizer::{Goal, Phase};
use crate::space::Point;

/// The best of several finalists is still lucky, by about half a standard error on the benchmarks.
/// That is added to its error in quadrature.
const SELECTION_BIAS: f64 = 0.5;

#[derive(Clone, Debug)]
pub struct Estimate {
    /// The id of the point's first evaluation.
    pub id: u64,
    pub point: Point,
    /// With the user's sign.
    pub objective: f64,
    /// `None` when the point was evaluated once.
    pub standard_error: Option<f64>,
    /// Its successful evaluations.
    pub repeats: usize,
}

impl Estimate {
    /// `None` if no evaluation of the point has succeeded.
    pub(in crate::optimizer) fn of(
        known: &KnownPoint,
        history: &History,
        goal: Goal,
    ) -> Option<Self> {
        let repeats = known.successes().count();
        // The baseline was not repeated for being good, so its first result is as fair as any.
        let is_baseline =
            |(id, _)| history.get(id).is_some_and(|it| it.trial.phase == Phase::Baseline);
        let ((loss, count), bias) = if known.successes().any(is_baseline) {
            ((known.loss()?, repeats), 0.0)
        } else {
            (fair_loss(known)?, SELECTION_BIAS)
        };
        let noise = (repeats > 1).then(|| history.noise_near(known)).flatten();
        Some(Self {
            id: known.id(),
            point: known.point.clone(),
            objective: goal.orient(loss),
            standard_error: noise
                .map(|noise| (noise.standard_error(count) * bias.hypot(1.0)).min(f64::MAX)),
            repeats,
        })
    }

    /// Whether it is better than `other` by over two standard errors of their difference.
    pub(super) fn clearly_beats(&self, other: &Self, goal: Goal) -> bool {
        let lead = goal.orient(other.objective) - goal.orient(self.objective);
        other.standard_error.zip(self.standard_error).is_some_and(|(a, b)| lead > 2.0 * a.hypot(b))
    }
}

/// The mean loss and the number of results in it. A point is repeated because its first result was
/// good, and so probably lucky: that one is left out.
pub fn fair_loss(known: &KnownPoint) -> Option<(f64, usize)> {
    let repeats: Vec<f64> = known.successes().skip(1).map(|(_, loss)| loss).collect();
    if known.is_estimate() {
        None
    } else if repeats.is_empty() {
        Some((known.loss()?, 1))
    } else {
        Some((stats::mean(&repeats), repeats.len()))
    }
}
