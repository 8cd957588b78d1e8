//! How long the search has gone without a gain beyond noise.

use std::f64::consts::SQRT_2;

use super::Phase;
use super::answer::front;
use super::history::History;
use super::method::Context;
use super::outcomes::{self, Outcomes};

/// The evaluations, in order of id, since the last that was a gain: a new point that beats each
/// earlier gain, in some objective, by more than noise makes two results differ on average. Small
/// gains count once they add up to that. Until a point meets the limits, a nearer miss is a gain.
/// A change of the space starts the count again.
pub fn evaluations_without(context: Context) -> u64 {
    let history = context.history;
    let outcomes = (!context.settings.criteria.is_plain()).then(|| Outcomes::of(context));
    let objectives = outcomes.as_ref().map_or(std::slice::from_ref(history), |it| &it.objectives);
    let margins = Vec::from_iter(objectives.iter().map(|history| SQRT_2 * noise(history)));

    let (mut marks, mut nearest_miss, mut last_gain) = (Vec::<Vec<f64>>::new(), f64::INFINITY, 0);
    for known in history.points_since(0).filter(|known| !known.is_estimate()) {
        let losses = objectives.iter().map(|history| history.at(&known.point)?.loss());
        let Some(losses) = losses.collect::<Option<Vec<f64>>>() else { continue };
        let cautious =
            Vec::from_iter(losses.iter().zip(&margins).map(|(loss, margin)| loss + margin));
        match outcomes::shortfall(context, known) {
            Some(miss) if marks.is_empty() && miss < nearest_miss => nearest_miss = miss,
            None if !marks.iter().any(|mark| front::covers(mark, &cautious)) => {
                marks.retain(|mark| !front::covers(&losses, mark));
                marks.push(losses);
            }
            _ => continue,
        }
        last_gain = known.id();
    }
    let last_gain = last_gain.max(context.cycle.revised_after);
    let later = history.observations().iter().rev().map(|result| &result.trial);
    later.take_while(|trial| trial.id > last_gain && trial.phase != Phase::Imported).count() as u64
}

/// The deviation of one result near the best; zero until a repeat has shown any.
fn noise(history: &History) -> f64 {
    let best = history.best().and_then(|best| history.at(&best.trial.point));
    best.and_then(|known| history.noise_near(known)).map_or(0.0, |noise| noise.deviation)
}
