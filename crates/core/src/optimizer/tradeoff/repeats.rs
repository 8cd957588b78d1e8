//! Evaluations that are spent on known points: to measure the noise, and to vouch for the answer.

use super::models::{CAUTION, Models};
use crate::optimizer::Phase;
use crate::optimizer::answer::contender;
use crate::optimizer::history::KnownPoint;
use crate::optimizer::method::Context;
use crate::optimizer::outcomes::{self, Outcomes};
use crate::optimizer::sampling::Batch;
use crate::space::Point;

/// While the search goes on, one trial in this many is a repeat.
const PERIOD: usize = 8;
/// Under noise the run closes with repeats, which take one trial in this many.
const BUDGET_PER_CLOSING_REPEAT: u64 = 8;
const MOST_CLOSING_REPEATS: u64 = 64;
/// Enough for a point of the front to have an estimate that luck had no part in choosing.
const EVALUATIONS_ON_THE_FRONT: usize = 3;
/// How many deviations each finalist keeps from the limits. If the bold fail, a careful one is left.
const FINALISTS_CAUTION: [f64; 3] = [0.7 * CAUTION, 0.7 * CAUTION, 1.4 * CAUTION];

/// The points that this batch should repeat.
pub fn due(
    context: Context,
    outcomes: &Outcomes,
    models: &Models,
    seen: &[Point],
    leaders: &[&KnownPoint],
    batch: &Batch,
) -> Vec<Point> {
    let history = context.history;
    let turns = context.turn(batch)..context.turn(batch) + batch.room();
    let regular = turns.filter(|turn| turn % PERIOD == 0).count();
    let leading = || Vec::from_iter(leaders.iter().map(|known| &known.point));
    match history.is_noisy() {
        Some(false) => Vec::new(),
        None => {
            let awaited =
                context.pending.iter().filter(|trial| trial.phase == Phase::Repeat).count();
            let wanted =
                history.proof_of_determinism().saturating_sub(history.repeat_count() + awaited);
            let once = leading().into_iter().filter(|point| batch.evaluations_of(point) == 1);
            once.take(regular.min(wanted)).cloned().collect()
        }
        Some(true) => {
            let slots = regular.max(closing_slots(context, batch.room()));
            if context.settings.criteria.has_several_objectives() {
                let front = with_extremes(context, outcomes, leaders);
                return least_evaluated(&front, slots, EVALUATIONS_ON_THE_FRONT, batch);
            }
            let mut finalists = finalists(context, models, seen);
            if finalists.is_empty() {
                finalists.extend(leading().first());
            }
            least_evaluated(&finalists, slots, usize::MAX, batch)
        }
    }
}

/// The feasible points that are best in one objective, and then the rest of the front. Until both
/// ends have repeats, the noise of the large results would be charged to the small ones.
fn with_extremes<'a>(
    context: Context<'a>,
    outcomes: &Outcomes,
    front: &[&'a KnownPoint],
) -> Vec<&'a Point> {
    let mut feasible = context.history.pool();
    feasible
        .retain(|known| known.loss().is_some() && outcomes::shortfall(context, known).is_none());
    let mut points = Vec::new();
    for known in outcomes.extremes(&feasible).iter().chain(front) {
        if !points.contains(&&known.point) {
            points.push(&known.point);
        }
    }
    points
}

/// How many of the next `count` slots belong to the closing repeats.
fn closing_slots(context: Context, count: usize) -> usize {
    let Some((budget, left)) = context.budget.zip(context.unspent()) else { return 0 };
    let length =
        (budget / BUDGET_PER_CLOSING_REPEAT).clamp(3, MOST_CLOSING_REPEATS).min(budget / 4);
    (length + count as u64).saturating_sub(left).min(length).min(count as u64) as usize
}

/// The best points by the models, among those whose own results meet the limits.
fn finalists<'a>(context: Context, models: &Models, seen: &'a [Point]) -> Vec<&'a Point> {
    let meets = |point: &Point| {
        context.history.at(point).is_some_and(|known| outcomes::shortfall(context, known).is_none())
    };
    let mut finalists = Vec::new();
    for caution in FINALISTS_CAUTION {
        let mut feasible = models.feasible(seen, caution);
        feasible.retain(|(_, point)| meets(point) && !finalists.contains(point));
        finalists
            .extend(feasible.into_iter().min_by(|a, b| a.0[0].total_cmp(&b.0[0])).map(|it| it.1));
    }
    finalists
}

/// Gives each slot to the point with the fewest evaluations, until all have `enough`.
fn least_evaluated(points: &[&Point], slots: usize, enough: usize, batch: &Batch) -> Vec<Point> {
    let mut counts = Vec::from_iter(points.iter().map(|point| batch.evaluations_of(point)));
    let next = || {
        let (count, point) = counts.iter_mut().zip(points).min_by_key(|(count, _)| **count)?;
        *count += 1;
        (*count <= enough).then(|| (*point).clone())
    };
    std::iter::from_fn(next).take(slots).collect()
}

/// With no new point left, only the leaders of a noisy problem are worth more evaluations.
pub fn settle_exhausted_space(context: Context, batch: &mut Batch) {
    const LEADERS: usize = 3;
    const EVALUATIONS_EACH: usize = 5;
    batch.withdraw_repeats();
    let outcomes = Outcomes::of(context);
    let leaders = contender::ranked(context, &outcomes);
    let few = Vec::from_iter(leaders.iter().take(LEADERS).map(|known| &known.point));
    let (points, enough) = match context.history.is_noisy() {
        Some(false) => return,
        None => (few, 2),
        Some(true) if context.settings.criteria.has_several_objectives() => {
            (with_extremes(context, &outcomes, &leaders), EVALUATIONS_ON_THE_FRONT)
        }
        Some(true) => (few, EVALUATIONS_EACH),
    };
    least_evaluated(&points, batch.room(), enough, batch)
        .iter()
        .for_each(|point| batch.repeat(point));
}
