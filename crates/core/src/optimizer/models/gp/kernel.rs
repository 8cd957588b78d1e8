//! The covariance function. With r = |M(x − x′)|, it is
//!
//! ```text
//! k(x, x′) = trend / √(1 + r²) + detail · matern52(s·r) + Σᵢ axialᵢ / (1 + t·(xᵢ − x′ᵢ)²)
//! ```
//!
//! M has the inverse ARD length scales on its diagonal, and *shears* off it, which rotate the metric.
//! The last term is an additive kernel (Duvenaud et al., 2011). Any two levels of an unordered axis are
//! equally far apart.

use ndarray::{Array2, aview1};

use super::prior::{AXIAL, AXIAL_SCALE, DETAIL, DETAIL_SCALE, RELEVANCES, TREND, TREND_SCALE};
use crate::numeric::gap;
use crate::numeric::matrix::{self, row};
use crate::numeric::simd::{Real, add_scaled, decay, dot, reduce, vectorized};
use crate::space::Axis;

/// Beyond this many ordered axes, a rotation has more unknowns than a fit has points to spare.
const MOST_SHEARED_AXES: usize = 12;
/// Two choices are expected to differ as much as two numbers do that are this share of their range apart.
const CHOICE_DISTANCE: f64 = 0.7;

/// The pairs of axes that the metric may mix.
pub fn sheared_pairs(axes: &[Axis]) -> Vec<(usize, usize)> {
    let ordered: Vec<usize> = (0..axes.len()).filter(|&axis| axes[axis].is_ordered()).collect();
    let pairs = ordered
        .iter()
        .enumerate()
        .flat_map(|(index, &a)| ordered[..index].iter().map(move |&b| (a, b)));
    if ordered.len() <= MOST_SHEARED_AXES { pairs.collect() } else { Vec::new() }
}

pub struct Kernel {
    pairs: Vec<(usize, usize)>,
    /// Maps a position to the coordinates in which the radial terms are round.
    metric: Array2<f64>,
    /// On each squared difference in those coordinates; finite on unordered axes.
    caps: Vec<f64>,
    trend: f64,
    detail: f64,
    detail_sharpness: f64,
    /// The variance of each axis's curve.
    axial: Vec<f64>,
    axial_sharpness: f64,
}

/// Positions with a row for each axis, as they are and in the kernel's metric.
pub struct Features {
    plain: Array2<f64>,
    mixed: Array2<f64>,
}

impl Features {
    pub fn joined(&self, other: &Self) -> Self {
        let join = |a: &Array2<f64>, b: &Array2<f64>| {
            matrix::by_rows(a.nrows(), a.ncols() + b.ncols(), |axis, out| {
                let (first, second) = out.split_at_mut(a.ncols());
                first.copy_from_slice(row(a, axis));
                second.copy_from_slice(row(b, axis));
            })
        };
        Self { plain: join(&self.plain, &other.plain), mixed: join(&self.mixed, &other.mixed) }
    }

    fn len(&self) -> usize {
        self.plain.ncols()
    }
}

/// The inverse multiquadric of a squared distance, and its derivative.
#[inline(always)]
fn inverse_multiquadric(square: f64) -> (f64, f64) {
    let value = 1.0 / (1.0 + square).sqrt();
    (value, -0.5 * value * value * value)
}

/// The Matérn 5/2 function of a squared distance, and its derivative.
#[inline(always)]
fn matern52(square: f64) -> (f64, f64) {
    let distance = square.sqrt();
    let fall = decay(distance);
    ((1.0 + distance + square * (1.0 / 3.0)) * fall, (1.0 + distance) * fall * (-1.0 / 6.0))
}

impl Kernel {
    pub fn new(axes: &[Axis], hyper: &[f64]) -> Self {
        let (relevances, shears) = hyper[RELEVANCES..].split_at(axes.len());
        let scale = |(relevance, axis): (&f64, &Axis)| {
            (hyper[TREND_SCALE] + relevance).exp()
                * if axis.is_ordered() { 1.0 } else { CHOICE_DISTANCE }
        };
        let scales: Vec<f64> = relevances.iter().zip(axes).map(scale).collect();
        let pairs = sheared_pairs(axes);
        let mut metric = Array2::from_diag(&aview1(&scales));
        for (&(a, b), shear) in pairs.iter().zip(shears) {
            (metric[[a, b]], metric[[b, a]]) = (shear * scales[b], shear * scales[a]);
        }
        let squared = |index: usize| (2.0 * hyper[index]).exp();
        Self {
            pairs,
            metric,
            caps: axes
                .iter()
                .zip(&scales)
                .map(|(axis, scale)| if axis.is_ordered() { f64::INFINITY } else { scale * scale })
                .collect(),
            trend: squared(TREND),
            detail: squared(DETAIL),
            detail_sharpness: squared(DETAIL_SCALE),
            axial: relevances
                .iter()
                .map(|relevance| squared(AXIAL) * relevance.exp() / axes.len() as f64)
                .collect(),
            axial_sharpness: squared(AXIAL_SCALE),
        }
    }

