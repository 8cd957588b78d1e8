//! Evaluations that are spent on a known point: to measure the noise, and to settle the answer.

use std::collections::VecDeque;

use super::models::Models;
use super::{Proposer, acquisition};
use crate::optimizer::answer::{self, Ranking};
use crate::optimizer::method::{Context, Proposal};
use crate::optimizer::models::GaussianProcess;
use crate::optimizer::sampling::{Batch, Bounds};
use crate::optimizer::{Ingredient, Phase};
use crate::space::Point;

/// Repeats that tell noise from fine structure: a few to start with, and more as the run goes on.
const FEWEST_PROBES: usize = 3;
const TRIALS_PER_FURTHER_PROBE: usize = 30;
const MOST_PROBES: usize = 8;
/// With early stopping a probe costs as much as dozens of trials, so no more than one in this many
/// whole evaluations goes to looking for noise.
const WHOLES_PER_PROBE: u64 = 16;
/// The share of slots for probes while it is unknown whether there is noise, and once there is.
const EARLY_PROBE_SHARE: f64 = 1.0 / 6.0;
const LATER_PROBE_SHARE: f64 = 1.0 / 12.0;
/// The closing race takes one in this many evaluations, within these numbers. It fills the last batch,
/// unless that is wider than this, and never takes more than one evaluation in this many.
const RACE_SPARSENESS: u64 = 20;
const RACE_LENGTHS: (u64, u64) = (3, 48);
const WIDEST_RACE: usize = 64;
const LEAST_RACE_SPARSENESS: u64 = 5;
/// A race has a known point for each this many of its evaluations, up to this many.
const RACE_PER_RIVAL: usize = 4;
const MOST_RIVALS: usize = 4;
/// A new point's first result does not count towards its estimate. So a short race is left to known
/// points, unless the model's minimum promises to beat them by this many deviations of the noise.
const WORTHWHILE_GAIN: f64 = 0.2;

/// How many of the next `count` slots belong to the closing race.
pub fn race_slots(context: Context, count: usize) -> usize {
    let Some(left) = context.unspent() else { return 0 };
    (race_length(context) + count as u64)
        .saturating_sub(left)
        .min(race_length(context))
        .min(count as u64) as usize
}

pub fn race_length(context: Context) -> u64 {
    let history = context.history;
    let may_be_noisy =
        history.is_noisy().unwrap_or_else(|| history.repeat_count() < probes_for_noise(context));
    let wanted = may_be_noisy && context.settings.uses(Ingredient::Race);
    let budget = context.whole_budget().filter(|_| wanted).unwrap_or(0);
    let last_batch = context.settings.n_par.min(WIDEST_RACE) as u64;
    let length = (budget / RACE_SPARSENESS).clamp(RACE_LENGTHS.0, RACE_LENGTHS.1);
    length.max(last_batch).min(budget / LEAST_RACE_SPARSENESS)
}

/// The share of slots that repeat a leader while the search goes on.
pub fn probe_share(context: Context) -> f64 {
    match context.history.is_noisy() {
        None => EARLY_PROBE_SHARE,
        // With no known end there is no closing race, so the leader must always have repeats.
        Some(true) if probes_wanted(context) > 0 || context.budget.is_none() => {
            LATER_PROBE_SHARE / context.trials_per_whole()
        }
        // An end that is only forecast may come before the race.
        Some(true) if context.settings.budget.is_none() => LATER_PROBE_SHARE / 2.0,
        Some(_) => 0.0,
    }
}

/// How many more repeats it takes to know whether there is noise, or else how much.
fn probes_wanted(context: Context) -> usize {
    let enough = if context.history.is_noisy().is_none() {
        probes_for_noise(context)
    } else {
        MOST_PROBES.min(FEWEST_PROBES + context.wholes_spent() as usize / TRIALS_PER_FURTHER_PROBE)
    };
    let pending = context.pending.iter().filter(|trial| trial.phase == Phase::Repeat).count();
    enough.saturating_sub(context.history.repeat_count() + pending)
}

/// How many repeats must agree before the search stops looking for noise. If that falls short of a
/// proof, the answer is not called exact.
fn probes_for_noise(context: Context) -> usize {
    let budget = context.whole_budget().filter(|_| context.settings.steps.is_some());
    let affordable =
        budget.map_or(usize::MAX, |budget| (budget / WHOLES_PER_PROBE).max(1) as usize);
    context.history.proof_of_determinism().min(affordable)
}

