//! Seeing to it that no choice is hidden from the search, or written off too soon.
//!
//! A constraint such as `model == 'svm' or C == 1` leaves the other models no volume, so neither a
//! design nor random candidates would ever land on them. And one random point of a branch with many
//! parameters says little about its best.

use rand::Rng;

use super::Batch;
use crate::optimizer::Phase;
use crate::optimizer::context::Context;
use crate::space::Level;

/// The points that a level gets if chance never finds it. One would often be a poor one, and the
/// search would then never return.
const POINTS_FOR_A_HIDDEN_LEVEL: usize = 6;
/// A branch with this many parameters of its own gets a second point. More would cost a short run
/// too much, and the model is unsure enough of such a branch to return to it.
const LARGE_BRANCH: usize = 3;
/// Once the search has begun, one trial in this many may go to such levels.
const PERIOD: usize = 3;
/// Draws tried for one new point. The level may have none left, or be infeasible.
const ATTEMPTS: usize = 12;

/// Offers points at the levels that have had too few, the least tried first.
pub fn cover(context: Context, phase: Phase, batch: &mut Batch, rng: &mut impl Rng) {
    let space = context.space;
    let constrained = space.constrained_levels();
    let branches = space.branches();
    let mut levels = [&constrained[..], &branches[..]].concat();
    let mut slots =
        batch.turns().filter(|turn| phase == Phase::Design || turn % PERIOD == 0).count();
    while slots > 0 {
        let counts = levels.iter().map(|&level| times_tried(context, batch, level));
        let Some((count, least)) = counts.zip(0..).min() else { return };
        if count == POINTS_FOR_A_HIDDEN_LEVEL || count > 0 && phase == Phase::Design {
            return;
        }
        let level = levels[least];
        let for_branch = || 1 + usize::from(space.parameters_under(level) >= LARGE_BRANCH);
        let is_owed = count == 0
            || branches.contains(&level) && count < for_branch()
            || constrained.contains(&level) && space.is_hidden(level);
        if is_owed && offer_at(context, level, phase, batch, rng) {
            slots -= 1;
        } else {
            levels.remove(least);
        }
    }
}

/// Counts no further than the most that a level is owed.
fn times_tried(Context { history, pending, .. }: Context, batch: &Batch, level: Level) -> usize {
    let trials = history.observations().iter().map(|result| &result.trial).chain(pending);
    let new_points = trials.filter(|trial| trial.phase != Phase::Repeat).map(|trial| &trial.point);
    let points = new_points.chain(batch.chosen.iter().map(|request| &request.point));
    points.filter(|point| level.holds(point)).take(POINTS_FOR_A_HIDDEN_LEVEL).count()
}

fn offer_at(
    Context { space, .. }: Context,
    level: Level,
    phase: Phase,
    batch: &mut Batch,
    rng: &mut impl Rng,
) -> bool {
    (0..ATTEMPTS)
        .any(|_| space.draw_at(level, rng).is_some_and(|point| batch.offer_point(point, phase)))
}
