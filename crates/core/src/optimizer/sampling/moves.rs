//! Random moves from a position, by which an acquisition is searched.

use std::ops::Range;

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::{Candidates, step};
use crate::space::{Axis, RESTING, Space};

/// The deviations of steps, as shares of the range. All scales in between are equally likely.
const STEP_LENGTHS: Range<f64> = 0.025..0.5;
/// The same for differential steps, as multiples of the difference of two good points.
const DIFFERENTIAL_LENGTHS: Range<f64> = 0.08..1.0;
/// The chance that a parameter which a step activates takes the value that did best, not a new one.
const INHERITANCE: f64 = 0.6;
/// In levels: just enough to be rounded to the next one.
const OVER_HALF_A_LEVEL: f64 = 0.51;

pub struct Moves<'a> {
    pub space: &'a Space,
    /// The best known positions, in order.
    pub good: &'a [&'a [f64]],
}

impl Moves<'_> {
    /// Steps of many lengths, along one of the active axes or a few or all.
    pub fn add_steps(&self, to: &mut Candidates, count: usize, from: &[f64], rng: &mut impl Rng) {
        let axes = self.space.axes();
        let is_active = self.space.active_axes(from);
        let active: Vec<usize> = (0..axes.len()).filter(|&axis| is_active[axis]).collect();
        let dimension = active.len() as f64;
        to.add(count, Some(from), |position| {
            let spread = log_uniform(STEP_LENGTHS, rng);
            let chance_of_others = (dimension.powf(rng.random()) - 1.0) / dimension;
            let first = active.choose(rng);
            let inherits = rng.random_bool(INHERITANCE);
            for (axis, at) in position.iter_mut().enumerate() {
                *at = if !is_active[axis] {
                    match self.best_value(axis) {
                        Some(best) if inherits => best,
                        _ => rng.random(),
                    }
                } else if first == Some(&axis) {
                    sure_step(axes[axis], from[axis], spread, rng)
                } else if rng.random_bool(chance_of_others) {
                    step(axes[axis], from[axis], spread, rng)
                } else {
                    from[axis]
                };
            }
        });
    }

    /// Steps along the differences of good points, as in differential evolution. They follow a valley.
    pub fn add_differential_steps(
        &self,
        to: &mut Candidates,
        count: usize,
        from: &[f64],
        rng: &mut impl Rng,
    ) {
        const DIFFERENCES: usize = 2;
        let axes = self.space.axes();
        to.add(if self.good.len() > DIFFERENCES { count } else { 0 }, Some(from), |position| {
            position.copy_from_slice(from);
            let scale = log_uniform(DIFFERENTIAL_LENGTHS, rng);
            for _ in 0..DIFFERENCES {
                let Some([a, b]) = self.good.sample_array(rng) else { return };
                let length = scale * rng.sample::<f64, _>(StandardNormal);
                for axis in (0..axes.len()).filter(|&axis| axes[axis].is_ordered()) {
                    position[axis] += length * (a[axis] - b[axis]);
                }
            }
        });
    }

    /// Where the best point at which this axis is active has it.
    fn best_value(&self, axis: usize) -> Option<f64> {
        self.good.iter().map(|position| position[axis]).find(|&at| at != RESTING)
    }
}

/// A step that leaves its level, so that no candidate is wasted on the start.
fn sure_step(axis: Axis, from: f64, spread: f64, rng: &mut impl Rng) -> f64 {
    match axis {
        Axis::Continuous => step(axis, from, spread, rng),
        Axis::Ordered { levels } => {
            let normal: f64 = rng.sample(StandardNormal);
            from + normal * spread + (OVER_HALF_A_LEVEL / levels as f64).copysign(normal)
        }
        Axis::Unordered { levels } => {
            (from + rng.random_range(1..levels.max(2)) as f64 / levels as f64).fract()
        }
    }
}

pub fn log_uniform(range: Range<f64>, rng: &mut impl Rng) -> f64 {
    rng.random_range(range.start.ln()..range.end.ln()).exp()
}