    /// At any one position.
    pub fn variance(&self) -> f64 {
        self.trend + self.detail + self.axial.iter().sum::<f64>()
    }

    /// `columns` has a row for each axis.
    pub fn features(&self, columns: Array2<f64>) -> Features {
        Features { mixed: mapped(&self.metric, &columns), plain: columns }
    }

    /// With a row for each of `a` and a column for each of `b`.
    pub fn between(&self, a: &Features, b: &Features) -> Array2<f64> {
        matrix::by_rows(
            a.len(),
            b.len(),
            #[inline(always)]
            |index, out| self.fill(a, index, b, out),
        )
    }

    /// The lower triangle only.
    pub fn among(&self, positions: &Features) -> Array2<f64> {
        matrix::by_rows(
            positions.len(),
            positions.len(),
            #[inline(always)]
            |index, out| self.fill(positions, index, positions, &mut out[..=index]),
        )
    }

    /// `Σⱼ weightⱼ · k(position, centreⱼ)` for the one position in `at`, and its gradient there.
    pub fn slope(&self, at: &Features, centres: &Features, weights: &[f64]) -> (f64, Vec<f64>) {
        vectorized(
            #[inline(always)]
            || {
                let [mut values, mut slopes, mut bends] =
                    [(); 3].map(|()| vec![0.0; centres.len()]);
                self.add_squares(at, 0, centres, &mut values);
                for ((value, slope), weight) in values.iter_mut().zip(&mut slopes).zip(weights) {
                    let trend = inverse_multiquadric(*value);
                    let detail = matern52(self.detail_sharpness * *value);
                    *value = self.trend * trend.0 + self.detail * detail.0;
                    *slope = 2.0
                        * weight
                        * (self.trend * trend.1 + self.detail * self.detail_sharpness * detail.1);
                }
                let (total, mut gradient) =
                    (reduce(&slopes, 0.0, |a, b| a + b), vec![0.0; self.caps.len()]);
                for (axis, &variance) in self.axial.iter().enumerate() {
                    let along =
                        total * at.mixed[[axis, 0]] - dot(&slopes, row(&centres.mixed, axis));
                    add_scaled(&mut gradient, along, row(&self.metric, axis));
                    let here = at.plain[[axis, 0]];
                    for ((value, bend), &there) in
                        values.iter_mut().zip(&mut bends).zip(row(&centres.plain, axis))
                    {
                        let curve = self.curve(here, there);
                        *value += variance * curve;
                        *bend = curve * curve * (here - there);
                    }
                    gradient[axis] -= 2.0 * variance * self.axial_sharpness * dot(&bends, weights);
                }
                (dot(&values, weights), gradient)
            },
        )
    }

