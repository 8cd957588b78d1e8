//! How far from a known point one must go to get another result.
//!
//! An accuracy is a count, and many programs round their inputs, so close points often give the
//! very same number. A smooth model takes each such tie for a confirmation, and asks for more.

use super::GaussianProcess;
use crate::numeric::stats;
use crate::space::Axis;

/// An earlier point counts as a neighbour up to this multiple of the nearest's squared distance.
const NEIGHBOURHOOD: f64 = 2.0;
/// The chance of a tie, or of none, where the distance says otherwise.
const SURPRISE: f64 = 0.01;
/// The squared radii that are tried: from the least, each this much larger than the last.
const LEAST_RADIUS: f64 = 1e-8;
const RADIUS_GROWTH: f64 = 1.7;
const RADII: i32 = 40;

pub struct Ties<'a> {
    axes: &'a [Axis],
    /// On each axis's squared difference.
    weights: Vec<f64>,
    positions: Vec<&'a [f64]>,
    /// The squared distance at which two points tie half of the time.
    radius: f64,
}

impl<'a> Ties<'a> {
    /// `None` if no point of the model has tied with a neighbour.
    pub fn fit(axes: &'a [Axis], model: &GaussianProcess<'a>) -> Option<Self> {
        let results =
            model.points.iter().filter_map(|known| Some((&known.position[..], known.loss()?)));
        let (positions, losses): (Vec<&[f64]>, Vec<f64>) = results.unzip();
        if !stats::ranking(&losses).windows(2).any(|pair| losses[pair[0]] == losses[pair[1]]) {
            return None;
        }
        // Half-way between the model's metric and a plain one, since ties distort the model's.
        let weights = model.axis_weights().iter().map(|weight| (weight * axes.len() as f64).sqrt());
        let mut ties = Self { axes, weights: weights.collect(), positions, radius: 0.0 };
        let steps: Vec<(f64, bool)> =
            (1..losses.len()).map(|new| ties.step_to(new, &losses)).collect();
        steps.iter().any(|&(_, has_tied)| has_tied).then(|| {
            ties.radius = likeliest_radius(&steps);
            ties
        })
    }

    /// The chance that `position` ties with no known point.
    pub fn novelty(&self, position: &[f64]) -> f64 {
        self.positions.iter().map(|known| self.chance_to_differ(position, known)).product()
    }

    pub fn chance_to_differ(&self, a: &[f64], b: &[f64]) -> f64 {
        chance_to_differ(self.squared_distance(a, b), self.radius)
    }

    /// How far the point `new` was from all earlier ones, and whether it tied with a neighbour.
    fn step_to(&self, new: usize, losses: &[f64]) -> (f64, bool) {
        let from = |old: &&[f64]| self.squared_distance(self.positions[new], old);
        let distances: Vec<f64> = self.positions[..new].iter().map(from).collect();
        let (nearest, _) = stats::extremes(distances.iter().copied());
        let is_tie =
            |old: usize| distances[old] <= NEIGHBOURHOOD * nearest && losses[old] == losses[new];
        (nearest, (0..new).any(is_tie))
    }

    fn squared_distance(&self, a: &[f64], b: &[f64]) -> f64 {
        squared_distance(self.axes, self.weights.iter().copied(), a, b)
    }
}

/// With a weight for each axis. All the levels of an unordered one are 1 apart.
pub fn squared_distance(
    axes: &[Axis],
    weights: impl Iterator<Item = f64>,
    a: &[f64],
    b: &[f64],
) -> f64 {
    let along = |((axis, weight), (a, b)): ((&Axis, f64), (&f64, &f64))| {
        weight * if axis.is_ordered() { (a - b) * (a - b) } else { f64::from(a != b) }
    };
    axes.iter().zip(weights).zip(a.iter().zip(b)).map(along).sum()
}

/// It rises from 0 to 1, and is a half at `radius`.
pub fn chance_to_differ(squared_distance: f64, radius: f64) -> f64 {
    let odds = (squared_distance / radius).powi(2);
    odds / (1.0 + odds)
}

/// Each of `steps` is a squared distance, and whether it ended in a tie.
fn likeliest_radius(steps: &[(f64, bool)]) -> f64 {
    let radius = |index: i32| LEAST_RADIUS * RADIUS_GROWTH.powi(index);
    let deviance = |index: i32| {
        let of_step = |&(distance, has_tied): &(f64, bool)| {
            let differs =
                SURPRISE + (1.0 - 2.0 * SURPRISE) * chance_to_differ(distance, radius(index));
            -(if has_tied { 1.0 - differs } else { differs }).ln()
        };
        steps.iter().map(of_step).sum()
    };
    radius(stats::least((0..RADII).map(deviance)).unwrap_or_default() as i32)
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
