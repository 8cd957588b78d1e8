//! The adaptive strategy's surrogate: kernel regression that learns its own metric, noise and warp.
//!
//! Its predictions are warped losses: they keep the order of the losses, and have no units.

mod data;
mod fit;
mod kernel;
mod learn;
mod shape;
mod warp;

use ndarray::Array2;

use super::Ingredient;
use super::bounds::{Bounds, Frame};
use super::ledger::Site;
use crate::numeric::descent::Descent;
use crate::numeric::matrix::{row, row_mut};
use crate::numeric::simd::dot;
use crate::numeric::{gap, linalg, stats};
use crate::space::Space;
use data::Data;
use fit::Fit;
use kernel::Features;
pub use learn::Memory;

#[derive(Clone, Copy)]
pub struct Options {
    pub is_noisy: bool,
    /// Whether to improve the hyperparameters, or only recall them.
    pub learns: bool,
    pub without: Option<Ingredient>,
}

pub struct Model<'a> {
    pub sites: Vec<&'a Site>,
    /// Each site's own results, drawn towards its neighbours' as far as noise could explain.
    pub site_means: Vec<f64>,
    /// The sites, from the least mean up.
    pub ranking: Vec<usize>,
    pub memory: Memory,
    frame: Frame,
    /// How much each axis matters; they sum to 1.
    axis_weights: Vec<f64>,
    data: Data<'a>,
    fit: Fit,
}

/// What the model believes of some places.
pub struct Belief {
    pub means: Vec<f64>,
    features: Features,
    /// The variance of each place's own fine structure.
    luck: Vec<f64>,
    /// The covariance that the data explain is the product of two of these rows.
    explained: Array2<f64>,
}

impl<'a> Model<'a> {
    /// `sites` have all succeeded. `None` if their losses are all the same.
    pub fn fit(
        space: &'a Space,
        sites: Vec<&'a Site>,
        memory: Option<&Memory>,
        options: Options,
    ) -> Option<Self> {
        let frame = Frame::new(space, &Bounds::whole(space.dimension()));
        let mut data = Data::new(space.axes(), &frame, &sites, options.is_noisy)?;
        let (fit, memory) = learn::learn(&mut data, memory, options)?;
        let site_means: Vec<f64> = (0..sites.len())
            .map(|site| fit.warped[site] - fit.noise(&data, site) * fit.weights[site])
            .collect();
        let squares: Vec<f64> = fit.shape[shape::RELEVANCES..][..space.dimension()]
            .iter()
            .map(|relevance| (2.0 * relevance).exp())
            .collect();
        let total: f64 = squares.iter().sum();
        let axis_weights = squares.into_iter().map(|square| square / total).collect();
        Some(Self {
            sites,
            ranking: stats::ranking(&site_means),
            site_means,
            memory,
            frame,
            axis_weights,
            data,
            fit,
        })
    }

    /// The mean squared difference of two places over the axes, weighted by how much each matters.
    pub fn separation(&self, a: &[f64], b: &[f64]) -> f64 {
        let term = |(axis, weight): (usize, &f64)| {
            weight * gap(self.frame.coordinate(axis, a[axis]), self.frame.coordinate(axis, b[axis]))
        };
        self.axis_weights.iter().enumerate().map(term).sum()
    }

    /// A mean as a loss.
    pub fn unwarped(&self, mean: f64) -> f64 {
        self.data.zero + self.fit.warp.undo(mean) * (self.data.one - self.data.zero)
    }

    /// Whether all the sites are alike to within the noise, as on a plateau.
    pub fn sees_only_noise(&self) -> bool {
        let (least, greatest) = stats::extremes(self.site_means.iter().copied());
        greatest - least < self.noise_at(least).sqrt()
    }

    /// Of each of [`Self::site_means`].
    pub fn site_deviations(&self) -> Vec<f64> {
        let deviation = |(site, (_, variance)): (usize, (f64, f64))| {
            let noise = self.fit.noise(&self.data, site);
            (noise * (1.0 - noise / variance)).max(0.0).sqrt()
        };
        self.fit.surprises().into_iter().enumerate().map(deviation).collect()
    }

    /// The first of `places` are those of the sites `known`.
    pub fn believe(&self, places: &[&[f64]], known: &[usize]) -> Belief {
        let features = self.features(places);
        let mut cross = self.fit.kernel.between(&features, &self.fit.features);
        let mut luck: Vec<f64> =
            known.iter().map(|&site| self.fit.warp.luck(self.data.losses[site])).collect();
        for (place, &site) in known.iter().enumerate() {
            row_mut(&mut cross, place)[site] += luck[place];
        }
        let means = (0..places.len())
            .map(|place| self.fit.level + dot(row(&cross, place), &self.fit.weights))
            .collect::<Vec<_>>();
        luck.extend(
            means[known.len()..].iter().map(|&mean| self.fit.warp.luck(self.fit.warp.undo(mean))),
        );
        Belief { means, features, luck, explained: self.fit.factor.whiten_rows(cross) }
    }

    /// The deviation of each place's loss from that of `first`, which is the first of them.
    pub fn contrasts(&self, first: &[f64], belief: &Belief) -> Vec<f64> {
        let prior = self.fit.kernel.between(&self.features(&[first]), &belief.features);
        let (variance, first) = (self.fit.kernel.variance(), row(&belief.explained, 0));
        let contrast = |place: usize| {
            let this = row(&belief.explained, place);
            let explained = dot(this, this) - 2.0 * dot(this, first) + dot(first, first);
            (2.0 * (variance - prior[[0, place]]) + belief.luck[place] - explained).max(0.0).sqrt()
        };
        (0..belief.means.len()).map(contrast).collect()
    }

    pub fn covariance(&self, belief: &Belief) -> Array2<f64> {
        let prior = self.fit.kernel.among(&belief.features);
        let mut covariance = linalg::gram(&belief.explained);
        for ((a, b), entry) in covariance.indexed_iter_mut() {
            *entry =
                prior[[a.max(b), a.min(b)]] - *entry + if a == b { belief.luck[a] } else { 0.0 };
        }
        covariance
    }

    /// The variance of one evaluation at a place with this mean.
    pub fn noise_at(&self, mean: f64) -> f64 {
        self.fit.warp.noise(self.fit.warp.undo(mean))
    }

    /// The nearest minimum of the model, from `start` and along the ordered axes.
    pub fn polish(&self, start: &[f64], bounds: &Bounds) -> Vec<f64> {
        let strides: Vec<f64> = (0..start.len())
            .map(
                |axis| {
                    if self.data.axes[axis].is_ordered() { 0.01 * bounds.edge(axis) } else { 0.0 }
                },
            )
            .collect();
        let descent = Descent {
            lower: &bounds.lower,
            upper: &bounds.upper,
            strides: &strides,
            longest: 10.0,
            evaluations: 30,
            tolerance: 1e-9,
        };
        let mut place = start.to_vec();
        descent.minimize(&mut place, |place| {
            Some(self.fit.kernel.slope(
                &self.features(&[place]),
                &self.fit.features,
                &self.fit.weights,
            ))
        });
        place
    }

    fn features(&self, places: &[&[f64]]) -> Features {
        self.fit.kernel.features(self.frame.columns(places))
    }
}

#[cfg(test)]
mod tests;
