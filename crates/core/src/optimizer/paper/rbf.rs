//! The paper's surrogate: weighted multiquadric regression with a cross-validated λ.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, aview1};
use rayon::prelude::*;

use crate::numeric::matrix::{self, row};
use crate::numeric::simd::dot;
use crate::numeric::{Cloud, Multiquadrics, gap, linalg, stats};

const FOLDS: usize = 5;
/// From this many points on, the folds are worth a thread each.
const PARALLEL_SIZE: usize = 300;

/// Ten values, log-spaced from 1e-7 to 1e4.
fn lambdas() -> [f64; 10] {
    std::array::from_fn(|step| 10f64.powf(-7.0 + 11.0 * step as f64 / 9.0))
}

pub struct Rbf {
    pub function: Multiquadrics,
    /// Its value at each of its points.
    pub fitted: Vec<f64>,
}

impl Rbf {
    /// Fits `values`, scaled to [0, 1], at the distinct rows of `positions`, in evaluation order.
    pub fn fit(positions: Array2<f64>, values: &[f64], gamma: f64) -> Self {
        if values.iter().all(|&value| value == values[0]) {
            return Self::flat(positions);
        }
        let regression = Regression::new(positions.view(), values, gamma);
        let lambda = lambdas()[stats::least(regression.validation_errors()).unwrap_or_default()];
        let (fit, basis) = regression.fit_without(0..0, &[lambda]);
        let coefficients = fit.row(0).to_vec();
        let fitted = basis.dot(&aview1(&coefficients)).to_vec();
        let epsilon = regression.epsilon(&(0..values.len()).collect::<Vec<_>>());
        let axis_weights =
            regression.axis_weights.iter().map(|weight| weight / (epsilon * epsilon)).collect();
        Self { function: Multiquadrics { centres: positions, axis_weights, coefficients }, fitted }
    }

    /// Zero everywhere, so that only the distances to `positions` count.
    pub fn flat(positions: Array2<f64>) -> Self {
        let (zeros, axis_weights) = (vec![0.0; positions.nrows()], vec![0.0; positions.ncols()]);
        Self {
            function: Multiquadrics {
                centres: positions,
                axis_weights,
                coefficients: zeros.clone(),
            },
            fitted: zeros,
        }
    }

    /// `coordinate` maps an entry on an axis into the frame of the fit.
    pub fn predict(
        &self,
        positions: ArrayView2<f64>,
        coordinate: impl Fn(usize, f64) -> f64,
    ) -> Vec<f64> {
        Cloud::<f64>::new(positions, coordinate).score(&self.function).0
    }

    /// Whether the sum is free of the cancellation that single precision could not bear.
    pub fn suits_single_precision(&self) -> bool {
        let Multiquadrics { axis_weights, coefficients, .. } = &self.function;
        let largest_term = (1.0 + axis_weights.iter().sum::<f64>()).sqrt();
        let error = f64::from(f32::EPSILON) * largest_term * dot(coefficients, coefficients).sqrt();
        error < 1e-5
    }
}

/// The unweighted surrogate of `values` at `positions` in the unit cube, evaluated at `targets`.
pub fn regress(positions: &[Vec<f64>], values: &[f64], targets: &[Vec<f64>]) -> Vec<f64> {
    let rows = |positions: &[Vec<f64>]| {
        Array2::from_shape_fn((positions.len(), positions[0].len()), |(row, axis)| {
            positions[row][axis]
        })
    };
    let (least, greatest) = stats::extremes(values.iter().copied());
    let scaled: Vec<f64> =
        values.iter().map(|value| (value - least) / (greatest - least)).collect();
    let fits = Rbf::fit(rows(positions), &scaled, 0.0).predict(rows(targets).view(), |_, at| at);
    fits.into_iter().map(|fit| least + fit * (greatest - least)).collect()
}

struct Regression<'a> {
    /// The positions, axis by axis.
    columns: Vec<Vec<f64>>,
    values: &'a [f64],
    /// The roots of the loss's weights.
    emphasis: Vec<f64>,
    /// What scales the data's edges to 1, squared.
    axis_weights: Vec<f64>,
    /// Between the scaled positions, squared. The folds share them.
    distances: Array2<f64>,
}

impl<'a> Regression<'a> {
    fn new(positions: ArrayView2<f64>, values: &'a [f64], gamma: f64) -> Self {
        let weight = |edge: f64| if edge > 0.0 { edge.max(1e-6).powi(-2) } else { 1.0 };
        let columns: Vec<Vec<f64>> =
            positions.columns().into_iter().map(|column| column.to_vec()).collect();
        let axis_weights: Vec<f64> =
            columns.iter().map(|column| weight(edge(column.iter().copied()))).collect();
        let distances = matrix::by_rows(
            values.len(),
            values.len(),
            #[inline(always)]
            |row, entries| {
                for (column, weight) in columns.iter().zip(&axis_weights) {
                    let here = column[row];
                    entries
                        .iter_mut()
                        .zip(column)
                        .for_each(|(entry, &at)| *entry += weight * gap(here, at));
                }
            },
        );
        let emphasis = values.iter().map(|value| (gamma * value / 2.0).exp()).collect();
        Self { columns, values, emphasis, axis_weights, distances }
    }

