//! What the stopped curves would have come to.
//!
//! An early value is on another scale than a result, so it is quantile-mapped: a curve that stood
//! third among those that went on from its rung is given the third best of their results. Rungs
//! are taken from the last to the first, so that those results may be estimates themselves.

use super::correlation::RankCorrelation;
use super::rule::extrapolated_loss;
use super::{TrialCurve, TrialState};

/// A rung keeps its estimates at a lower correlation than it takes to stop a curve there. Without
/// them the search would go back to the same poor places.
const LEAST_CORRELATION: f64 = 0.75;

/// For each trial that was stopped, a loss above the best result, unless its rung has since been
/// found to say nothing of results. `None` for the others.
pub fn estimates(trials: &[TrialCurve]) -> Vec<Option<f64>> {
    let mut losses: Vec<Option<f64>> = trials.iter().map(TrialCurve::result).collect();
    let Some(best) = losses.iter().flatten().copied().reduce(f64::min) else { return losses };
    let is_stopped = |trial: &TrialCurve| trial.state == TrialState::Stopped;
    let rungs = trials.iter().map(|trial| trial.curve.rungs_reached()).max().unwrap_or(0);
    for rung in (0..rungs).rev() {
        if RankCorrelation::at(rung, trials).is_none_or(|it| it.coefficient < LEAST_CORRELATION) {
            continue;
        }
        let known = trials.iter().zip(&losses);
        let map = QuantileMap::new(
            known.filter_map(|(trial, &loss)| Some((extrapolated_loss(trial, rung)?, loss?))),
        );
        for (trial, loss) in trials.iter().zip(&mut losses) {
            if is_stopped(trial) && trial.curve.rungs_reached() == rung + 1 {
                let estimate = extrapolated_loss(trial, rung).map(|loss| map.at(loss));
                *loss = estimate.filter(|it| it.is_finite()).map(|it| it.max(best.next_up()));
            }
        }
    }
    trials.iter().zip(losses).map(|(trial, loss)| loss.filter(|_| is_stopped(trial))).collect()
}

/// The rising line through the pairs of equal rank in two samples.
struct QuantileMap {
    from: Vec<f64>,
    to: Vec<f64>,
}

impl QuantileMap {
    /// There must be at least one pair.
    fn new(pairs: impl Iterator<Item = (f64, f64)>) -> Self {
        let (mut from, mut to): (Vec<f64>, Vec<f64>) = pairs.unzip();
        from.sort_by(f64::total_cmp);
        to.sort_by(f64::total_cmp);
        Self { from, to }
    }

    /// Beyond the samples, it goes on with the slope from their first pair to their last.
    fn at(&self, value: f64) -> f64 {
        let (above, last) = (self.from.partition_point(|&from| from <= value), self.from.len() - 1);
        let (low, high) = if (1..=last).contains(&above) { (above - 1, above) } else { (0, last) };
        let width = self.from[high] - self.from[low];
        if width > 0.0 {
            self.to[low] + (self.to[high] - self.to[low]) * ((value - self.from[low]) / width)
        } else {
            self.to[high]
        }
    }
}
