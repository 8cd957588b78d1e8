//! Points whose results are older than a limit, and lack the metric that it needs.
//!
//! Their objectives inform the models, so the search does not propose them again. But they cannot
//! be the answer until an evaluation has given the metric.

use crate::optimizer::context::Context;
use crate::optimizer::history::KnownPoint;
use crate::optimizer::pareto;
use crate::space::Point;

/// Those that no feasible point beats, and that are not under way, the best first.
pub fn promising<'a>(Context { history, settings, pending, .. }: Context<'a>) -> Vec<&'a Point> {
    if !settings.criteria.has_limits() {
        return Vec::new();
    }
    let losses = |known: &KnownPoint| {
        Vec::from_iter((0..history.objectives()).filter_map(|objective| known.mean(objective)))
    };
    let is_feasible = |known: &&KnownPoint| known.is_measured() && known.violation().is_none();
    let feasible = Vec::from_iter(history.pool().into_iter().filter(is_feasible).map(losses));
    let mut points: Vec<(Vec<f64>, &Point)> = (history.points_since(0))
        .filter(|known| known.is_unjudged() && pending.iter().all(|it| it.point != known.point))
        .map(|known| (losses(known), &known.point))
        .filter(|(own, _)| !feasible.iter().any(|other| pareto::weakly_dominates(other, own)))
        .collect();
    points.sort_by(|(a, _), (b, _)| a[0].total_cmp(&b[0]));
    points.into_iter().map(|(_, point)| point).collect()
}

/// How many of the next `count` trials may go to them: every other one. The best may all break the
/// limit, and then the search needs its share to find where it is met.
pub fn slots(context: Context, count: usize) -> usize {
    let before = context.progress.trials as usize;
    (before + count).div_ceil(2) - before.div_ceil(2)
}
