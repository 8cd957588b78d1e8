//! Finds the maximum a posteriori hyperparameters, by damped Newton steps from where the last iteration left them.

use ndarray::{Array2, aview1};
use serde::{Deserialize, Serialize};

use super::Options;
use super::data::Data;
use super::fit::Fit;
use super::prior::{
    AXIAL, AXIAL_SCALE, DETAIL, DETAIL_SCALE, FIRST_WIDTHS, KNEE, NOISE, NUGGET, NUGGET_GROWTH,
    Prior, TREND_SCALE,
};
use crate::numeric::linalg::Cholesky;
use crate::numeric::simd::add_scaled;
use crate::numeric::stats;

/// Newton steps from the priors' centres, from the last fit, and from a fresh start beside it.
const FIRST_STEPS: usize = 6;
const LATER_STEPS: usize = 3;
const FRESH_STEPS: usize = 3;
/// A step costs the cube of the points, and the more there are, the less one batch changes. So
/// beyond these counts there are fewer steps, and no fresh starts.
const MOST_POINTS_FOR_ALL_STEPS: usize = 80;
const MOST_POINTS_FOR_FRESH_STARTS: usize = 120;
/// A step that gains less log likelihood than this is the last.
const LEAST_GAIN: f64 = 1.0;
/// Tried in turn until a step gains.
const DAMPINGS: [f64; 3] = [1.0, 10.0, 100.0];
/// What damping adds to a hyperparameter's curvature: for a steep slope, for its stride, and in
/// proportion to the curvature itself once a step has failed.
const SLOPE_DAMPING: f64 = 0.3;
const STRIDE_DAMPING: f64 = 0.5;
const RETRY_DAMPING: f64 = 0.02;
/// A wider belief about a group would let a few points switch axes off for good.
const GREATEST_WIDTH: f64 = 2.0;
/// A result this many deviations worse than its neighbours predict is an outlier.
const OUTLYING: f64 = 2.6;
/// Of the variance that would just account for an outlier, so that it hardly pulls at all.
const OUTLIER_DISCOUNT: f64 = 3.0;

/// What one fit hands on to the next.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Hyperparameters {
    hyper: Vec<f64>,
    widths: [f64; 2],
    /// The loss that counted as 1.
    unit: f64,
    fits: u64,
}

struct Learner<'a> {
    data: &'a Data<'a>,
    prior: Prior,
    widths: [f64; 2],
}

/// The best fit found, and its hyperparameters. Outliers get an extra variance in `data`.
pub fn learn(
    data: &mut Data,
    previous: Option<&Hyperparameters>,
    options: Options,
) -> Option<(Fit, Hyperparameters)> {
    let widths = previous.map_or(FIRST_WIDTHS, |previous| previous.widths);
    let prior = Prior::new(data, options, widths);
    let unit = data.scale.unit();
    let recalled = previous
        .filter(|previous| previous.hyper.len() == prior.normals.len())
        .and_then(|previous| {
            let mut hyper = previous.hyper.clone();
            let shift = stats::rescale(previous.unit, 0.0, unit).max(1e-30).ln();
            hyper[KNEE..=NUGGET].iter_mut().for_each(|value| *value += shift);
            Fit::new(data, prior.clamp(hyper))
        });
    let is_recalled = recalled.is_some();
    let mut fit = recalled.or_else(|| Fit::new(data, prior.centres()))?;
    if is_recalled && options.has_outliers {
        let extras: Vec<f64> = fit.loo_residuals().into_iter().map(outlier_variance).collect();
        if extras.iter().any(|&extra| extra > 0.0) {
            add_scaled(&mut data.extra_variances, 1.0, &extras);
            fit = Fit::new(data, fit.hyper)?;
        }
    }
    let fits = previous.map_or(0, |previous| previous.fits + u64::from(options.learns));
    let steps = match (is_recalled, options.learns) {
        (false, _) => FIRST_STEPS,
        (true, true) => {
            (LATER_STEPS * MOST_POINTS_FOR_ALL_STEPS / data.losses.len()).clamp(1, LATER_STEPS)
        }
        (true, false) => 0,
    };
    let mut learner = Learner { data, prior, widths };
    let mut fit = learner.descend(fit, steps, true);
    if steps > 0
        && data.losses.len() <= MOST_POINTS_FOR_FRESH_STARTS
        && let Some(other) = Fit::new(data, learner.fresh_start(&fit.hyper, fits))
    {
        let other = learner.descend(other, FRESH_STEPS, false);
        if learner.cost(&other) < learner.cost(&fit) {
            fit = other;
        }
    }
    let learnt = Hyperparameters { hyper: fit.hyper.clone(), widths: learner.widths, unit, fits };
    Some((fit, learnt))
}

/// The extra variance of a result that is far worse than its neighbours predict. One that is as much
/// better may be a discovery, so it stands until repeats refute it.
fn outlier_variance((miss, variance): (f64, f64)) -> f64 {
    OUTLIER_DISCOUNT * ((miss.max(0.0) / OUTLYING).powi(2) - variance).max(0.0)
}

