//! What a model expects at one position, as a logistic distribution of the warped loss.
//!
//! Its integrals are elementary, and its tails are heavier than a normal distribution's, which suits
//! a model that has seen few points.

use crate::optimizer::models::GaussianProcess;

/// The scale of the logistic distribution that is nearest to the standard normal one.
const LOGISTIC_SCALE: f64 = 0.588;
const LEAST_SCALE: f64 = 1e-12;

#[derive(Clone, Copy)]
pub struct Belief {
    pub mean: f64,
    pub scale: f64,
}

impl Belief {
    /// One for each position, with the model's deviations multiplied by `factor`.
    pub fn at(process: &GaussianProcess, positions: &[&[f64]], factor: f64) -> Vec<Self> {
        let prediction = process.predict(positions, &[]);
        let belief = |(&mean, deviation): (&f64, f64)| Self {
            mean,
            scale: (factor * LOGISTIC_SCALE * deviation).max(LEAST_SCALE),
        };
        prediction.means.iter().zip(process.deviations(&prediction)).map(belief).collect()
    }

    /// How far the loss is expected to be below `level`, counting zero where it is above.
    pub fn expected_shortfall(self, level: f64) -> f64 {
        self.scale * softplus((level - self.mean) / self.scale)
    }

    /// The logarithm of the chance that the loss is below `level`. Beyond one deviation it falls as
    /// a normal distribution's does: else a great gain would pay for any gamble on a limit.
    pub fn log_chance_below(self, level: f64) -> f64 {
        let excess = (self.mean - level) / self.scale;
        -softplus(excess) - (excess * LOGISTIC_SCALE - 1.0).max(0.0).powi(2) / 2.0
    }
}

/// The integral of the standard logistic distribution function up to `x`.
fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}