    /// For each position `i` and each of the kernel's hyperparameters, gives `visit` the derivatives
    /// of the covariances between `i` and the positions up to `i`.
    #[inline(always)]
    pub fn differentiate(&self, positions: &Features, mut visit: impl FnMut(usize, usize, &[f64])) {
        let count = positions.len();
        let dimension = self.caps.len();
        let pulled = mapped(&self.metric.t().as_standard_layout().into_owned(), &positions.mixed);
        let [mut first, mut second, mut third, mut fourth, mut slopes] =
            [(); 5].map(|()| vec![0.0; count]);
        // For each axis, the derivative by the metric is the product of one row of each.
        let [mut moves, mut pulls] = [(); 2].map(|()| Array2::zeros((dimension, count)));
        for i in 0..count {
            let [first, second, third, fourth, slopes] =
                [&mut first, &mut second, &mut third, &mut fourth, &mut slopes]
                    .map(|all| &mut all[..=i]);
            slopes.fill(0.0);
            self.add_squares(positions, i, positions, slopes);
            for j in 0..slopes.len() {
                let square = slopes[j];
                let trend = inverse_multiquadric(square);
                let detail = matern52(self.detail_sharpness * square);
                let detail_slope = 2.0 * self.detail * self.detail_sharpness * detail.1;
                slopes[j] = 2.0 * self.trend * trend.1 + detail_slope;
                (first[j], second[j]) = (2.0 * self.trend * trend.0, 2.0 * self.detail * detail.0);
                (third[j], fourth[j]) = (slopes[j] * square, detail_slope * square);
            }
            for (parameter, derivatives) in
                [(TREND, &first), (DETAIL, &second), (TREND_SCALE, &third), (DETAIL_SCALE, &fourth)]
            {
                visit(i, parameter, derivatives);
            }

            first.fill(0.0);
            second.fill(0.0);
            for (axis, &variance) in self.axial.iter().enumerate() {
                let plain = &row(&positions.plain, axis)[..=i];
                let pulled = &row(&pulled, axis)[..=i];
                let cap = self.caps[axis];
                for j in 0..slopes.len() {
                    let curve = self.curve(plain[i], plain[j]);
                    first[j] += 2.0 * variance * curve;
                    second[j] += 2.0 * variance * curve * (curve - 1.0);
                    third[j] = variance * curve
                        + slopes[j] * ((plain[i] - plain[j]) * (pulled[i] - pulled[j])).lesser(cap);
                }
                visit(i, RELEVANCES + axis, third);
            }
            visit(i, AXIAL, first);
            visit(i, AXIAL_SCALE, second);

            for axis in 0..if self.pairs.is_empty() { 0 } else { dimension } {
                let plain = &row(&positions.plain, axis)[..=i];
                let mixed = &row(&positions.mixed, axis)[..=i];
                let scale = self.metric[[axis, axis]];
                let moves = &mut matrix::row_mut(&mut moves, axis)[..=i];
                let pulls = &mut matrix::row_mut(&mut pulls, axis)[..=i];
                for j in 0..slopes.len() {
                    (moves[j], pulls[j]) =
                        (scale * (plain[i] - plain[j]), slopes[j] * (mixed[i] - mixed[j]));
                }
            }
            for (pair, &(a, b)) in self.pairs.iter().enumerate() {
                let move_a = &row(&moves, a)[..=i];
                let move_b = &row(&moves, b)[..=i];
                let pull_a = &row(&pulls, a)[..=i];
                let pull_b = &row(&pulls, b)[..=i];
                for j in 0..first.len() {
                    first[j] = pull_a[j] * move_b[j] + pull_b[j] * move_a[j];
                }
                visit(i, RELEVANCES + dimension + pair, first);
            }
        }
    }

    #[inline(always)]
    fn curve(&self, a: f64, b: f64) -> f64 {
        1.0 / (1.0 + self.axial_sharpness * gap(a, b))
    }

    #[inline(always)]
    fn add_squares(&self, a: &Features, index: usize, b: &Features, out: &mut [f64]) {
        for (axis, &cap) in self.caps.iter().enumerate() {
            let here = a.mixed[[axis, index]];
            for (square, there) in out.iter_mut().zip(row(&b.mixed, axis)) {
                *square += ((here - there) * (here - there)).lesser(cap);
            }
        }
    }

    /// Writes over zeros the covariance of one of `a` with the first of `b`.
    #[inline(always)]
    fn fill(&self, a: &Features, index: usize, b: &Features, out: &mut [f64]) {
        self.add_squares(a, index, b, out);
        for entry in out.iter_mut() {
            *entry = self.trend * inverse_multiquadric(*entry).0
                + self.detail * matern52(self.detail_sharpness * *entry).0;
        }
        for (axis, &variance) in self.axial.iter().enumerate() {
            let here = a.plain[[axis, index]];
            for (entry, &there) in out.iter_mut().zip(row(&b.plain, axis)) {
                *entry += variance * self.curve(here, there);
            }
        }
    }
}

/// `map · columns`, for a `map` that may be mostly zeros.
fn mapped(map: &Array2<f64>, columns: &Array2<f64>) -> Array2<f64> {
    matrix::by_rows(
        columns.nrows(),
        columns.ncols(),
        #[inline(always)]
        |axis, out| {
            for (other, &weight) in
                row(map, axis).iter().enumerate().filter(|&(_, &weight)| weight != 0.0)
            {
                add_scaled(out, weight, row(columns, other));
            }
        },
    )
}