impl Learner<'_> {
    fn cost(&self, fit: &Fit) -> f64 {
        fit.negative_log_likelihood + self.prior.penalty(&fit.hyper)
    }

    fn descend(&mut self, mut fit: Fit, steps: usize, learns_widths: bool) -> Fit {
        for _ in 0..steps {
            let (gradient, information) = fit.derivatives(self.data);
            if learns_widths {
                self.learn_widths(&fit.hyper, &gradient, &information);
            }
            let before = self.cost(&fit);
            let attempt = |damping| {
                Fit::new(self.data, self.newton(&fit.hyper, &gradient, &information, damping)?.0)
            };
            let Some(better) =
                DAMPINGS.into_iter().filter_map(attempt).find(|next| self.cost(next) < before)
            else {
                break;
            };
            fit = better;
            if before - self.cost(&fit) < LEAST_GAIN {
                break;
            }
        }
        fit
    }

    /// Where a Newton step leads, and the factor of the matrix that it solved with.
    fn newton(
        &self,
        hyper: &[f64],
        gradient: &[f64],
        information: &Array2<f64>,
        damping: f64,
    ) -> Option<(Vec<f64>, Cholesky)> {
        let normals = &self.prior.normals;
        let mut hessian = information.clone();
        let mut gradient = gradient.to_vec();
        for (index, normal) in normals.iter().enumerate() {
            gradient[index] += (hyper[index] - normal.centre) / normal.width.powi(2);
            // Damping holds a step back where the data say little, or the slope is steep.
            let caution = (SLOPE_DAMPING * damping.min(1.0) * gradient[index].abs()
                + STRIDE_DAMPING * damping / normal.stride)
                / normal.stride;
            let retreat = RETRY_DAMPING * (damping - 1.0).max(0.0) * information[[index, index]];
            hessian[[index, index]] += normal.width.powi(-2) + caution + retreat;
        }
        let factor = Cholesky::new(&hessian)?;
        let step = factor.solve_rows(aview1(&gradient).insert_axis(ndarray::Axis(0)).to_owned());
        let longest = step
            .iter()
            .zip(normals)
            .fold(1.0, |longest: f64, (step, normal)| longest.max(step.abs() / normal.stride));
        let next = hyper.iter().zip(&step).map(|(value, step)| value - step / longest).collect();
        Some((self.prior.clamp(next), factor))
    }

    /// MacKay's evidence update: a group's width grows only if the data move its members by more
    /// than chance would, so a plain problem keeps a round metric.
    fn learn_widths(&mut self, hyper: &[f64], gradient: &[f64], information: &Array2<f64>) {
        let Some((next, factor)) = self.newton(hyper, gradient, information, 0.0) else { return };
        let variances = factor.inverse();
        for ((group, width), first) in
            self.prior.groups.clone().into_iter().zip(&mut self.widths).zip(FIRST_WIDTHS)
        {
            let determined: f64 =
                group.clone().map(|index| 1.0 - variances[[index, index]] / width.powi(2)).sum();
            let size: f64 = next[group.clone()].iter().map(|value| value * value).sum();
            *width =
                ((size + first * first) / (determined.max(0.0) + 1.0)).sqrt().min(GREATEST_WIDTH);
            self.prior.normals[group]
                .iter_mut()
                .filter(|normal| normal.range > 0.0)
                .for_each(|normal| normal.width = *width);
        }
    }

    /// The likelihood has a false optimum at which all fine structure passes for noise. In turn,
    /// these starts give that structure to the detail, give it to the axes, or forget everything.
    fn fresh_start(&self, hyper: &[f64], turn: u64) -> Vec<f64> {
        // As logarithms: a nugget too small to explain anything, and a term large enough to.
        const SMALL_NUGGET: f64 = -5.0;
        const SMALL_GROWTH: f64 = -4.0;
        const LARGE_TERM: f64 = -0.4;
        /// The detail turns twice between neighbouring points, and a curve ten times along its axis.
        const DETAIL_TURNS: f64 = 2.0;
        const AXIAL_TURNS: f64 = 10.0;
        let reach = self.data.reach();
        let mut start = hyper.to_vec();
        start[NUGGET] = hyper[NUGGET].min(hyper[NOISE].max(SMALL_NUGGET));
        start[NUGGET_GROWTH] = hyper[NUGGET_GROWTH].min(SMALL_GROWTH);
        let density =
            (self.data.losses.len() as f64).powf(1.0 / self.data.axes.len() as f64) / reach;
        match turn % 3 {
            0 => {
                start[DETAIL] = LARGE_TERM;
                start[DETAIL_SCALE] = (DETAIL_TURNS * density).ln() - hyper[TREND_SCALE];
            }
            1 => (start[AXIAL], start[AXIAL_SCALE]) = (LARGE_TERM, (AXIAL_TURNS / reach).ln()),
            _ => {
                start = self.prior.centres();
                start[NOISE] = hyper[NOISE];
            }
        }
        self.prior.clamp(start)
    }
}
