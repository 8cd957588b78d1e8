//! The model at one setting of its hyperparameters, and how well that setting explains the data.

use ndarray::Array2;

use super::data::Data;
use super::kernel::{Features, Kernel};
use super::shape::{KNEE, NOISE, TEXTURE_GROWTH};
use super::warp::Warp;
use crate::numeric::linalg::{self, Cholesky};
use crate::numeric::matrix::{row, row_mut};
use crate::numeric::simd::{add_scaled, dot, vectorized};

/// Of the kernel's variance; it keeps the factorization sound.
const JITTER: f64 = 1e-12;

pub struct Fit {
    pub shape: Vec<f64>,
    pub kernel: Kernel,
    pub features: Features,
    pub warp: Warp,
    pub warped: Vec<f64>,
    pub factor: Cholesky,
    /// The constant that the model falls back to, far from the data.
    pub level: f64,
    pub weights: Vec<f64>,
    /// The negative log marginal likelihood of the losses as they were before the warp.
    pub misfit: f64,
}

/// The variance of a site's warped mean about the kernel's part.
fn unexplained(data: &Data, warp: &Warp, site: usize) -> f64 {
    warp.luck(data.losses[site])
        + warp.noise(data.losses[site]) / data.counts[site]
        + data.slack[site]
}

impl Fit {
    pub fn new(data: &Data, shape: Vec<f64>) -> Option<Self> {
        let kernel = Kernel::new(data.axes, &shape);
        let features = kernel.features(data.columns.clone());
        let (warp, warped) = Warp::new(&shape, &data.losses);
        let (mut covariance, jitter) = (kernel.among(&features), JITTER * kernel.variance());
        covariance
            .diag_mut()
            .iter_mut()
            .enumerate()
            .for_each(|(site, entry)| *entry += unexplained(data, &warp, site) + jitter);
        let factor = Cholesky::new(&covariance)?;
        let solved = factor
            .solve_rows(Array2::from_shape_fn((2, warped.len()), |(which, site)| {
                [warped[site], 1.0][which]
            }));
        let level = solved.row(0).sum() / solved.row(1).sum();
        let mut weights = row(&solved, 0).to_vec();
        add_scaled(&mut weights, -level, row(&solved, 1));

        let stretch: f64 = data.losses.iter().map(|&loss| warp.stretch(loss).ln()).sum();
        let repeats =
            data.scatter * (-2.0 * shape[NOISE]).exp() + data.freedom * 2.0 * shape[NOISE];
        let misfit = (dot(&weights, &warped) + factor.log_determinant() - stretch + repeats) / 2.0;
        misfit.is_finite().then_some(Self {
            shape,
            kernel,
            features,
            warp,
            warped,
            factor,
            level,
            weights,
            misfit,
        })
    }

    /// The gradient of the misfit, and its average information: a stand-in for the Hessian that is
    /// never indefinite and needs only first derivatives.
    pub fn derivatives(&self, data: &Data) -> (Vec<f64>, Array2<f64>) {
        let (count, alpha) = (self.weights.len(), self.weights.as_slice());
        // The misfit moves by ½·Σ (K⁻¹ − ααᵀ)∘dK, which is summed over the lower triangle.
        let mut tension = self.factor.inverse();
        for site in 0..count {
            add_scaled(&mut row_mut(&mut tension, site)[..=site], -alpha[site], alpha);
            tension[[site, site]] /= 2.0;
        }
        let mut gradient = vec![0.0; self.shape.len()];
        // For each hyperparameter, dK·α − 2·dz.
        let mut pushes = Array2::zeros((self.shape.len(), count));
        vectorized(
            #[inline(always)]
            || {
                self.kernel.differentiate(
                    &self.features,
                    #[inline(always)]
                    |site, parameter, derivatives| {
                        gradient[parameter] += dot(derivatives, row(&tension, site));
                        let push = row_mut(&mut pushes, parameter);
                        push[site] += dot(derivatives, alpha);
                        add_scaled(&mut push[..site], alpha[site], derivatives);
                    },
                );
            },
        );
        // The other hyperparameters act on each site alone, so differences are cheap.
        for parameter in KNEE..=TEXTURE_GROWTH {
            const STEP: f64 = 1e-6;
            let mut moved = self.shape[..=TEXTURE_GROWTH].to_vec();
            moved[parameter] += STEP;
            let (warp, warped) = Warp::new(&moved, &data.losses);
            for (site, &loss) in data.losses.iter().enumerate() {
                let by_value = (warped[site] - self.warped[site]) / STEP;
                let by_variance =
                    (unexplained(data, &warp, site) - unexplained(data, &self.warp, site)) / STEP;
                let by_stretch = (warp.stretch(loss) / self.warp.stretch(loss) - 1.0) / STEP;
                gradient[parameter] +=
                    alpha[site] * by_value + tension[[site, site]] * by_variance - by_stretch / 2.0;
                pushes[[parameter, site]] = by_variance * alpha[site] - 2.0 * by_value;
            }
        }
        let mut information = linalg::gram(&self.factor.whiten_rows(pushes)) / 2.0;
        let scatter = data.scatter * (-2.0 * self.shape[NOISE]).exp();
        gradient[NOISE] += data.freedom - scatter;
        information[[NOISE, NOISE]] += data.freedom + scatter;
        (gradient, information)
    }

    /// The variance of a site's warped mean about its true value.
    pub fn noise(&self, data: &Data, site: usize) -> f64 {
        self.warp.noise(data.losses[site]) / data.counts[site]
    }

    /// For each site, how far its warped loss is above what the others predict, and the variance of that.
    pub fn surprises(&self) -> Vec<(f64, f64)> {
        let inverse = self.factor.inverse();
        self.weights
            .iter()
            .zip(inverse.diag())
            .map(|(weight, precision)| (weight / precision, precision.recip()))
            .collect()
    }
}
