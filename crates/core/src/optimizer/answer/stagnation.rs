//! How long the search has gone without a gain beyond noise.

use std::f64::consts::SQRT_2;

use super::{Difference, Estimator, Quantity};
use crate::optimizer::history::History;
use crate::optimizer::{Phase, pareto};

/// The evaluations, in order of id, since the last that was a gain, or since `since` if that is later.
///
/// A gain is a new point that beats each earlier gain, in some objective, by one standard error of
/// the difference of two results. Small gains count once they add up to that. Until a point meets the
/// limits, a nearer miss is a gain.
pub fn evaluations_without_gain(history: &History, since: u64) -> u64 {
    let best = history.best().and_then(|best| history.at(&best.trial.point));
    let errors = Vec::from_iter((0..history.objectives()).map(|objective| {
        best.map_or(0.0, |best| {
            SQRT_2 * Estimator::new(history, Quantity::Loss(objective)).deviation(best)
        })
    }));
    let beats = |losses: &[f64], gain: &[f64]| {
        losses.iter().zip(gain).zip(&errors).any(|((loss, earlier), &standard_error)| {
            Difference { amount: earlier - loss, standard_error, is_confirmed: false }.exceeds(1.0)
        })
    };

    let mut gains: Vec<Vec<f64>> = Vec::new();
    let mut nearest_miss = f64::INFINITY;
    let mut last_gain = since;
    for known in history.points_since(0).filter(|known| known.is_measured()) {
        let losses = Vec::from_iter((0..history.objectives()).filter_map(|it| known.mean(it)));
        match known.violation() {
            Some(miss) if gains.is_empty() && miss < nearest_miss => nearest_miss = miss,
            None if gains.iter().all(|gain| beats(&losses, gain)) => {
                gains.retain(|gain| !pareto::weakly_dominates(&losses, gain));
                gains.push(losses);
            }
            _ => continue,
        }
        last_gain = last_gain.max(known.id());
    }
    let later =
        history.observations().iter().rev().take_while(|result| result.trial.id > last_gain);
    later.filter(|result| result.trial.phase != Phase::Imported).count() as u64
}
