//! The twelve noisy functions of the paper's appendix.

use std::f64::consts::{E, PI, TAU};

use super::problem::{NoiseModel, TestProblem};
use crate::space::Domain;

struct Classic {
    name: &'static str,
    function: fn(&[f64]) -> f64,
    ranges: Vec<(f64, f64)>,
    optimum: Vec<f64>,
    noise: f64,
    /// The authors' package 1.1.0, over 20 seeds: as published, and shifted if it is near the centre.
    reference: (f64, Option<f64>),
}

pub fn problems(shifted: bool) -> Vec<TestProblem> {
    table().into_iter().map(|classic| classic.problem(shifted)).collect()
}

#[rustfmt::skip]
fn table() -> [Classic; 12] {
    let cube = |reach: f64, dimension| vec![(-reach, reach); dimension];
    let classic = |name, function, ranges, optimum, noise, reference| Classic { name, function, ranges, optimum, noise, reference };
    [
        classic("ackley10", ackley as fn(&[f64]) -> f64, cube(32.768, 10), vec![0.0; 10], 1.0, (5.8162, Some(8.5413))),
        classic("alpine10", alpine, cube(10.0, 10), vec![0.0; 10], 1.0, (2.0799, Some(2.3456))),
        classic("griewank10", griewank, cube(600.0, 10), vec![0.0; 10], 2.0, (1.8599, Some(2.0473))),
        classic("levy10", levy, cube(10.0, 10), vec![1.0; 10], 1.0, (1.0424, Some(1.0377))),
        classic("sumpower10", sum_power, cube(1.0, 10), vec![0.0; 10], 0.05, (0.005911, Some(0.014206))),
        classic("sixhumpcamel2", six_hump_camel, vec![(-3.0, 3.0), (-2.0, 2.0)], vec![0.089842, -0.712656], 0.1, (0.020576, None)),
        classic("schaffer2", schaffer, cube(100.0, 2), vec![0.0; 2], 0.02, (0.02679, Some(0.033773))),
        classic("dropwave2", drop_wave, cube(5.12, 2), vec![0.0; 2], 0.02, (0.010443, Some(0.022473))),
        classic("goldsteinprice2", goldstein_price, cube(2.0, 2), vec![0.0, -1.0], 2.0, (0.71019, None)),
        classic("rastrigin2", rastrigin, cube(5.12, 2), vec![0.0; 2], 0.5, (0.070303, Some(0.068487))),
        classic("hartmann6", hartmann, vec![(0.0, 1.0); 6], vec![0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573], 0.05, (0.015749, None)),
        classic("powersum4", power_sum, vec![(0.0, 4.0); 4], vec![1.0, 2.0, 2.0, 3.0], 1.0, (0.80974, None)),
    ]
}

impl Classic {
    fn problem(self, shifted: bool) -> TestProblem {
        let Self { name, function, ranges, optimum, noise, reference: (published, moved) } = self;
        let moved = moved.filter(|_| shifted);
        let share = if moved.is_some() { 0.25 } else { 0.0 };
        let offsets: Vec<f64> = ranges
            .iter()
            .zip(1..)
            .map(|((min, max), i)| share * (max - min) * (2.4 * f64::from(i)).cos())
            .collect();
        let optimum = optimum.iter().zip(&offsets).map(|(at, offset)| at + offset).collect();
        let domains = ranges.into_iter().map(|(min, max)| Domain::real(min, max)).collect();
        let function = move |x: &[f64]| {
            function(&x.iter().zip(&offsets).map(|(x, offset)| x - offset).collect::<Vec<_>>())
        };
        TestProblem {
            reference: moved.or(Some(published)),
            ..TestProblem::new(name, domains, optimum, NoiseModel::Normal(noise), function)
        }
    }
}

pub fn sum(x: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    x.iter().map(|&x| term(x)).sum()
}

pub fn squares(x: &[f64]) -> f64 {
    sum(x, |x| x * x)
}

fn ackley(x: &[f64]) -> f64 {
    let d = x.len() as f64;
    20.0 + E
        - 20.0 * (-0.2 * (squares(x) / d).sqrt()).exp()
        - (sum(x, |x| (TAU * x).cos()) / d).exp()
}

fn alpine(x: &[f64]) -> f64 {
    sum(x, |x| (x * x.sin() + 0.1 * x).abs())
}

