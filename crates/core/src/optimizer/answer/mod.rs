//! Which evaluated points are best, and how well their objectives are known.

pub mod contender;
mod estimate;
pub mod front;
mod profile;

use std::collections::HashSet;

use super::history::{History, KnownPoint};
use super::method::Context;
use super::models::GaussianProcess;
use super::{Observation, Phase, baseline};
use crate::numeric::stats;
use estimate::fair_loss;

pub use estimate::Estimate;
pub use profile::{Mean, Profile, profiles};

/// The share of a point's own uncertainty that counts against it.
const CAUTION: f64 = 0.8;
/// What a finalist is worth for having an error bar, in deviations of the noise.
const FINALISTS_EDGE: f64 = 0.7;

/// What a strategy adds to the results in choosing the answer. By default they speak alone.
#[derive(Default)]
pub struct Ranking<'a> {
    /// Ranks the points that it was fitted to, from their neighbours' results as well as their own.
    pub model: Option<GaussianProcess<'a>>,
    /// A point that was repeated within this many trials of the last new point is a *finalist*.
    pub closing_trials: u64,
}

/// The best `count` points, the answer first.
pub fn leaders<'a>(context: Context<'a>, ranking: Ranking<'a>, count: usize) -> Vec<Estimate> {
    let Context { history, confirmed, settings, .. } = context;
    if !settings.criteria.is_plain() {
        return contender::leaders(context, count);
    }
    let finalists = finalists(context, ranking.closing_trials);
    let is_finalist = |known: &KnownPoint| finalists.contains(&known.id());
    let estimate =
        |known: &KnownPoint| Estimate::of(known, history, settings.criteria.first_goal());

    let mut ranked = ranking.model.map(|model| by_model(&model, is_finalist)).unwrap_or_default();
    if ranked.len() < count || !confirmed.is_empty() {
        let seen: HashSet<u64> = ranked.iter().map(|known| known.id()).collect();
        let rest = history.points_since(0).filter(|known| !seen.contains(&known.id()));
        let is_noisy = history.is_noisy() == Some(true);
        let mut rest: Vec<_> = rest
            .filter_map(|known| Some((is_noisy && !is_finalist(known), fair_loss(known)?.0, known)))
            .collect();
        rest.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        ranked.extend(rest.into_iter().map(|(_, _, known)| known));
    }
    if !confirmed.is_empty() {
        ranked.sort_by_cached_key(|known| !is_finalist(known));
    }
    // A finalist whose repeats clearly beat the answer's takes its place, whatever a model says.
    for rank in 1..ranked.len() {
        if is_finalist(ranked[rank])
            && let (Some(answer), Some(other)) = (estimate(ranked[0]), estimate(ranked[rank]))
            && other.clearly_beats(&answer, settings.criteria.first_goal())
        {
            ranked[..=rank].rotate_right(1);
        }
    }
    ranked.into_iter().filter_map(estimate).take(count).collect()
}

/// The single best result, which noise flatters.
pub fn best_observation(history: &History) -> Option<Estimate> {
    let Observation { trial, measurement, .. } = history.best()?;
    Some(Estimate {
        id: trial.id,
        point: trial.point.clone(),
        objective: measurement.objective()?,
        standard_error: None,
        repeats: 1,
    })
}

/// The ids of the points of the latest confirmation, or else of those repeated as the search ended.
/// The baseline is repeated whatever its merit, so that does not make it one.
fn finalists(context: Context, closing_trials: u64) -> HashSet<u64> {
    let Context { history, confirmed, .. } = context;
    if !confirmed.is_empty() {
        return confirmed
            .iter()
            .filter_map(|point| history.at(point))
            .map(KnownPoint::id)
            .collect();
    }
    let last_new =
        history.observations().iter().rfind(|result| result.trial.phase != Phase::Repeat);
    let since = last_new.map_or(0, |result| result.trial.id.saturating_sub(closing_trials));
    let own = baseline::first_trial(context).map(|trial| &trial.point);
    let is_finalist = |known: &&KnownPoint| {
        Some(&known.point) != own && known.successes().skip(1).any(|(id, _)| id > since)
    };
    history.repeated().filter(is_finalist).map(KnownPoint::id).collect()
}

fn by_model<'a>(
    model: &GaussianProcess<'a>,
    is_finalist: impl Fn(&KnownPoint) -> bool,
) -> Vec<&'a KnownPoint> {
    let deviations = model.point_deviations();
    let merit = |index: usize| {
        let mean = model.point_means[index];
        let edge = if is_finalist(model.points[index]) { FINALISTS_EDGE } else { 0.0 };
        mean + CAUTION * deviations[index] - edge * model.noise_at(mean).sqrt()
    };
    let merits: Vec<f64> = model.ranking.iter().copied().map(merit).collect();
    let ranked = stats::ranking(&merits).into_iter().map(|rank| model.points[model.ranking[rank]]);
    ranked.filter(|known| !known.is_estimate()).collect()
}
