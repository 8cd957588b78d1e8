//! The model's hyperparameters, as one vector, and what is believed of them beforehand.

use std::ops::Range;

use super::Options;
use crate::optimizer::Ingredient;

// Positions in the vector. Each holds a logarithm.
/// The loss above which the warp turns from straight to logarithmic.
pub const KNEE: usize = 0;
/// The deviation of one evaluation.
pub const NOISE: usize = 1;
/// The deviation of structure too fine to model, and its part that grows with the loss.
pub const NUGGET: usize = 2;
pub const NUGGET_GROWTH: usize = 3;
/// The deviation and the inverse length of each of the kernel's terms.
pub const TREND: usize = 4;
pub const TREND_SCALE: usize = 5;
pub const DETAIL: usize = 6;
/// As a multiple of the trend's.
pub const DETAIL_SCALE: usize = 7;
pub const AXIAL: usize = 8;
pub const AXIAL_SCALE: usize = 9;
/// From here, a relevance for each axis; then a shear, which is no logarithm, for each pair of axes.
pub const RELEVANCES: usize = 10;

/// An independent normal belief about one hyperparameter.
#[derive(Clone, Copy)]
pub struct NormalPrior {
    pub centre: f64,
    pub width: f64,
    /// How far from the centre it may go.
    pub range: f64,
    /// The longest step that is safe to take at once.
    pub stride: f64,
}

impl NormalPrior {
    fn fixed(centre: f64) -> Self {
        Self { centre, width: 1e-3, range: 0.0, stride: 1.0 }
    }
}

pub struct Prior {
    pub normals: Vec<NormalPrior>,
    /// The relevances and the shears. Each group shares a width, which is learnt.
    pub groups: [Range<usize>; 2],
}

/// Where the groups' widths start, and what they are drawn back to.
pub const FIRST_WIDTHS: [f64; 2] = [0.2, 0.07];

impl Prior {
    /// `reach` is the typical edge of the data's box.
    pub fn new(
        dimension: usize,
        pairs: usize,
        reach: f64,
        Options { is_noisy, without, .. }: Options,
        widths: [f64; 2],
    ) -> Self {
        let normal = |centre, width, range, stride| NormalPrior { centre, width, range, stride };
        let with = |ingredient, normal, otherwise| {
            if without == Some(ingredient) { NormalPrior::fixed(otherwise) } else { normal }
        };
        // In the order of the positions above.
        let mut normals = vec![
            with(Ingredient::Warp, normal(1.0, 3.0, 14.0, 1.5), 30.0),
            if is_noisy { normal(-2.0, 3.0, 18.0, 1.0) } else { NormalPrior::fixed(-30.0) },
            normal(-4.0, 3.0, 18.0, 1.5),
            normal(-5.0, 3.0, 12.0, 1.5),
            normal(0.0, 2.0, 6.0, 1.0),
            normal(1.0 - (reach * (dimension as f64).sqrt()).ln(), 1.0, 6.0, 0.6),
            with(Ingredient::Detail, normal(-2.5, 2.0, 10.0, 1.2), -12.0),
            normal(1.5, 1.0, 4.0, 0.7),
            with(Ingredient::AxisCurves, normal(-0.7, 2.0, 10.0, 1.2), -12.0),
            normal(0.7 - reach.ln(), 1.0, 5.0, 0.7),
        ];
        normals.extend(std::iter::repeat_n(
            with(Ingredient::AxisScales, normal(0.0, widths[0], 6.0, 0.7), 0.0),
            dimension,
        ));
        normals.extend(std::iter::repeat_n(
            with(Ingredient::Rotation, normal(0.0, widths[1], 3.0, 0.3), 0.0),
            pairs,
        ));
        let shears = RELEVANCES + dimension;
        Self { normals, groups: [RELEVANCES..shears, shears..shears + pairs] }
    }

    pub fn centres(&self) -> Vec<f64> {
        self.normals.iter().map(|normal| normal.centre).collect()
    }

    /// Brings each of `shape` into its range.
    pub fn clamp(&self, mut hyper: Vec<f64>) -> Vec<f64> {
        for (value, normal) in hyper.iter_mut().zip(&self.normals) {
            *value = value.clamp(normal.centre - normal.range, normal.centre + normal.range);
        }
        hyper
    }

    /// The negative log density, less a constant.
    pub fn penalty(&self, hyper: &[f64]) -> f64 {
        self.normals
            .iter()
            .zip(hyper)
            .map(|(normal, value)| ((value - normal.centre) / normal.width).powi(2) / 2.0)
            .sum()
    }
}
