//! Constrained minimization by sequential linear programming, in a trust region that shrinks.

use super::{simplex, stats};

/// The first step changes no constraint by more than about 1, and the last by this much, so that
/// the final linearization is all but exact.
const LAST_RADIUS: f64 = 1e-4;
const STEPS: i32 = 20;
/// Of the first step, as a share of an axis.
const LONGEST_STEP: f64 = 0.2;
/// What breaking a constraint costs, beside an objective whose slope is scaled to 1.
const PENALTY: f64 = 1e4;

/// The problem at one position.
pub struct Linearization {
    /// Its gradient.
    pub objective: Vec<f64>,
    /// The value of each, which should be at most zero, and its gradient.
    pub constraints: Vec<(f64, Vec<f64>)>,
}

/// Moves `start` along `axes`, inside the unit cube.
pub fn minimize(
    start: &[f64],
    axes: &[usize],
    linearize: impl Fn(&[f64]) -> Linearization,
) -> Vec<f64> {
    let mut position = start.to_vec();
    if axes.is_empty() {
        return position;
    }
    for step in 0..STEPS {
        let shrinkage = LAST_RADIUS.powf(f64::from(step) / f64::from(STEPS - 1));
        let Linearization { objective, constraints } = linearize(&position);
        // The trust region, as each axis with its lower end and its width.
        let region = Vec::from_iter(axes.iter().map(|&axis| {
            let (_, steepest) = stats::extremes(constraints.iter().map(|(_, it)| it[axis].abs()));
            let radius = shrinkage * steepest.recip().min(LONGEST_STEP);
            let from = (position[axis] - radius).max(0.0);
            (axis, from, (position[axis] + radius).min(1.0) - from)
        }));
        // value + gradient · (x − position) ≤ 0, with the region as the unit cube.
        let row = |value: f64, gradient: &[f64]| {
            let rises =
                Vec::from_iter(region.iter().map(|&(axis, _, width)| gradient[axis] * width));
            let to_corner =
                region.iter().map(|&(axis, from, _)| gradient[axis] * (from - position[axis]));
            let size = rises.iter().map(|rise| rise.abs()).sum::<f64>().max(f64::EPSILON);
            (
                Vec::from_iter(rises.iter().map(|rise| rise / size)),
                -(value + to_corner.sum::<f64>()) / size,
            )
        };
        let rows =
            Vec::from_iter(constraints.iter().map(|(value, gradient)| row(*value, gradient)));
        let shares = simplex::minimize(&row(0.0, &objective).0, &rows, PENALTY);
        if shares.iter().any(|share| share.is_nan()) {
            break;
        }
        for ((axis, from, width), share) in region.into_iter().zip(shares) {
            position[axis] = from + share * width;
        }
    }
    position
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_a_curved_constraint_to_its_corner_with_another() {
        let linearize = |x: &[f64]| {
            let radius = x[0].hypot(x[1]);
            let circle = (radius - 1.0, vec![x[0] / radius, x[1] / radius, 0.0]);
            let constraints = vec![circle, (x[0] - 0.6, vec![1.0, 0.0, 0.0])];
            Linearization { objective: vec![-1.0; 3], constraints }
        };
        let end = minimize(&[0.1, 0.99, 0.3], &[0, 1], linearize);
        assert!(
            (end[0] - 0.6).abs() < 1e-6 && (end[1] - 0.8).abs() < 1e-6 && end[2] == 0.3,
            "{end:?}"
        );
    }
}
