//! Limited-memory BFGS inside a box.

use std::collections::VecDeque;

use super::simd::{add_scaled, dot};

const MEMORY: usize = 10;

/// Recent steps, each with the change of gradient along it.
#[derive(Default)]
struct Curvature(VecDeque<(Vec<f64>, Vec<f64>)>);

pub struct Descent<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// For each variable, a step that makes a modest difference. Zero holds it still.
    pub strides: &'a [f64],
    /// The most strides in one step.
    pub longest: f64,
    /// Calls of the function, after the first.
    pub evaluations: usize,
    /// A step that promises less gain than this ends the descent.
    pub tolerance: f64,
}

impl Descent<'_> {
    /// Walks `x` downhill and returns its value. `function` gives a value and its gradient, or
    /// `None` where it has none.
    pub fn minimize(
        &self,
        x: &mut Vec<f64>,
        mut function: impl FnMut(&[f64]) -> Option<(f64, Vec<f64>)>,
    ) -> Option<f64> {
        let mut in_strides = |x: &[f64]| {
            let (value, gradient) = function(x)?;
            let gradient: Vec<f64> =
                gradient.iter().zip(self.strides).map(|(slope, stride)| slope * stride).collect();
            (value.is_finite() && gradient.iter().all(|slope| slope.is_finite()))
                .then_some((value, gradient))
        };
        *x = self.moved(x, &vec![0.0; x.len()]);
        let (mut value, mut gradient) = in_strides(x)?;
        let (mut curvature, mut damping) = (Curvature::default(), 1.0);
        for _ in 0..self.evaluations {
            let step = self.step(x, &gradient, &curvature, damping);
            if -dot(&step, &gradient) <= self.tolerance {
                break;
            }
            let next = self.moved(x, &step);
            let Some((next_value, next_gradient)) = in_strides(&next) else {
                damping /= 4.0;
                continue;
            };
            let taken = (0..x.len()).map(|k| {
                if self.strides[k] > 0.0 { (next[k] - x[k]) / self.strides[k] } else { 0.0 }
            });
            // A step that overshoots still teaches the curvature.
            curvature.learn(
                taken.collect(),
                next_gradient.iter().zip(&gradient).map(|(new, old)| new - old).collect(),
            );
            if next_value < value {
                (*x, value, gradient, damping) = (next, next_value, next_gradient, 1.0);
            } else {
                damping /= 2.0;
            }
        }
        Some(value)
    }

    fn step(&self, x: &[f64], gradient: &[f64], curvature: &Curvature, damping: f64) -> Vec<f64> {
        let is_free =
            |k: usize| if gradient[k] > 0.0 { x[k] > self.lower[k] } else { x[k] < self.upper[k] };
        let free = |vector: &[f64]| {
            (0..x.len()).map(|k| if is_free(k) { vector[k] } else { 0.0 }).collect::<Vec<_>>()
        };
        let uphill = free(&curvature.newton(free(gradient)));
        let length = uphill.iter().fold(f64::MIN_POSITIVE, |length, entry| entry.abs().max(length));
        let factor =
            if curvature.0.is_empty() { 1.0 / length } else { (self.longest / length).min(1.0) };
        uphill.into_iter().map(|entry| -damping * factor * entry).collect()
    }

    fn moved(&self, x: &[f64], step: &[f64]) -> Vec<f64> {
        (0..x.len())
            .map(|k| (x[k] + step[k] * self.strides[k]).clamp(self.lower[k], self.upper[k]))
            .collect()
    }
}

impl Curvature {
    fn learn(&mut self, step: Vec<f64>, change: Vec<f64>) {
        if dot(&step, &change) > 1e-8 * (dot(&step, &step) * dot(&change, &change)).sqrt() {
            self.0.push_front((step, change));
            self.0.truncate(MEMORY);
        }
    }

    /// The inverse Hessian times `vector`, by the two-loop recursion.
    fn newton(&self, mut vector: Vec<f64>) -> Vec<f64> {
        let mut shares = Vec::new();
        for (step, change) in &self.0 {
            shares.push(dot(step, &vector) / dot(step, change));
            add_scaled(&mut vector, -shares[shares.len() - 1], change);
        }
        let scale =
            self.0.front().map_or(1.0, |(step, change)| dot(step, change) / dot(change, change));
        vector.iter_mut().for_each(|entry| *entry *= scale);
        for ((step, change), share) in self.0.iter().zip(shares).rev() {
            let excess = dot(change, &vector) / dot(step, change);
            add_scaled(&mut vector, share - excess, step);
        }
        vector
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rosenbrock(x: &[f64]) -> Option<(f64, Vec<f64>)> {
        let (off, bend) = (x[0] - 1.0, x[1] - x[0] * x[0]);
        Some((off * off + 100.0 * bend * bend, vec![2.0 * off - 400.0 * x[0] * bend, 200.0 * bend]))
    }

    fn descend(upper: &[f64], strides: &[f64]) -> Vec<f64> {
        let mut x = vec![-1.2, 1.0];
        let descent = Descent {
            lower: &[-2.0; 2],
            upper,
            strides,
            longest: 5.0,
            evaluations: 200,
            tolerance: 1e-14,
        };
        descent.minimize(&mut x, rosenbrock).unwrap();
        x.into_iter().map(|at| (at * 1e3).round() / 1e3).collect()
    }

    #[test]
    fn it_follows_a_curved_valley_as_far_as_bounds_and_strides_allow() {
        assert_eq!(descend(&[2.0, 2.0], &[0.1, 0.1]), [1.0, 1.0]);
        assert_eq!(descend(&[0.5, 2.0], &[0.1, 0.1]), [0.5, 0.25]);
        assert_eq!(descend(&[2.0, 2.0], &[0.0, 0.1]), [-1.2, 1.44]);
    }
}
