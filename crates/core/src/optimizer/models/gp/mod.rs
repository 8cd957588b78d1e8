//! The adaptive strategy's surrogate: a Gaussian process that learns its own metric, noise and warp.
//!
//! Its predictions are warped losses: they keep the order of the losses, and have no units.

mod data;
mod durations;
mod failures;
mod fit;
mod kernel;
mod learn;
mod prior;
mod warp;

use ndarray::Array2;

use crate::numeric::descent::Descent;
use crate::numeric::matrix::{row, row_mut};
use crate::numeric::simd::dot;
use crate::numeric::{gap, linalg, stats};
use crate::optimizer::Ingredient;
use crate::optimizer::history::KnownPoint;
use crate::optimizer::sampling::Bounds;
use crate::space::Space;
use data::Data;
use fit::Fit;
use kernel::Features;

pub use durations::DurationModel;
pub use failures::FailureModel;
pub use learn::Memory;

/// The model's skill is judged on this share of the points, the best. Telling the worst from the
/// rest is easy, and no help.
const JUDGED_SHARE: f64 = 2.0 / 3.0;
/// Pairs that count as guesses, so that a few points cannot show much skill.
const UNDECIDED_PAIRS: f64 = 4.0;
/// As a logarithm: the longest length scale is ten times the shortest.
const WIDEST_RELEVANCE: f64 = std::f64::consts::LN_10;
/// The descent to a minimum, in shares of the box: its first stride, and its longest in those.
const POLISH_STRIDE: f64 = 0.01;
const POLISH_LONGEST: f64 = 10.0;
const POLISH_EVALUATIONS: usize = 30;

#[derive(Clone, Copy)]
pub struct Options {
    pub is_noisy: bool,
    /// Whether to improve the hyperparameters, or only recall them.
    pub learns: bool,
    pub without: Option<Ingredient>,
}

pub struct GaussianProcess<'a> {
    pub points: Vec<&'a KnownPoint>,
    /// Each point's own results, drawn towards its neighbours' as far as noise could explain.
    pub point_means: Vec<f64>,
    /// The points that have succeeded, from the least mean up.
    pub ranking: Vec<usize>,
    pub memory: Memory,
    axis_weights: Vec<f64>,
    data: Data<'a>,
    fit: Fit,
}

/// What the model believes of some positions.
pub struct Prediction {
    pub means: Vec<f64>,
    features: Features,
    /// The variance of the fine structure at each known point among them. At a new position it is
    /// left out: it promises a gain as much next to a known point as anywhere else.
    nugget: Vec<f64>,
    /// The covariance that the data explain is the product of two of these rows.
    explained: Array2<f64>,
}

impl<'a> GaussianProcess<'a> {
    /// A point that has only failed counts as a poor one. `None` if the losses are all the same.
    pub fn fit(
        space: &'a Space,
        points: Vec<&'a KnownPoint>,
        memory: Option<&Memory>,
        options: Options,
    ) -> Option<Self> {
        let data = Data::of_losses(space, &points, options.is_noisy)?;
        Self::learn(points, data, memory, options)
    }

    fn learn(
        points: Vec<&'a KnownPoint>,
        mut data: Data<'a>,
        memory: Option<&Memory>,
        options: Options,
    ) -> Option<Self> {
        let (fit, memory) = learn::learn(&mut data, memory, options)?;
        Some(Self::of(points, data, fit, memory))
    }

    /// The same, with no axis far less relevant than the most relevant one. A search stops varying
    /// an axis that its model ignores, and so would never learn that it matters after all.
    pub fn heeding_every_axis(self) -> Self {
        let mut hyper = self.fit.hyper.clone();
        let relevances = &mut hyper[prior::RELEVANCES..][..self.data.axes.len()];
        let (least, greatest) = stats::extremes(relevances.iter().copied());
        relevances.iter_mut().for_each(|it| *it = it.max(greatest - WIDEST_RELEVANCE));
        match (greatest - least > WIDEST_RELEVANCE).then(|| Fit::new(&self.data, hyper)).flatten() {
            Some(fit) => Self::of(self.points, self.data, fit, self.memory),
            None => self,
        }
    }

    fn of(points: Vec<&'a KnownPoint>, data: Data<'a>, fit: Fit, memory: Memory) -> Self {
        let point_means: Vec<f64> = (0..points.len())
            .map(|point| fit.warped[point] - fit.noise(&data, point) * fit.weights[point])
            .collect();
        let squares: Vec<f64> = fit.hyper[prior::RELEVANCES..][..data.axes.len()]
            .iter()
            .map(|relevance| (2.0 * relevance).exp())
            .collect();
        let total: f64 = squares.iter().sum();
        let axis_weights = squares.into_iter().map(|square| square / total).collect();
        let mut ranking = stats::ranking(&point_means);
        ranking.retain(|&point| points[point].loss().is_some());
        Self { points, ranking, point_means, memory, axis_weights, data, fit }
    }

