//! The probability that an evaluation succeeds, from a regression of failure on position.
//!
//! Failures that strike at random go into its nugget, and leave the probability the same everywhere.

use super::{GaussianProcess, Hyperparameters, Normal};
use crate::numeric::{normal, stats};
use crate::optimizer::history::{KnownPoint, subset};
use crate::space::Space;

pub struct FailureModel<'a> {
    pub process: GaussianProcess<'a>,
    /// The highest probability at the points that succeeded: near 1 if failures have a region of their
    /// own, and the run's success rate if they strike at random.
    pub best_probability: f64,
}

impl<'a> FailureModel<'a> {
    /// `None` unless some of `points` failed and some did not.
    pub fn fit(
        space: &'a Space,
        points: Vec<&'a KnownPoint>,
        previous: Option<&Hyperparameters>,
        learns: bool,
    ) -> Option<Self> {
        let failed = Vec::from_iter(points.iter().map(|known| f64::from(known.has_failed())));
        let mut successes = points.clone();
        successes.retain(|known| !known.has_failed());
        let process = GaussianProcess::regress(space, points, failed, previous, learns)?;
        let model = Self { process, best_probability: 1.0 };
        let probabilities = model.success_probabilities(&subset::positions(&successes));
        Some(Self { best_probability: stats::extremes(probabilities).1, ..model })
    }

    /// The probability that the regressed indicator is below ½.
    pub fn success_probabilities(&self, positions: &[&[f64]]) -> Vec<f64> {
        let half = self.process.warped(0.5);
        let nugget = self.process.nugget_at(half).sqrt();
        let probability =
            |Normal { mean, deviation }| normal::cdf((half - mean) / deviation.hypot(nugget));
        self.process.predict(positions).into_iter().map(probability).collect()
    }
}