fn griewank(x: &[f64]) -> f64 {
    1.0 + squares(x) / 4000.0
        - x.iter().zip(1..).map(|(x, i)| (x / f64::from(i).sqrt()).cos()).product::<f64>()
}

fn levy(x: &[f64]) -> f64 {
    let w: Vec<f64> = x.iter().map(|x| 1.0 + (x - 1.0) / 4.0).collect();
    let (others, last) = (&w[..w.len() - 1], w[w.len() - 1]);
    (PI * w[0]).sin().powi(2)
        + sum(others, |w| (w - 1.0).powi(2) * (1.0 + 10.0 * (PI * w + 1.0).sin().powi(2)))
        + (last - 1.0).powi(2) * (1.0 + (TAU * last).sin().powi(2))
}

fn sum_power(x: &[f64]) -> f64 {
    x.iter().zip(2..).map(|(x, power)| x.abs().powi(power)).sum()
}

fn six_hump_camel(x: &[f64]) -> f64 {
    let (a, b) = (x[0] * x[0], x[1] * x[1]);
    (4.0 - 2.1 * a + a * a / 3.0) * a + x[0] * x[1] + (4.0 * b - 4.0) * b
}

fn schaffer(x: &[f64]) -> f64 {
    0.5 + ((x[0] * x[0] - x[1] * x[1]).sin().powi(2) - 0.5) / (1.0 + 0.001 * squares(x)).powi(2)
}

fn drop_wave(x: &[f64]) -> f64 {
    -(1.0 + (12.0 * squares(x).sqrt()).cos()) / (0.5 * squares(x) + 2.0)
}

fn goldstein_price(x: &[f64]) -> f64 {
    let (a, b) = (x[0], x[1]);
    (1.0 + (a + b + 1.0).powi(2)
        * (19.0 - 14.0 * a + 3.0 * a * a - 14.0 * b + 6.0 * a * b + 3.0 * b * b))
        * (30.0
            + (2.0 * a - 3.0 * b).powi(2)
                * (18.0 - 32.0 * a + 12.0 * a * a + 48.0 * b - 36.0 * a * b + 27.0 * b * b))
}

fn rastrigin(x: &[f64]) -> f64 {
    sum(x, |x| 10.0 + x * x - 10.0 * (TAU * x).cos())
}

fn hartmann(x: &[f64]) -> f64 {
    /// Each well's depth, steepness and centre.
    const WELLS: [(f64, [f64; 6], [f64; 6]); 4] = [
        (1.0, [10.0, 3.0, 17.0, 3.5, 1.7, 8.0], [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886]),
        (1.2, [0.05, 10.0, 17.0, 0.1, 8.0, 14.0], [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991]),
        (3.0, [3.0, 3.5, 1.7, 10.0, 17.0, 8.0], [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650]),
        (3.2, [17.0, 8.0, 0.05, 10.0, 0.1, 14.0], [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381]),
    ];
    let well = |(depth, steepness, centre): &(f64, [f64; 6], [f64; 6])| {
        depth * (-(0..6).map(|k| steepness[k] * (x[k] - centre[k]).powi(2)).sum::<f64>()).exp()
    };
    -WELLS.iter().map(well).sum::<f64>()
}

fn power_sum(x: &[f64]) -> f64 {
    [8.0, 18.0, 44.0, 114.0]
        .iter()
        .zip(1..)
        .map(|(target, power)| (sum(x, |x| x.powi(power)) - target).powi(2))
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_minima_are_the_published_ones_wherever_they_are_moved() {
        let published = [0.0, 0.0, 0.0, 0.0, 0.0, -1.031628, 0.0, -1.0, 3.0, 0.0, -3.322368, 0.0];
        for (problem, minimum) in
            problems(false).into_iter().chain(problems(true)).zip(published.repeat(2))
        {
            assert!(
                ((problem.function)(&problem.optimum) - minimum).abs() < 1e-6,
                "{}",
                problem.name
            );
        }
        // A quarter of the width of 10.24, times cos 2.4 and cos 4.8.
        let rastrigin = &problems(true)[9].optimum;
        assert!((rastrigin[0] + 1.887728).abs() < 1e-6 && (rastrigin[1] - 0.223997).abs() < 1e-6);
    }
}
