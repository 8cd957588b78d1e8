//! Repeats of the leader at the end of a run whose strategy would leave it without an error bar.
//!
//! `paper` repeats nothing, yet a gain over the baseline and a margin to a limit need error bars.
//! And no strategy can foresee the end that `max_without_gain` brings.

use super::method::{Context, Method};
use super::sampling::Batch;
use super::{Strategy, answer, baseline, gains};
use crate::space::Point;

/// The estimate leaves out the leader's first result, so it rests on these alone.
const REPEATS: u64 = 4;
/// They take at most one in this many of the evaluations that they close.
const SPARSENESS: u64 = 5;

/// How many of the next `count` slots repeat the leader.
pub fn slots(context: Context, count: usize) -> usize {
    // Under `paper`, only these repeats can show that a limit is met by luck.
    let is_in_doubt = lacks_race(context) && context.settings.criteria.has_limits();
    if !context.history.is_noisy().unwrap_or(is_in_doubt) {
        return 0;
    }
    let settings = context.settings;
    let by_budget = context.whole_budget().zip(context.unspent()).filter(|_| lacks_race(context));
    let by_patience = settings.patience.map(|patience| {
        let spent = gains::evaluations_without(context) + context.pending.len() as u64;
        (patience, patience.saturating_sub(spent))
    });
    let slots = |(length, left): (u64, u64)| {
        let repeats = REPEATS.min(length / SPARSENESS);
        (repeats + count as u64).saturating_sub(left).min(repeats) as usize
    };
    by_budget.into_iter().chain(by_patience).map(slots).max().unwrap_or(0).min(count)
}

/// The best point other than the baseline, which has repeats of its own.
pub fn leader(context: Context, method: &dyn Method) -> Option<Point> {
    let own = baseline::first_trial(context).map(|trial| &trial.point);
    let leaders = answer::leaders(context, method.ranking(context), 2);
    leaders.into_iter().map(|leader| leader.point).find(|point| Some(point) != own)
}

/// Gives the leader its repeats now, since the space has run out before the budget.
pub fn settle(context: Context, method: &dyn Method, batch: &mut Batch) {
    if lacks_race(context)
        && context.history.is_noisy() == Some(true)
        && let Some(point) = leader(context, method)
    {
        (batch.evaluations_of(&point)..=REPEATS as usize).for_each(|_| batch.repeat(&point));
    }
}

fn lacks_race(context: Context) -> bool {
    context.settings.strategy == Strategy::Paper
        && (baseline::first_trial(context).is_some() || context.settings.criteria.has_limits())
}
