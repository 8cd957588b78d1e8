//! The instances in use, as a random sample of all of them.

use crate::numeric::stats;
use crate::optimizer::answer::student_widening;

pub struct Sample {
    pub size: usize,
    population: usize,
    /// The means of the levels, and of the squared scales.
    pub level: f64,
    pub square: f64,
    /// Of the levels and the scales.
    level_variance: f64,
    covariance: f64,
    skewness: f64,
}

impl Sample {
    /// From the level and the scale of each.
    pub fn new(columns: &[(f64, f64)], population: usize) -> Self {
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            stats::mean(&Vec::from_iter(columns.iter().map(|&(level, scale)| of(level, scale))))
        };
        let centre = mean(&|level, _| level);
        let level_variance = mean(&|level, _| (level - centre).powi(2));
        let third_moment = mean(&|level, _| (level - centre).powi(3));
        Self {
            size: columns.len(),
            population,
            level: centre,
            square: mean(&|_, scale| scale * scale),
            level_variance,
            covariance: mean(&|level, scale| (level - centre) * (scale - 1.0)),
            skewness: third_moment / level_variance.powf(1.5).max(f64::MIN_POSITIVE),
        }
    }

    /// The error of taking the sample for the whole; `None` if one instance cannot tell. A skewed
    /// sample has probably missed some of the hardest instances, so its error is widened.
    pub fn error(&self, effect: f64) -> Option<f64> {
        if self.size >= self.population {
            return Some(0.0);
        }
        let freedom = self.size.checked_sub(1).filter(|&freedom| freedom > 0)?;
        let size = self.size as f64;
        let variance = self.level_variance
            + 2.0 * effect * self.covariance
            + effect * effect * (self.square - 1.0);
        let unsampled = 1.0 - size / self.population as f64;
        let widening = student_widening(freedom) + self.skewness.abs() / size.sqrt();
        Some((variance.max(0.0) * unsampled / freedom as f64).sqrt() * widening)
    }
}
