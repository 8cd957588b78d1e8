//! How well the paper's surrogate fits a function from a few noisy points.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::TestProblem;
use super::classic::squares;
use crate::optimizer::{latin_hypercube, regress};

const TEST_POSITIONS: usize = 10_000;

/// For 10, 20, … 100 points, the relative L2 error against the noise-free function.
pub fn surrogate_errors(problem: &TestProblem, seed: u64) -> Vec<(usize, f64)> {
    let (space, rng) = (&problem.space, &mut ChaCha8Rng::seed_from_u64(seed));
    let tests: Vec<Vec<f64>> = (0..TEST_POSITIONS)
        .map(|_| (0..space.dimension()).map(|_| rng.random()).collect())
        .collect();
    let truths: Vec<f64> =
        tests.iter().map(|position| problem.truth(&space.decode(position))).collect();
    let error_of = |size| {
        let positions = latin_hypercube(size, space.dimension(), rng);
        let values: Vec<f64> = positions
            .iter()
            .map(|position| problem.evaluate(&space.decode(position), rng))
            .collect();
        let misses: Vec<f64> = regress(&positions, &values, &tests)
            .iter()
            .zip(&truths)
            .map(|(fit, truth)| fit - truth)
            .collect();
        (size, (squares(&misses) / squares(&truths)).sqrt())
    };
    (10..=100).step_by(10).map(error_of).collect()
}
