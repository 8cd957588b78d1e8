//! How long the search has gone without a gain beyond noise.

use std::f64::consts::SQRT_2;

use super::Phase;
use super::method::Context;

/// The evaluations, in order of id, since the last that was a gain: a new point that beats the
/// previous gain by more than noise makes two results differ, on average. Small gains count once
/// they add up to that. Imported results set the first mark. A change of the space starts the count
/// again.
pub fn evaluations_without(Context { history, cycle, .. }: Context) -> u64 {
    let best = history.best().and_then(|best| history.at(&best.trial.point));
    let noise = best.and_then(|known| history.noise_near(known));
    let margin = SQRT_2 * noise.map_or(0.0, |noise| noise.deviation);
    let (mut mark, mut last_gain) = (f64::INFINITY, 0);
    for known in history.points_since(0).filter(|known| !known.is_estimate()) {
        if let Some(loss) = known.loss().filter(|&loss| loss < mark - margin) {
            (mark, last_gain) = (loss, known.id());
        }
    }
    let last_gain = last_gain.max(cycle.revised_after);
    let later = history.observations().iter().rev().map(|result| &result.trial);
    later.take_while(|trial| trial.id > last_gain && trial.phase != Phase::Imported).count() as u64
}
