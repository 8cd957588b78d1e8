//! The chance that an evaluation fails, as a regression of failure on position.
//!
//! Failures that strike at random go into its nugget, and leave the chance the same everywhere.

use super::data::Data;
use super::{GaussianProcess, Memory, Options};
use crate::numeric::stats;
use crate::optimizer::history::KnownPoint;
use crate::space::Space;

/// It brings the logistic function within 0.01 of the normal distribution function.
const LOGISTIC_SCALE: f64 = 1.7;

/// A position is given up when its chance of success is below this share of the run's own rate.
/// Otherwise a search that has nothing left to gain elsewhere would keep trying the hopeless.
const HOPELESS: f64 = 0.5;

pub struct FailureModel<'a>(GaussianProcess<'a>);

impl<'a> FailureModel<'a> {
    /// `None` unless some of `points` failed and some did not.
    pub fn fit(
        space: &'a Space,
        points: Vec<&'a KnownPoint>,
        memory: Option<&Memory>,
        learns: bool,
    ) -> Option<Self> {
        let failed = points.iter().map(|known| known.loss().is_none().into()).collect();
        let data = Data::of_values(space, &points, failed)?;
        let options = Options { is_noisy: false, learns, without: None };
        GaussianProcess::learn(points, data, memory, options).map(Self)
    }

    /// They fall to 0 where failure is to be expected.
    pub fn chances_of_success(&self, positions: &[&[f64]]) -> Vec<f64> {
        let (model, warp) = (&self.0, &self.0.fit.warp);
        let prediction = model.predict(positions, &[]);
        let least = HOPELESS * (1.0 - stats::mean(&model.data.losses));
        let chance = |(mean, deviation): (&f64, f64)| {
            let deviation = deviation.hypot(warp.nugget(0.5).sqrt());
            let odds = (LOGISTIC_SCALE * (mean - warp.apply(0.5)) / deviation).exp();
            Some(1.0 / (1.0 + odds)).filter(|&chance| chance > least).unwrap_or(0.0)
        };
        prediction.means.iter().zip(model.deviations(&prediction)).map(chance).collect()
    }

    pub fn into_memory(self) -> Memory {
        self.0.memory
    }
}
