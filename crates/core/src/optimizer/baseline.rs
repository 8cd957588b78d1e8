//! The user's own point: it runs first, gets repeats, and is the answer until it is beaten.
//!
//! The log alone says which point it is, by its [`Phase::Baseline`]. So it outlasts a lost
//! checkpoint, and a `default` that is added or edited later changes nothing.

use super::method::Context;
use super::sampling::Batch;
use super::{Estimate, Phase, RawTrial};

/// Under noise it gets one evaluation in this many, within these bounds.
const BUDGET_PER_EVALUATION: u64 = 20;
const FEWEST_EVALUATIONS: u64 = 3;
const MOST_EVALUATIONS: u64 = 10;
/// A run without a known end is planned for as if it had this budget.
const USUAL_BUDGET: u64 = 100;

/// The baseline, and what its evaluations show.
pub struct Baseline {
    /// Its first evaluation.
    pub trial: RawTrial,
    /// `None` while none has succeeded.
    pub estimate: Option<Estimate>,
}

impl Baseline {
    pub(super) fn of(context: Context) -> Option<Self> {
        let trial = first_trial(context)?.clone();
        let known = context.history.at(&trial.point);
        let estimate = known.and_then(|known| {
            Estimate::of(known, context.history, context.settings.criteria.first_goal())
        });
        Some(Self { trial, estimate })
    }
}

/// The baseline's first trial, if the run has one.
pub fn first_trial(Context { history, pending, .. }: Context<'_>) -> Option<&RawTrial> {
    let all = history.observations();
    let own = all.partition_point(|result| result.trial.phase == Phase::Imported);
    let mut firsts = all.get(own).map(|result| &result.trial).into_iter().chain(pending.first());
    firsts.find(|trial| trial.phase == Phase::Baseline)
}

/// Whether the next trial is the first of a run that has defaults.
pub fn is_next(context: Context) -> bool {
    context.space.has_defaults()
        && context.spent() == 0
        && context.next_id == context.history.observations().len() as u64 + 1
}

/// Adds the baseline, or a repeat of it that has come due. The repeats are spread over the first
/// half of the run, so that they also sample a machine whose speed drifts.
pub fn offer(context: Context, batch: &mut Batch) {
    if is_next(context) {
        context.space.baseline().into_iter().for_each(|point| batch.force(point, Phase::Baseline));
    } else if let Some(RawTrial { point, .. }) = first_trial(context) {
        let (done, wanted) = (batch.evaluations_of(point) as u64, evaluations_wanted(context));
        let turn = done.saturating_mul(context.budget.unwrap_or(USUAL_BUDGET)) / (2 * wanted);
        if done < wanted && (context.turn(batch) + batch.room()) as u64 > turn {
            batch.repeat(point);
        }
    }
}

/// Adds all the repeats that are still owed, since the space has run out before the budget.
pub fn settle(context: Context, batch: &mut Batch) {
    if let Some(RawTrial { point, .. }) = first_trial(context) {
        let done = batch.evaluations_of(point) as u64;
        (done..evaluations_wanted(context)).for_each(|_| batch.repeat(point));
    }
}

/// At least one: a failure that was the fault of a broken evaluator is forgotten, and made up for.
fn evaluations_wanted(context: Context) -> u64 {
    let known = first_trial(context).and_then(|trial| context.history.at(&trial.point));
    let budget = context.whole_budget().unwrap_or(USUAL_BUDGET);
    let wanted = match context.history.is_noisy() {
        _ if known.is_none_or(|known| known.loss().is_none()) => 1,
        Some(false) => 1,
        None => 2,
        Some(true) => (budget / BUDGET_PER_EVALUATION).clamp(FEWEST_EVALUATIONS, MOST_EVALUATIONS),
    };
    wanted.min(budget / 4).max(1)
}

/// Puts the baseline ahead of `leaders` unless the first of them has a better estimate. Nobody
/// should change their settings for a point that is no better. Where more than one number counts, it is
/// ranked like any other point.
pub fn promote(context: Context, leaders: &mut Vec<Estimate>) {
    let baseline = Baseline::of(context).filter(|_| context.settings.criteria.is_plain());
    let Some(Baseline { estimate: Some(own), .. }) = baseline else { return };
    let (count, goal) = (leaders.len(), context.settings.criteria.first_goal());
    let rank = leaders.iter().position(|leader| leader.point == own.point);
    let is_beaten = leaders.first().is_some_and(|first| {
        rank != Some(0) && goal.orient(first.objective) < goal.orient(own.objective)
    });
    leaders.retain(|leader| leader.point != own.point);
    leaders.insert(if is_beaten { rank.unwrap_or(count) } else { 0 }, own);
    leaders.truncate(count);
}