/// The model's points that have a true result, the best first.
fn leaders<'a>(model: &'a GaussianProcess) -> impl Iterator<Item = &'a Point> {
    let ranked = model.ranking.iter().map(|&index| model.points[index]);
    ranked.filter(|known| !known.is_estimate()).map(|known| &known.point)
}

/// Repeats leaders, to learn whether there is noise and how much.
pub struct Probes;

impl Proposer for Probes {
    fn propose(
        &mut self,
        context: Context,
        models: &Models,
        slots: usize,
        proposal: &mut Proposal,
    ) {
        let model = &models.wide;
        let (wanted, leaders) = (probes_wanted(context), leaders(model));
        let points: Vec<&Point> = match context.history.is_noisy() {
            _ if wanted > 0 => leaders
                .filter(|point| proposal.batch.evaluations_of(point) == 1)
                .take(slots.min(wanted))
                .collect(),
            Some(true) => leaders.take(slots).collect(),
            _ => Vec::new(),
        };
        points.into_iter().for_each(|point| proposal.batch.repeat(point));
    }
}

/// What is left of the closing race. It is planned whole at its start: choosing again as results
/// come in would keep the lucky ones, and bias the answer's estimate.
pub struct Race<'a>(pub &'a mut VecDeque<Point>);

impl Proposer for Race<'_> {
    fn propose(
        &mut self,
        context: Context,
        models: &Models,
        slots: usize,
        proposal: &mut Proposal,
    ) {
        if slots == 0 {
            self.0.clear();
        } else {
            if self.0.is_empty() {
                *self.0 = plan_race(context, models);
            }
            // A whole race would be wasted on an evaluator that may yet prove deterministic.
            let is_unknown = context.history.is_noisy().is_none();
            let slots = if is_unknown { slots.min(probes_wanted(context) + 1) } else { slots };
            for point in self.0.drain(..slots.min(self.0.len())) {
                let has_failed =
                    context.history.at(&point).is_some_and(|known| known.loss().is_none());
                if !has_failed && !proposal.batch.offer_point(point.clone(), Phase::Search) {
                    proposal.batch.repeat(&point);
                }
            }
        }
    }
}

/// The model's own minimum, which is the likeliest answer and so runs most, and its best points.
/// See [`WORTHWHILE_GAIN`] for when the best of those takes its place.
fn plan_race(context: Context, models: &Models) -> VecDeque<Point> {
    let length = race_length(context).min(context.unspent().unwrap_or_default()) as usize;
    let (model, whole) = (&models.wide, Bounds::whole(context.space.dimension()));
    let start = model.position(model.ranking[0]);
    let minimum = acquisition::minimum(context, models, model, start, &whole);
    let means = model.predict(&[start, &minimum], &[]).means;
    let is_marginal = means[0] - means[1] < WORTHWHILE_GAIN * model.noise_at(means[0]).sqrt();
    let minimum = context.space.decode(&minimum);
    let is_short = length <= RACE_PER_RIVAL && context.history.is_noisy() == Some(true);
    let mut rivals = leaders(model);
    let favourite = (is_short && is_marginal).then(|| rivals.next()).flatten().unwrap_or(&minimum);
    let rivals = rivals.take((length / RACE_PER_RIVAL).clamp(1, MOST_RIVALS));
    let lap = Vec::from_iter([favourite, favourite].into_iter().chain(rivals));
    lap.into_iter().cycle().take(length).cloned().collect()
}

/// With no new point left, only the leaders of a noisy objective are worth more evaluations.
pub fn settle_exhausted_space<'a>(
    context: Context<'a>,
    ranking: impl FnOnce() -> Ranking<'a>,
    batch: &mut Batch,
) {
    const LEADERS: usize = 3;
    const EVALUATIONS_EACH: usize = 5;
    batch.withdraw_repeats();
    let wanted = match context.history.is_noisy() {
        Some(false) => return,
        Some(true) => EVALUATIONS_EACH,
        None => 2,
    };
    for leader in answer::leaders(context, ranking(), LEADERS) {
        (batch.evaluations_of(&leader.point)..wanted).for_each(|_| batch.repeat(&leader.point));
    }
}