    /// The typical spacing of the points `kept`.
    fn epsilon(&self, kept: &[usize]) -> f64 {
        let scaled =
            self.columns.iter().zip(&self.axis_weights).map(|(column, weight)| {
                edge(kept.iter().map(|&point| column[point])) * weight.sqrt()
            });
        let logarithms: Vec<f64> = scaled.filter(|&edge| edge > 0.0).map(f64::ln).collect();
        ((logarithms.iter().sum::<f64>() - (kept.len() as f64).ln())
            / logarithms.len().max(1) as f64)
            .exp()
    }

    /// For each λ the coefficients of a fit that never saw the points `left_out`, even as centres;
    /// and the basis, with a row for each centre and a column for each point.
    fn fit_without(&self, left_out: Range<usize>, lambdas: &[f64]) -> (Array2<f64>, Array2<f64>) {
        let count = self.values.len();
        let kept: Vec<usize> = (0..count).filter(|index| !left_out.contains(index)).collect();
        let sharpness = self.epsilon(&kept).powi(-2);
        let basis = matrix::by_rows(
            kept.len(),
            count,
            #[inline(always)]
            |centre, entries| {
                let distances = row(&self.distances, kept[centre]);
                entries
                    .iter_mut()
                    .zip(distances)
                    .for_each(|(entry, distance)| *entry = (1.0 + sharpness * distance).sqrt());
            },
        );
        let weighted = matrix::by_rows(
            kept.len(),
            kept.len(),
            #[inline(always)]
            |centre, entries| {
                let (before, after) = entries.split_at_mut(left_out.start);
                for (entries, first) in [(before, 0), (after, left_out.end)] {
                    let terms = row(&basis, centre)[first..].iter().zip(&self.emphasis[first..]);
                    entries
                        .iter_mut()
                        .zip(terms)
                        .for_each(|(entry, (term, weight))| *entry = term * weight);
                }
            },
        );
        let targets: Vec<f64> =
            kept.iter().map(|&point| self.values[point] * self.emphasis[point]).collect();
        let moments: Vec<f64> =
            (0..kept.len()).map(|centre| dot(row(&weighted, centre), &targets)).collect();
        (linalg::shifted_solutions(linalg::gram(&weighted), &moments, lambdas), basis)
    }

    /// For each λ, the mean over contiguous folds of the unweighted root mean square error.
    fn validation_errors(&self) -> Vec<f64> {
        let count = self.values.len();
        let folds = FOLDS.min(count);
        let start = |fold: usize| fold * (count / folds) + fold.min(count % folds);
        let errors_of = |fold: usize| {
            let left_out = start(fold)..start(fold + 1);
            let (fits, basis) = self.fit_without(left_out.clone(), &lambdas());
            let unseen =
                Array2::from_shape_fn((basis.nrows(), left_out.len()), |(centre, point)| {
                    basis[[centre, left_out.start + point]]
                });
            let misses = linalg::product(&fits, &unseen) - aview1(&self.values[left_out]);
            misses
                .outer_iter()
                .map(|misses| (misses.dot(&misses) / misses.len() as f64).sqrt())
                .collect()
        };
        let errors: Vec<Vec<f64>> = if count < PARALLEL_SIZE {
            (0..folds).map(errors_of).collect()
        } else {
            (0..folds).into_par_iter().map(errors_of).collect()
        };
        (0..lambdas().len())
            .map(|step| errors.iter().map(|fold| fold[step]).sum::<f64>() / folds as f64)
            .collect()
    }
}

fn edge(coordinates: impl Iterator<Item = f64>) -> f64 {
    let (least, greatest) = stats::extremes(coordinates);
    gap(greatest, least).sqrt()
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    fn example() -> (Array2<f64>, Vec<f64>) {
        let positions = array![
            [0.1, 0.2],
            [0.9, 0.3],
            [0.4, 0.6],
            [0.2, 0.5],
            [0.7, 0.1],
            [0.5, 0.4],
            [0.3, 0.1]
        ];
        (positions, vec![0.5, 1.0, 0.2, 0.3, 0.8, 0.0, 0.45])
    }

    fn assert_close(found: &[f64], expected: &[f64]) {
        assert_eq!(found.len(), expected.len());
        assert!(
            found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5),
            "{found:?} is not {expected:?}"
        );
    }

    // The expected values come from the formulas in NumPy, with one dense solve per fold and λ.
    #[test]
    fn validation_errors_match_a_direct_computation() {
        let (positions, values) = example();
        assert_close(
            &Regression::new(positions.view(), &values, -2.0).validation_errors(),
            &[
                0.188163, 0.188167, 0.188229, 0.189159, 0.208616, 0.266233, 0.258076, 0.348610,
                0.444479, 0.458159,
            ],
        );
    }

    #[test]
    fn the_fit_matches_a_direct_computation() {
        let (positions, values) = example();
        let rbf = Rbf::fit(positions.clone(), &values, -2.0);
        assert_close(
            &rbf.predict(array![[0.6, 0.5], [0.0, 0.9]].view(), |_, at| at),
            &[0.136477, 1.123876],
        );
        assert_close(&rbf.predict(positions.view(), |_, at| at), &rbf.fitted);
    }

    #[test]
    fn one_point_or_equal_values_give_a_constant_model() {
        for (positions, values) in [(array![[0.5, 0.5]], vec![0.0]), (example().0, vec![0.0; 7])] {
            assert_eq!(
                Rbf::fit(positions, &values, 0.0)
                    .predict(array![[0.1, 0.1], [0.9, 0.2]].view(), |_, at| at),
                [0.0, 0.0]
            );
        }
    }
}
