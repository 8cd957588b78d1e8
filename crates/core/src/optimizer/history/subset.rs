//! Choosing the points that a model is fitted to, since a fit costs the cube of their number.

use std::collections::BTreeSet;

use super::{History, KnownPoint};
use crate::numeric::stats;
use crate::optimizer::pareto;

impl History {
    /// At most `cap` points of the pool, mostly the latest. Choosing by loss would choose the lucky,
    /// and mislead a model about the noise, so only a few are kept for being good or repeated.
    pub fn recent_points(&self, cap: usize) -> Vec<&KnownPoint> {
        thinned(self.pool(), cap, |points| {
            let scores = points.iter().map(|known| {
                let losses =
                    (0..self.objectives()).map(|it| known.mean(it).unwrap_or(f64::INFINITY));
                let violation =
                    if known.has_failed() { Some(f64::INFINITY) } else { known.violation() };
                (violation, losses.collect())
            });
            let pareto::Ranking { order, front_size } = pareto::rank(&Vec::from_iter(scores));
            let is_repeated = |&index: &usize| points[index].evaluations() > 1;
            let latest = (0..points.len()).rev();
            let best = order.iter().copied();
            (best.clone().take(front_size.clamp(cap / 8, 3 * cap / 8)))
                .chain(best.filter(is_repeated).take(cap / 16))
                .chain(latest.clone().filter(is_repeated).take(cap / 16))
                .chain(latest.take(cap / 2))
                .collect()
        })
    }
}

/// At most `cap` of `points`: the best for half of it, and the rest spread evenly over time.
pub fn best_points(
    points: Vec<&KnownPoint>,
    cap: usize,
    loss: impl Fn(&KnownPoint) -> Option<f64>,
) -> Vec<&KnownPoint> {
    thinned(points, cap, |points| {
        let losses =
            Vec::from_iter(points.iter().map(|known| loss(known).unwrap_or(f64::INFINITY)));
        stats::ranking(&losses).into_iter().take(cap / 2).collect()
    })
}

pub fn positions<'a>(points: &[&'a KnownPoint]) -> Vec<&'a [f64]> {
    points.iter().map(|known| known.position.as_slice()).collect()
}

/// The `favoured` indices, and others at even intervals up to `cap`. The points keep their order.
fn thinned(
    points: Vec<&KnownPoint>,
    cap: usize,
    favoured: impl FnOnce(&[&KnownPoint]) -> BTreeSet<usize>,
) -> Vec<&KnownPoint> {
    if points.len() <= cap {
        return points;
    }
    let mut kept = favoured(&points);
    let others: Vec<usize> = (0..points.len()).filter(|index| !kept.contains(index)).collect();
    let room = cap - kept.len();
    kept.extend((0..room).map(|step| others[step * others.len() / room]));
    kept.into_iter().map(|index| points[index]).collect()
}
