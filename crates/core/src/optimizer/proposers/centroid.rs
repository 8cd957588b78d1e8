//! Points between several good ones, as in an evolution strategy's intermediate recombination. On a
//! rugged objective the good points surround the minimum, and their mean finds it when no model can.

use std::ops::Range;

use rand::{Rng, RngExt};

use crate::numeric::stats;
use crate::optimizer::sampling::{Candidates, log_uniform, squared_distance};
use crate::space::Space;

/// The best points, whose spread sets the scale at which parents count as distinct.
const GOOD_POINTS: usize = 30;
/// Neither the right number of parents nor the size of a ripple is known, so both vary. Parents are
/// apart by a share of the good points' mean squared distance from the best.
const PARENTS: Range<f64> = 4.0..16.0;
const SEPARATION: Range<f64> = 0.02..0.6;
/// The most that a draw strays from the centroid, as a share of the parents' own spread.
const JITTER: f64 = 0.9;

/// Adds one candidate. `ranked` has the best position first.
pub fn add(space: &Space, ranked: &[&[f64]], to: &mut Candidates, rng: &mut impl Rng) {
    let Some(&best) = ranked.first() else { return };
    let axes = space.axes();
    let is_ordered = Vec::from_iter(axes.iter().map(|axis| f64::from(axis.is_ordered())));
    let distance = |a: &[f64], b: &[f64]| squared_distance(axes, &is_ordered, a, b);
    let mean_distance = |positions: &[&[f64]], from: &[f64]| {
        stats::mean(&Vec::from_iter(positions.iter().map(|position| distance(position, from))))
    };

    let count = log_uniform(PARENTS, rng) as usize;
    let good = &ranked[..ranked.len().min(GOOD_POINTS)];
    let separation = mean_distance(good, best) * log_uniform(SEPARATION, rng);
    let mut parents = vec![best];
    for &position in ranked {
        if parents.len() < count && parents.iter().all(|it| distance(it, position) > separation) {
            parents.push(position);
        }
    }
    let mut centroid = best.to_vec();
    for axis in (0..axes.len()).filter(|&axis| axes[axis].is_ordered()) {
        centroid[axis] = stats::mean(&Vec::from_iter(parents.iter().map(|parent| parent[axis])));
    }
    let variance = mean_distance(&parents, &centroid) / is_ordered.iter().sum::<f64>().max(1.0);
    to.add_around(1, &centroid, JITTER * rng.random::<f64>() * variance.sqrt(), rng);
}
