//! Which evaluated points are best, and how well their objectives are known.

mod comparison;
mod estimate;
mod front;
mod pooling;
mod profile;
mod stagnation;

use std::collections::{HashMap, HashSet};

use super::context::Context;
use super::history::KnownPoint;
use super::models::GaussianProcess;
use super::pareto;
use estimate::Estimate;

pub use comparison::Difference;
pub use estimate::{Estimator, Quantity};
pub use pooling::{standard_error, student_widening};
pub use profile::{Mean, Profile, differences, profiles};
pub use stagnation::evaluations_without_gain;

/// A model ranks a point by its posterior mean plus this many posterior deviations.
pub const RISK_AVERSION: f64 = 0.5;
/// The best of a hundred single results is lucky by about this many deviations of the noise.
const LUCK_OF_A_FIRST_RESULT: f64 = 2.5;

/// What is known beside the results themselves.
pub struct Ranker<'a> {
    pub context: Context<'a>,
    /// Of the only objective. It judges a point by its neighbours' results as well as its own.
    pub model: Option<&'a GaussianProcess<'a>>,
    /// The ids of the points that were repeated as the search ended, or by a confirmation.
    pub finalists: HashSet<u64>,
    /// They are a confirmation's, and so come first however it went.
    pub is_confirmation: bool,
}

/// A point whose results meet the limits.
struct Candidate<'a> {
    known: &'a KnownPoint,
    /// One for each objective.
    losses: Vec<Estimate>,
    /// Whether every margin [`is_safe`].
    is_safe: bool,
}

impl Candidate<'_> {
    /// Each loss, with as much against it as luck could explain.
    fn upper_bounds(&self) -> Vec<f64> {
        let bound = |loss: &Estimate| {
            loss.mean
                + loss.paired_error * if loss.is_replicated { 2.0 } else { LUCK_OF_A_FIRST_RESULT }
        };
        self.losses.iter().map(bound).collect()
    }
}

/// A limit is met safely by one standard error of repeats. A single result may have been picked for
/// its luck, so it must be significant.
fn is_safe(margin: &Estimate) -> bool {
    let margin = Difference::above_zero(margin);
    if margin.is_confirmed { margin.exceeds(1.0) } else { margin.is_significant() }
}

impl Ranker<'_> {
    /// The feasible `points`, the answer first. With several objectives they are the front, from its
    /// most balanced point. If none is feasible, they are the nearest misses.
    pub fn rank<'a>(&self, mut points: Vec<&'a KnownPoint>) -> Vec<&'a KnownPoint> {
        points.retain(|known| known.may_be_answer());
        let mut candidates = self.candidates(&points);
        if candidates.is_empty() {
            let scores =
                points.iter().map(|known| (known.violation(), Vec::from_iter(known.loss())));
            let order = pareto::rank(&Vec::from_iter(scores)).order;
            return order.into_iter().map(|index| points[index]).collect();
        }
        if self.context.history.objectives() > 1 {
            retain_if_any(&mut candidates, |it| !it.known.is_unreliable());
            retain_if_any(&mut candidates, |it| {
                it.known.summary().is_none() || self.finalists.contains(&it.known.id())
            });
            retain_if_any(&mut candidates, |it| it.is_safe || it.losses[0].is_replicated);
            candidates = front::by_balance(candidates);
        } else {
            self.sort(&mut candidates);
            self.promote_baseline(&mut candidates);
        }
        candidates.into_iter().map(|candidate| candidate.known).collect()
    }

    fn candidates<'a>(&self, points: &[&'a KnownPoint]) -> Vec<Candidate<'a>> {
        let Context { history, settings, .. } = self.context;
        let losses = Vec::from_iter(
            (0..history.objectives()).map(|it| Estimator::new(history, Quantity::Loss(it))),
        );
        let limits = 0..settings.criteria.limits.len();
        let margins =
            Vec::from_iter(limits.map(|it| Estimator::new(history, Quantity::Margin(it))));
        let candidate = |&known: &&'a KnownPoint| {
            let mut margins = margins.iter().filter_map(|estimator| estimator.estimate(known));
            Some(Candidate {
                known,
                losses: losses
                    .iter()
                    .map(|estimator| estimator.estimate(known))
                    .collect::<Option<_>>()?,
                is_safe: margins.all(|margin| is_safe(&margin)),
            })
        };
        points.iter().filter(|known| known.violation().is_none()).filter_map(candidate).collect()
    }

    fn sort(&self, candidates: &mut [Candidate]) {
        let is_noisy = self.context.history.is_noisy() == Some(true);
        let is_finalist =
            |it: &Candidate| self.finalists.contains(&it.known.id()) && !it.known.is_unreliable();
        let has_safe_finalist = candidates.iter().any(|it| it.is_safe && is_finalist(it));
        let is_trusted = |it: &Candidate| it.is_safe || is_finalist(it) && !has_safe_finalist;
        let scores = self.model.map(|model| self.scores(model));
        let finalists_lead = self.is_confirmation || is_noisy && scores.is_none();
        let key = |it: &Candidate| {
            let score = scores.as_ref().and_then(|scores| scores.get(&it.known.id()).copied());
            let drawbacks = [
                it.known.is_unreliable(),
                !is_trusted(it),
                finalists_lead && !is_finalist(it),
                score.is_none(),
            ];
            // Over instances, points are known to very different degrees.
            let own = it.known.upper_bound().unwrap_or(it.losses[0].mean);
            (drawbacks, score.unwrap_or(own))
        };
        candidates.sort_by(|a, b| {
            let a = key(a);
            let b = key(b);
            a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))
        });
        // A finalist whose repeats beat the answer's takes its place, whatever a model says.
        for rank in 1..candidates.len() {
            let other = &candidates[rank];
            if is_finalist(other)
                && is_trusted(other)
                && Difference::between(&other.losses[0], &candidates[0].losses[0]).is_significant()
            {
                candidates[..=rank].rotate_right(1);
            }
        }
    }

    /// By id; lower is better.
    fn scores(&self, model: &GaussianProcess) -> HashMap<u64, f64> {
        let posteriors = model.point_means.iter().zip(model.point_deviations());
        let bonus = self.context.settings.tuning.finalist_bonus;
        let score = |(known, (&mean, deviation)): (&&KnownPoint, (&f64, f64))| {
            let bonus = if self.finalists.contains(&known.id()) { bonus } else { 0.0 };
            (known.id(), mean + RISK_AVERSION * deviation - bonus * model.noise_at(mean).sqrt())
        };
        model.points.iter().zip(posteriors).map(score).collect()
    }

    /// Nobody should change their settings for a point whose estimate is no better.
    fn promote_baseline(&self, candidates: &mut [Candidate]) {
        if let Some(rank) = candidates.iter().position(|it| it.known.is_baseline())
            && candidates[rank].is_safe
            && !candidates[rank].known.is_unreliable()
            && !Difference::between(&candidates[0].losses[0], &candidates[rank].losses[0])
                .exceeds(0.0)
        {
            candidates[..=rank].rotate_right(1);
        }
    }
}

/// Keeps the candidates that are `preferred`, unless none is.
fn retain_if_any(candidates: &mut Vec<Candidate>, preferred: impl Fn(&Candidate) -> bool) {
    if candidates.iter().any(&preferred) {
        candidates.retain(preferred);
    }
}
