//! Follows the limits to the models' best feasible position, by sequential linear programming.
//!
//! Where two limits meet, the acquisition is a ridge so thin that random steps all fall off it.

use crate::numeric::{simplex, stats};

/// A step changes no limit by more than about its reach, in warped units. That shrinks from the
/// first to the last, so that the final linearization is all but exact.
const FIRST_REACH: f64 = 1.0;
const LAST_REACH: f64 = 1e-4;
const STEPS: i32 = 20;
/// Of the first, as a share of an axis.
const LONGEST_STEP: f64 = 0.2;
const FINITE_DIFFERENCE: f64 = 1e-5;
/// What breaking a limit costs, beside an objective whose slope is scaled to 1.
const PENALTY: f64 = 1e4;

/// Moves `start` along `axes`. `predict` gives, for some positions, the values of the objective and
/// then those of each limit, which should be at most zero.
pub fn slide(
    start: &[f64],
    axes: &[usize],
    predict: impl Fn(&[&[f64]]) -> Vec<Vec<f64>>,
) -> Vec<f64> {
    let mut position = start.to_vec();
    for step in 0..STEPS {
        let shrinkage = (LAST_REACH / FIRST_REACH).powf(f64::from(step) / f64::from(STEPS - 1));
        let nudged = |&axis: &usize| {
            let mut nudged = position.clone();
            nudged[axis] += FINITE_DIFFERENCE;
            nudged
        };
        let probes =
            Vec::from_iter(std::iter::once(position.clone()).chain(axes.iter().map(nudged)));
        let values = predict(&Vec::from_iter(probes.iter().map(Vec::as_slice)));
        let slope =
            |values: &[f64], index: usize| (values[index + 1] - values[0]) / FINITE_DIFFERENCE;

        // The box of this step, as the lower end and the width on each axis.
        let sides = Vec::from_iter(axes.iter().enumerate().map(|(index, &axis)| {
            let (_, steepest) =
                stats::extremes(values[1..].iter().map(|it| slope(it, index).abs()));
            let radius = shrinkage * (FIRST_REACH / steepest).min(LONGEST_STEP);
            let lower = (position[axis] - radius).max(0.0);
            (lower, (position[axis] + radius).min(1.0) - lower)
        }));
        let linearized = |values: &Vec<f64>| {
            let rises = Vec::from_iter(
                sides.iter().enumerate().map(|(index, side)| slope(values, index) * side.1),
            );
            let offsets = sides.iter().zip(axes).enumerate();
            let offset: f64 = offsets
                .map(|(index, (side, &axis))| slope(values, index) * (side.0 - position[axis]))
                .sum();
            let size = rises.iter().map(|rise| rise.abs()).sum::<f64>().max(f64::EPSILON);
            (Vec::from_iter(rises.iter().map(|rise| rise / size)), -(values[0] + offset) / size)
        };
        let rows = Vec::from_iter(values.iter().map(linearized));
        let shares = simplex::minimize(&rows[0].0, &rows[1..], PENALTY);
        if shares.iter().any(|share| share.is_nan()) {
            break;
        }
        for ((&axis, (lower, width)), share) in axes.iter().zip(sides).zip(shares) {
            position[axis] = lower + share * width;
        }
    }
    position
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_follows_a_curved_limit_to_its_corner_with_another() {
        let predict = |positions: &[&[f64]]| {
            let each =
                |function: fn(&[f64]) -> f64| positions.iter().map(|x| function(x)).collect();
            vec![each(|x| -x[0] - x[1]), each(|x| x[0].hypot(x[1]) - 1.0), each(|x| x[0] - 0.6)]
        };
        let end = super::slide(&[0.1, 0.99, 0.3], &[0, 1], predict);
        assert!(
            (end[0] - 0.6).abs() < 1e-6 && (end[1] - 0.8).abs() < 1e-6 && end[2] == 0.3,
            "{end:?}"
        );
    }
}
