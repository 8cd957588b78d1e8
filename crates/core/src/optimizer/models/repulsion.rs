//! How far from a known point one must go to get another result.
//!
//! An accuracy is a count, and many programs round their inputs, so close points often give the
//! very same number. A smooth model takes each such tie for a confirmation, and asks for more.
//!
//! Two points at squared distance s are taken to differ with probability s² / (s² + r²). The radius
//! r is fitted by maximum likelihood.

use super::GaussianProcess;
use crate::numeric::stats;
use crate::optimizer::context::Context;
use crate::optimizer::sampling::squared_distance;
use crate::optimizer::{Part, pareto};
use crate::space::Axis;

/// An earlier point counts as a neighbour up to this multiple of the nearest's squared distance.
const NEIGHBOURHOOD: f64 = 2.0;
/// The probability of a tie, or of none, where the distance says otherwise.
const ERROR_RATE: f64 = 0.01;
/// The radii that are tried: from the least, each this much larger than the last.
const LEAST_RADIUS: f64 = 1e-8;
const RADIUS_GROWTH: f64 = 1.7;
const RADII: i32 = 40;

pub struct Repulsion<'a> {
    axes: &'a [Axis],
    /// On each axis's squared difference.
    weights: Vec<f64>,
    positions: Vec<&'a [f64]>,
    /// r; zero if no point has tied with a neighbour in every objective.
    pub radius: f64,
}

impl<'a> Repulsion<'a> {
    pub fn fit(context: Context<'a>, model: &GaussianProcess<'a>) -> Self {
        let axes = context.space.axes();
        let results = model.points.iter().filter_map(|known| {
            let losses = (0..context.history.objectives()).map(|objective| known.mean(objective));
            Some((known.position.as_slice(), losses.collect::<Option<Vec<f64>>>()?))
        });
        let (positions, losses): (Vec<_>, Vec<_>) = results.unzip();
        // Half-way between the model's metric and a plain one, since ties distort the model's.
        let weights = model.axis_weights().into_iter().map(|it| (it * axes.len() as f64).sqrt());
        let mut repulsion = Self { axes, weights: weights.collect(), positions, radius: 0.0 };

        let mut sorted = Vec::from_iter(&losses);
        sorted.sort_by(|a, b| pareto::lexicographic(a, b));
        if context.settings.tuning.uses(Part::Ties)
            && sorted.windows(2).any(|pair| pair[0] == pair[1])
        {
            let steps =
                Vec::from_iter((1..losses.len()).map(|new| repulsion.step_to(new, &losses)));
            if steps.iter().any(|&(_, has_tied)| has_tied) {
                repulsion.radius = likeliest_radius(&steps);
            }
        }
        repulsion
    }

    /// The probability that `position` ties with no known or `awaited` point, if r were `radius`.
    pub fn novelty(&self, position: &[f64], awaited: &[Vec<f64>], radius: f64) -> f64 {
        let others = self.positions.iter().copied().chain(awaited.iter().map(Vec::as_slice));
        others.map(|other| probability_to_differ(self.distance(position, other), radius)).product()
    }

    /// How far the point `new` was from all earlier ones, and whether it tied with a neighbour.
    fn step_to(&self, new: usize, losses: &[Vec<f64>]) -> (f64, bool) {
        let from = |old: &&[f64]| self.distance(self.positions[new], old);
        let distances: Vec<f64> = self.positions[..new].iter().map(from).collect();
        let (nearest, _) = stats::extremes(distances.iter().copied());
        let is_tie =
            |old: usize| distances[old] <= NEIGHBOURHOOD * nearest && losses[old] == losses[new];
        (nearest, (0..new).any(is_tie))
    }

    fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        squared_distance(self.axes, &self.weights, a, b)
    }
}

fn probability_to_differ(squared_distance: f64, radius: f64) -> f64 {
    let odds = (squared_distance / radius).powi(2);
    odds / (1.0 + odds)
}

/// Each of `steps` is a squared distance, and whether it ended in a tie.
fn likeliest_radius(steps: &[(f64, bool)]) -> f64 {
    let radius = |index: i32| LEAST_RADIUS * RADIUS_GROWTH.powi(index);
    let negative_log_likelihood = |index: i32| {
        let of_step = |&(distance, has_tied): &(f64, bool)| {
            let differs = ERROR_RATE
                + (1.0 - 2.0 * ERROR_RATE) * probability_to_differ(distance, radius(index));
            -(if has_tied { 1.0 - differs } else { differs }).ln()
        };
        steps.iter().map(of_step).sum()
    };
    radius(stats::least((0..RADII).map(negative_log_likelihood)).unwrap_or_default() as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_radius_falls_between_the_steps_that_tied_and_those_that_did_not() {
        let mut steps = vec![(1e-4, true), (3e-4, true), (1e-3, true), (0.02, false), (0.1, false)];
        assert!((1e-3..0.02).contains(&likeliest_radius(&steps)));
        // A far tie, as on a plateau, does not outweigh them.
        steps.extend([(0.05, false), (0.5, true)]);
        assert!((1e-3..0.02).contains(&likeliest_radius(&steps)));
    }
}
