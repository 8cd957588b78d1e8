//! Finds the hyperparameters, by damped Newton steps from where the last iteration left them.

use ndarray::{Array2, aview1};
use serde::{Deserialize, Serialize};

use super::Options;
use super::data::Data;
use super::fit::Fit;
use super::kernel::sheared_pairs;
use super::prior::{
    AXIAL, AXIAL_SCALE, DETAIL, DETAIL_SCALE, FIRST_WIDTHS, KNEE, NOISE, NUGGET, NUGGET_GROWTH,
    Prior, TREND_SCALE,
};
use crate::numeric::linalg::Cholesky;
use crate::optimizer::Ingredient;
use crate::optimizer::history::ratio;

const MOST_POINTS_FOR_FRESH_STARTS: usize = 120;

/// What one fit hands on to the next.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Memory {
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

/// The best fit found, and the memory of it. Outliers get their slack in `data`.
pub fn learn(data: &mut Data, memory: Option<&Memory>, options: Options) -> Option<(Fit, Memory)> {
    let widths = memory.map_or(FIRST_WIDTHS, |memory| memory.widths);
    let prior =
        Prior::new(data.axes.len(), sheared_pairs(data.axes).len(), data.reach(), options, widths);
    let unit = (data.one - data.zero).min(f64::MAX);
    let recalled =
        memory.filter(|memory| memory.hyper.len() == prior.normals.len()).and_then(|memory| {
            let mut hyper = memory.hyper.clone();
            let shift = ratio(memory.unit, 0.0, unit).max(1e-30).ln();
            hyper[KNEE..=NUGGET].iter_mut().for_each(|value| *value += shift);
            Fit::new(data, prior.clamp(hyper))
        });
    let is_recalled = recalled.is_some();
    let mut fit = recalled.or_else(|| Fit::new(data, prior.centres()))?;
    if is_recalled && options.without != Some(Ingredient::Outliers) {
        data.slack = fit.surprises().into_iter().map(slack).collect();
        if data.slack.iter().any(|&slack| slack > 0.0) {
            fit = Fit::new(data, fit.hyper)?;
        }
    }
    let fits = memory.map_or(0, |memory| memory.fits + u64::from(options.learns));
    // A step costs the cube of the points, and the more there are, the less one batch changes.
    let steps = match (is_recalled, options.learns) {
        (false, _) => 6,
        (true, true) => (240 / data.losses.len()).clamp(1, 3),
        (true, false) => 0,
    };
    let mut learner = Learner { data, prior, widths };
    let mut fit = learner.descend(fit, steps, true);
    if steps > 0
        && data.losses.len() <= MOST_POINTS_FOR_FRESH_STARTS
        && let Some(other) = Fit::new(data, learner.fresh_start(&fit.hyper, fits))
    {
        let other = learner.descend(other, 3, false);
        if learner.cost(&other) < learner.cost(&fit) {
            fit = other;
        }
    }
    let memory = Memory { hyper: fit.hyper.clone(), widths: learner.widths, unit, fits };
    Some((fit, memory))
}

/// The variance that excuses a result over three deviations worse than its neighbours predict.
/// One that is as much better may be a discovery, so it stands until repeats refute it.
fn slack((miss, variance): (f64, f64)) -> f64 {
    3.0 * ((miss.max(0.0) / 3.0).powi(2) - variance).max(0.0)
}

impl Learner<'_> {
    fn cost(&self, fit: &Fit) -> f64 {
        fit.deviance + self.prior.penalty(&fit.hyper)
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
            let Some(better) = [1.0, 10.0, 100.0]
                .into_iter()
                .filter_map(attempt)
                .find(|next| self.cost(next) < before)
            else {
                break;
            };
            fit = better;
            if before - self.cost(&fit) < 1.0 {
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
        let (mut hessian, mut gradient) = (information.clone(), gradient.to_vec());
        for (index, normal) in normals.iter().enumerate() {
            gradient[index] += (hyper[index] - normal.centre) / normal.width.powi(2);
            // Damping holds a step back where the data say little, or the slope is steep.
            let caution = (0.3 * damping.min(1.0) * gradient[index].abs()
                + 0.5 * damping / normal.stride)
                / normal.stride;
            let retreat = 0.02 * (damping - 1.0).max(0.0) * information[[index, index]];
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
            *width = ((size + first * first) / (determined.max(0.0) + 1.0)).sqrt().min(2.0);
            self.prior.normals[group]
                .iter_mut()
                .filter(|normal| normal.range > 0.0)
                .for_each(|normal| normal.width = *width);
        }
    }

    /// The likelihood has a false summit at which all fine structure passes for noise. In turn,
    /// these starts give that structure to the detail, give it to the axes, or forget everything.
    fn fresh_start(&self, hyper: &[f64], turn: u64) -> Vec<f64> {
        let (reach, mut start) = (self.data.reach(), hyper.to_vec());
        start[NUGGET] = hyper[NUGGET].min(hyper[NOISE].max(-5.0));
        start[NUGGET_GROWTH] = hyper[NUGGET_GROWTH].min(-4.0);
        let density =
            (self.data.losses.len() as f64).powf(1.0 / self.data.axes.len() as f64) / reach;
        match turn % 3 {
            0 => {
                start[DETAIL] = -0.5;
                start[DETAIL_SCALE] = (2.0 * density).ln() - hyper[TREND_SCALE];
            }
            1 => (start[AXIAL], start[AXIAL_SCALE]) = (-0.3, (10.0 / reach).ln()),
            _ => {
                start = self.prior.centres();
                start[NOISE] = hyper[NOISE];
            }
        }
        self.prior.clamp(start)
    }
}