    /// The position of the point with this index.
    pub fn position(&self, point: usize) -> &'a [f64] {
        &self.points[point].position
    }

    /// How much each axis matters. They sum to 1.
    pub fn axis_weights(&self) -> &[f64] {
        &self.axis_weights
    }

    /// How well it orders the better points, each predicted from all the others: Kendall's τ, from
    /// 0 for guessing to 1.
    pub fn skill(&self) -> f64 {
        let (losses, surprises) = (&self.fit.warped, self.fit.surprises());
        let predicted = |point: usize| losses[point] - surprises[point].0;
        let judged = &self.ranking[..(self.ranking.len() as f64 * JUDGED_SHARE) as usize];
        let (mut agreement, mut pairs) = (0.0, UNDECIDED_PAIRS);
        for (rank, &a) in judged.iter().enumerate() {
            for &b in judged[..rank].iter().filter(|&&b| losses[a] != losses[b]) {
                agreement += ((losses[a] - losses[b]) * (predicted(a) - predicted(b))).signum();
                pairs += 1.0;
            }
        }
        (agreement / pairs).max(0.0)
    }

    /// The mean squared difference of two positions over the axes, weighted by how much each matters.
    pub fn separation(&self, a: &[f64], b: &[f64]) -> f64 {
        let frame = &self.data.frame;
        let term = |(axis, weight): (usize, &f64)| {
            weight * gap(frame.coordinate(axis, a[axis]), frame.coordinate(axis, b[axis]))
        };
        self.axis_weights.iter().enumerate().map(term).sum()
    }

    /// A mean as a loss.
    pub fn unwarped(&self, mean: f64) -> f64 {
        self.data.scale.undo(self.fit.warp.undo(mean))
    }

    /// A loss as a mean.
    pub fn warped(&self, loss: f64) -> f64 {
        self.fit.warp.apply(self.data.scale.apply(loss))
    }

    /// Whether all the points are alike to within the noise, as on a plateau.
    pub fn sees_only_noise(&self) -> bool {
        let (least, greatest) = stats::extremes(self.point_means.iter().copied());
        greatest - least < self.noise_at(least).sqrt()
    }

    /// Of each of [`Self::point_means`].
    pub fn point_deviations(&self) -> Vec<f64> {
        let deviation = |(point, (_, variance)): (usize, (f64, f64))| {
            let noise = self.fit.noise(&self.data, point);
            (noise * (1.0 - noise / variance)).max(0.0).sqrt()
        };
        self.fit.surprises().into_iter().enumerate().map(deviation).collect()
    }

    /// The first of `positions` are those of the points `known`.
    pub fn predict(&self, positions: &[&[f64]], known: &[usize]) -> Prediction {
        let features = self.features(positions);
        let mut cross = self.fit.kernel.between(&features, &self.fit.features);
        let mut nugget: Vec<f64> =
            known.iter().map(|&point| self.fit.warp.nugget(self.data.losses[point])).collect();
        for (position, &point) in known.iter().enumerate() {
            row_mut(&mut cross, position)[point] += nugget[position];
        }
        let means = (0..positions.len())
            .map(|position| self.fit.level + dot(row(&cross, position), &self.fit.weights))
            .collect::<Vec<_>>();
        nugget.resize(positions.len(), 0.0);
        Prediction { means, features, nugget, explained: self.fit.factor.whiten_rows(cross) }
    }

    /// The deviation of each of a prediction's means.
    pub fn deviations(&self, prediction: &Prediction) -> Vec<f64> {
        let deviation = |(position, nugget): (usize, &f64)| {
            let explained = row(&prediction.explained, position);
            (self.fit.kernel.variance() + nugget - dot(explained, explained)).max(0.0).sqrt()
        };
        prediction.nugget.iter().enumerate().map(deviation).collect()
    }

    /// The deviation of each position's loss from that of `first`, which is the first of them.
    pub fn contrasts(&self, first: &[f64], prediction: &Prediction) -> Vec<f64> {
        let prior = self.fit.kernel.between(&self.features(&[first]), &prediction.features);
        let (variance, first) = (self.fit.kernel.variance(), row(&prediction.explained, 0));
        let contrast = |position: usize| {
            let this = row(&prediction.explained, position);
            let explained = dot(this, this) - 2.0 * dot(this, first) + dot(first, first);
            (2.0 * (variance - prior[[0, position]]) + prediction.nugget[position] - explained)
                .max(0.0)
                .sqrt()
        };
        (0..prediction.means.len()).map(contrast).collect()
    }

    pub fn covariance(&self, prediction: &Prediction) -> Array2<f64> {
        let prior = self.fit.kernel.among(&prediction.features);
        let mut covariance = linalg::gram(&prediction.explained);
        for ((a, b), entry) in covariance.indexed_iter_mut() {
            *entry = prior[[a.max(b), a.min(b)]] - *entry
                + if a == b { prediction.nugget[a] } else { 0.0 };
        }
        covariance
    }

    /// The variance of one evaluation at a position with this mean.
    pub fn noise_at(&self, mean: f64) -> f64 {
        self.fit.warp.noise(self.fit.warp.undo(mean))
    }

    /// The nearest minimum of the model, from `start` and along the ordered axes that are active there.
    pub fn polish(&self, space: &Space, start: &[f64], bounds: &Bounds) -> Vec<f64> {
        let stride = |(axis, is_active): (usize, bool)| {
            let moves = is_active && self.data.axes[axis].is_ordered();
            if moves { POLISH_STRIDE * bounds.edge(axis) } else { 0.0 }
        };
        let strides: Vec<f64> =
            space.active_axes(start).into_iter().enumerate().map(stride).collect();
        let descent = Descent {
            lower: &bounds.lower,
            upper: &bounds.upper,
            strides: &strides,
            longest: POLISH_LONGEST,
            evaluations: POLISH_EVALUATIONS,
            tolerance: 1e-9,
        };
        let mut position = start.to_vec();
        descent.minimize(&mut position, |position| {
            Some(self.fit.kernel.slope(
                &self.features(&[position]),
                &self.fit.features,
                &self.fit.weights,
            ))
        });
        position
    }

    fn features(&self, positions: &[&[f64]]) -> Features {
        self.fit.kernel.features(self.data.frame.columns(positions))
    }
}

#[cfg(test)]
mod tests;
