//! A local minimum of the objective's posterior mean, subject to the constraints' means.
//!
//! Random steps cannot find it to many digits. And where two constraints meet, the acquisition is
//! a ridge so thin that they all fall off it.

use std::ops::Range;

use rand::{Rng, RngExt};

use crate::numeric::descent::Descent;
use crate::numeric::slp::{self, Linearization};
use crate::optimizer::models::{GaussianProcess, Surrogate};
use crate::space::{Axis, Space};

/// L-BFGS: its first step as a share of the range, its longest in those, and its calls of the model.
const FIRST_STEP: f64 = 0.01;
const LONGEST_STEP: f64 = 10.0;
const EVALUATIONS: usize = 30;
/// A linear program costs the cube of its axes, and with more than this the models are too rough.
const MOST_CONSTRAINED_AXES: usize = 24;
/// In levels. The best level need not be the nearest to the continuous minimum.
const ROUNDING_NOISE: Range<f64> = -0.75..0.75;

/// Moves `start` along its active ordered axes, keeping `caution` posterior deviations inside each
/// constraint. The surrogate must have one objective.
pub fn minimize_mean(
    space: &Space,
    surrogate: &Surrogate,
    start: &[f64],
    caution: f64,
    rng: &mut impl Rng,
) -> Vec<f64> {
    let is_active = space.active_axes(start);
    let mut axes = Vec::from_iter(
        (0..start.len()).filter(|&it| is_active[it] && space.axes()[it].is_ordered()),
    );
    let applicable = surrogate.constraints.iter().filter(|it| surrogate.applies(it, start));
    let constraints =
        Vec::from_iter(applicable.filter_map(|it| Some((it.process.as_ref()?, it.threshold))));
    if constraints.is_empty() || axes.len() > MOST_CONSTRAINED_AXES {
        return surrogate.only_objective().map_or(start.to_vec(), |it| descend(it, start, &axes));
    }

    // Until a point is feasible, meeting the constraints is all that counts.
    let objective = if surrogate.front.is_empty() { None } else { surrogate.only_objective() };
    let linearize = |position: &[f64]| {
        let excess = |&(process, threshold): &(&GaussianProcess, f64)| {
            let (mean, gradient) = process.mean_and_gradient(position);
            (mean + caution * process.predict(&[position])[0].deviation - threshold, gradient)
        };
        Linearization {
            objective: objective
                .map_or(vec![0.0; position.len()], |it| it.mean_and_gradient(position).1),
            constraints: constraints.iter().map(excess).collect(),
        }
    };
    let solve = |start: &[f64], axes: &[usize]| slp::minimize(start, axes, linearize);
    let mut position = solve(start, &axes);
    let relaxed = axes.len();
    for &axis in &axes {
        if let Axis::Ordered { levels } = space.axes()[axis] {
            position[axis] =
                (position[axis] + rng.random_range(ROUNDING_NOISE) / levels as f64).clamp(0.0, 1.0);
        }
    }
    space.snap(&mut position);
    // The continuous axes make up for the rounding of the others.
    axes.retain(|&axis| space.axes()[axis] == Axis::Continuous);
    if axes.len() < relaxed { solve(&position, &axes) } else { position }
}

fn descend(process: &GaussianProcess, start: &[f64], axes: &[usize]) -> Vec<f64> {
    let mut strides = vec![0.0; start.len()];
    axes.iter().for_each(|&axis| strides[axis] = FIRST_STEP);
    let descent = Descent {
        lower: &vec![0.0; start.len()],
        upper: &vec![1.0; start.len()],
        strides: &strides,
        longest: LONGEST_STEP,
        evaluations: EVALUATIONS,
        tolerance: 1e-9,
    };
    let mut position = start.to_vec();
    descent.minimize(&mut position, |position| Some(process.mean_and_gradient(position)));
    position
}
