//! How well one setting of the hyperparameters explains the data.

use ndarray::Array2;

use super::data::{Losses, Warp};
use super::kernel::{Features, Kernel};
use super::shape::{KNEE, NOISE, NUGGET, PIVOT, TEXTURE};
use crate::numeric::linalg::Cholesky;
use crate::numeric::matrix::{row, row_mut};
use crate::numeric::simd::{add_scaled, dot};
use crate::space::Axis;

/// Of the kernel's variance; it keeps the factorization sound.
const JITTER: f64 = 1e-12;

pub struct Fit {
    pub kernel: Kernel,
    pub features: Features,
    pub warp: Warp,
    pub warped: Vec<f64>,
    /// The variance that belongs to a point alone, and that repeats do not average away.
    pub nugget: f64,
    /// The variance of one evaluation, before the warp.
    pub noise: f64,
    /// The variance of each site's warped mean.
    pub noises: Vec<f64>,
    pub factor: Cholesky,
    /// The constant that the model falls back to, far from the data.
    pub level: f64,
    pub weights: Vec<f64>,
}

impl Fit {
    pub fn new(axes: &[Axis], columns: &Array2<f64>, losses: &Losses, shape: &[f64], radius: f64) -> Option<Self> {
        let kernel = Kernel::new(axes, shape, radius);
        let features = kernel.features(columns.clone());
        let (warp, warped) = Warp::new(shape, &losses.means);
        let (noise, nugget) = ((2.0 * shape[NOISE]).exp(), (2.0 * shape[NUGGET]).exp() + JITTER * (kernel.variance() + features.basis.iter().fold(0.0, |m: f64, b| m.max(b * b))));
        let noises: Vec<f64> = losses.means.iter().zip(&losses.counts).map(|(&mean, count)| noise * warp.slope(mean) / count).collect();
        let mut covariance = kernel.among(&features);
        covariance.diag_mut().iter_mut().zip(losses.means.iter().zip(&losses.counts)).for_each(|(entry, (&mean, &count))| *entry += nugget + warp.scatter(mean, count));
        let factor = Cholesky::new(&covariance)?;
        let solved = factor.solve_rows(Array2::from_shape_fn((2, warped.len()), |(which, site)| [warped[site], 1.0][which]));
        let level = solved.row(0).sum() / solved.row(1).sum();
        let mut weights = row(&solved, 0).to_vec();
        add_scaled(&mut weights, -level, row(&solved, 1));
        level.is_finite().then_some(Self { kernel, features, warp, warped, nugget, noise, noises, factor, level, weights })
    }

    /// The negative log marginal likelihood of the losses as they were before the warp.
    pub fn misfit(&self, losses: &Losses) -> f64 {
        let stretch: f64 = losses.means.iter().map(|&mean| self.warp.slope(mean).ln()).sum();
        let (scatter, freedom) = losses.scatter;
        let repeats = if freedom > 0.0 { scatter / self.noise + freedom * self.noise.ln() } else { 0.0 };
        (dot(&self.weights, &self.warped) + self.factor.log_determinant() - stretch + repeats) / 2.0
    }

    pub fn gradient(&self, losses: &Losses, shape: &[f64]) -> Vec<f64> {
        let mut w = self.factor.inverse();
        for (site, weight) in self.weights.iter().enumerate() {
            add_scaled(&mut row_mut(&mut w, site)[..=site], -weight, &self.weights);
        }
        let diagonal = w.diag().to_vec();
        let mut gradient = vec![0.0; shape.len()];
        let (scatter, freedom) = losses.scatter;
        gradient[NOISE] = freedom - scatter / self.noise;
        gradient[NUGGET] = diagonal.iter().sum::<f64>() * (2.0 * shape[NUGGET]).exp();
        // The warp acts on each loss alone, so differences are cheap.
        for parameter in [KNEE, PIVOT, NOISE, TEXTURE] {
            const STEP: f64 = 1e-6;
            let mut moved = shape[..=TEXTURE].to_vec();
            moved[parameter] += STEP;
            let (warp, warped) = Warp::new(&moved, &losses.means);
            for (site, &mean) in losses.means.iter().enumerate() {
                let growth = warp.slope(mean) / self.warp.slope(mean) - 1.0;
                let by_value = self.weights[site] * (warped[site] - self.warped[site]);
                gradient[parameter] += (by_value + (diagonal[site] * (warp.scatter(mean, losses.counts[site]) - self.warp.scatter(mean, losses.counts[site])) - growth) / 2.0) / STEP;
            }
        }
        self.kernel.pull_back(&self.features, w, &mut gradient);
        gradient
    }
}
