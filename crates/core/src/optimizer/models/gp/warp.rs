//! The warp that keeps a few huge losses from blinding the model, and what it does to noise.

use super::prior::{KNEE, NOISE, NUGGET, NUGGET_GROWTH};
use crate::numeric::stats;

/// The knee is at least this many deviations of the noise. A lower one would pass luck off as signal.
const KNEE_ABOVE_NOISE: f64 = 4.0;

/// z = asinh(y / knee) / spread: straight up to the knee and logarithmic beyond it, with unit variance.
pub struct Warp {
    knee: f64,
    spread: f64,
    noise: f64,
    nugget: f64,
    growth: f64,
}

impl Warp {
    /// Also gives the warped `losses`.
    pub fn new(hyper: &[f64], losses: &[f64]) -> (Self, Vec<f64>) {
        let [knee, noise, nugget, growth] =
            [KNEE, NOISE, NUGGET, NUGGET_GROWTH].map(|index| (2.0 * hyper[index]).exp());
        let knee = (knee + KNEE_ABOVE_NOISE.powi(2) * (noise + nugget)).sqrt();
        let bent: Vec<f64> = losses.iter().map(|loss| (loss / knee).asinh()).collect();
        let mean = stats::mean(&bent);
        let spread = (bent.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
            / bent.len() as f64)
            .sqrt();
        (
            Self { knee, spread, noise, nugget, growth },
            bent.into_iter().map(|value| value / spread).collect(),
        )
    }

    /// What the warp multiplies a variance at `loss` by.
    pub fn squared_slope(&self, loss: f64) -> f64 {
        1.0 / ((self.knee * self.knee + loss * loss) * self.spread * self.spread)
    }

    /// The warped variance of one evaluation.
    pub fn noise(&self, loss: f64) -> f64 {
        self.noise * self.squared_slope(loss)
    }

    /// The warped variance that belongs to a point alone, and that repeats do not average away.
    pub fn nugget(&self, loss: f64) -> f64 {
        (self.nugget + self.growth * loss * loss) * self.squared_slope(loss)
    }

    pub fn apply(&self, loss: f64) -> f64 {
        (loss / self.knee).asinh() / self.spread
    }

    pub fn undo(&self, warped: f64) -> f64 {
        self.knee * (warped * self.spread).sinh()
    }
}
