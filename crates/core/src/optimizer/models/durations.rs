//! How long an evaluation takes, as a regression of the logarithm of its seconds on position.

use super::{GaussianProcess, Hyperparameters};
use crate::numeric::stats;
use crate::optimizer::context::Context;
use crate::optimizer::history::KnownPoint;

/// Any evaluation costs about this many seconds, however quick its own work.
pub const OVERHEAD: f64 = 0.01;

pub struct DurationModel<'a> {
    pub process: GaussianProcess<'a>,
}

impl<'a> DurationModel<'a> {
    /// `None` if the durations at `points` are unknown, or all the same.
    pub fn fit(
        context: Context<'a>,
        points: &[&'a KnownPoint],
        previous: Option<&Hyperparameters>,
        learns: bool,
    ) -> Option<Self> {
        let log_duration = |&known: &&'a KnownPoint| {
            let cost = context.history.get(known.id())?.measurement.cost;
            // A curve that was stopped tells the pace of its steps.
            let steps = f64::from(cost.steps.unwrap_or(1).max(1));
            Some((known, ((cost.seconds? + OVERHEAD) / steps).ln()))
        };
        let (points, mut logarithms): (Vec<_>, Vec<f64>) =
            points.iter().filter_map(log_duration).unzip();
        let median = stats::median(logarithms.clone());
        logarithms.iter_mut().for_each(|logarithm| *logarithm -= median);
        let process =
            GaussianProcess::regress(context.space, points, logarithms, previous, learns)?;
        Some(Self { process })
    }

    /// The logarithm of each position's duration, less that of the median so far.
    pub fn log_durations(&self, positions: &[&[f64]]) -> Vec<f64> {
        let means = self.process.means(positions);
        means.into_iter().map(|mean| self.process.unwarped(mean)).collect()
    }
}
