//! Pareto dominance between vectors of losses. With one objective it is their plain order.

use std::cmp::Ordering;

/// Non-dominated sorting stops once it has placed this many points, since only the best matter.
const MOST_SORTED: usize = 64;

/// Whether `a` is no worse than `b` in any objective.
pub fn weakly_dominates(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

/// In this order no vector comes before one that dominates it.
pub fn lexicographic(a: &[f64], b: &[f64]) -> Ordering {
    let orders = a.iter().zip(b).map(|(a, b)| a.partial_cmp(b).unwrap_or(a.total_cmp(b)));
    orders.fold(Ordering::Equal, Ordering::then)
}

/// Indices from the best to the worst.
pub struct Ranking {
    pub order: Vec<usize>,
    /// How many of the first are feasible and non-dominated.
    pub front_size: usize,
}

/// Constrained non-dominated sorting (Deb et al., 2002): the feasible points layer by layer, and
/// then the others from the least violation up. Each point is its violation, which is `None` if it
/// is feasible, and its losses. Within a layer the later points come first.
pub fn rank(points: &[(Option<f64>, Vec<f64>)]) -> Ranking {
    let violation = |index: usize| points[index].0.unwrap_or(f64::NEG_INFINITY);
    let losses = |index: usize| points[index].1.as_slice();
    let mut rest = Vec::from_iter(0..points.len());
    rest.sort_by(|&a, &b| {
        violation(a).total_cmp(&violation(b)).then_with(|| lexicographic(losses(a), losses(b)))
    });
    let infeasible = rest.split_off(rest.partition_point(|&index| points[index].0.is_none()));

    let mut ranking = Ranking { order: Vec::new(), front_size: 0 };
    while !rest.is_empty() && ranking.order.len() < MOST_SORTED {
        let mut layer: Vec<usize> = Vec::new();
        rest.retain(|&index| {
            let is_dominated =
                layer.iter().rev().any(|&other| weakly_dominates(losses(other), losses(index)));
            if !is_dominated {
                layer.push(index);
            }
            is_dominated
        });
        if ranking.order.is_empty() {
            ranking.front_size = layer.len();
        }
        layer.sort_unstable_by(|a, b| b.cmp(a));
        ranking.order.append(&mut layer);
    }
    ranking.order.extend(rest.into_iter().chain(infeasible));
    ranking
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn layers_come_before_violations() {
        let Ranking { order, front_size } = rank(&[
            (Some(2.0), vec![0.0, 0.0]),
            (None, vec![2.0, 2.0]),
            (None, vec![1.0, 2.0]),
            (Some(1.0), vec![9.0, 9.0]),
            (None, vec![3.0, 0.0]),
        ]);
        assert_eq!((order, front_size), (vec![4, 2, 1, 3, 0], 2));
    }
}
