//! Choosing a point for what it says of where the minimum is. Under noise that is often far from the
//! minimum, where the slope stands out.
//!
//! Let b be the candidate with the least mean, and Δⱼ = f(xⱼ) − f(b). An evaluation at x lowers the
//! variance of Δⱼ by cov(f(x), Δⱼ)² / (σ²(x) + noise). Its value is the sum of those falls, each as a
//! share of that variance, and weighted by how near Δⱼ is to zero: the targeted IMSE of Picheny et
//! al. (2010).

use ndarray::Array2;

use crate::numeric::stats;

/// Far below the warped losses' variance of 1, and above rounding errors.
const LEAST_VARIANCE: f64 = 1e-14;

/// The logarithm of each candidate's value. `noise` gives the variance of one evaluation with some
/// mean, and `inflation` multiplies the deviations in the weights.
pub fn log_values(
    means: &[f64],
    covariance: &Array2<f64>,
    noise: impl Fn(f64) -> f64,
    inflation: f64,
) -> Vec<f64> {
    let Some(best) = stats::least(means.iter().copied()) else { return Vec::new() };
    let weights = Vec::from_iter((0..means.len()).map(|j| {
        let variance = covariance[[j, j]] - 2.0 * covariance[[j, best]] + covariance[[best, best]];
        let gap = (means[j] - means[best]) / inflation;
        if variance > LEAST_VARIANCE {
            (-gap * gap / (2.0 * variance)).exp() / variance
        } else {
            0.0
        }
    }));
    let log_value = |x: usize| {
        let falls = weights
            .iter()
            .enumerate()
            .map(|(j, weight)| weight * (covariance[[x, j]] - covariance[[x, best]]).powi(2));
        (falls.sum::<f64>() / (covariance[[x, x]].max(0.0) + noise(means[x])).max(LEAST_VARIANCE))
            .ln()
    };
    (0..means.len()).map(log_value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn under_noise_a_slope_is_measured_from_afar() {
        // A line through 0 with an unknown slope, at 0, 0.1 and 3; the last is surely not the best.
        let at = [0.0, 0.1, 3.0];
        let covariance = Array2::from_shape_fn((3, 3), |(a, b)| at[a] * at[b]);
        let values = log_values(&[0.0, 0.01, 30.0], &covariance, |_| 1.0, 1.0);
        assert!(values[2] > values[1] && values[1] > values[0], "{values:?}");
    }
}
