//! How large the results on each instance are, whichever points happened to run there.

use super::Cell;
use crate::numeric::stats;

/// A result counts as at least this share of the median one, so that a 0 has a logarithm.
const LEAST_SHARE: f64 = 0.01;

/// The logarithm of each column's size, where a result is its point's size times its column's.
///
/// Each row in turn is placed by the columns that longer rows have measured, and then adds to them.
pub fn log_sizes(rows: &[Vec<Cell>], columns: usize, unit: f64) -> Vec<f64> {
    let magnitude = |cell: &Cell| (cell.mean / unit).abs();
    let magnitudes = rows.iter().flatten().map(magnitude).filter(|&it| it > 0.0);
    let floor = (LEAST_SHARE * stats::median(magnitudes.collect())).max(1e-100);
    let logarithm = |cell: &Cell| (magnitude(cell) + floor).ln();
    // For each column, its estimate and the weight of that.
    let mut sizes = vec![(0.0, 0.0); columns];
    for row in longest_first(rows).into_iter().map(|point| &rows[point]) {
        let known = row.iter().filter(|cell| sizes[cell.column].1 > 0.0);
        let excesses = Vec::from_iter(known.map(|cell| logarithm(cell) - sizes[cell.column].0));
        let own = if excesses.is_empty() { 0.0 } else { stats::mean(&excesses) };
        // A longer row is of a better point, whose results are the ones that matter.
        let weight = row.len() as f64;
        for cell in row {
            let (size, total) = &mut sizes[cell.column];
            *total += weight;
            *size += weight / *total * (logarithm(cell) - own - *size);
        }
    }
    sizes.into_iter().map(|(size, _)| size).collect()
}

pub fn longest_first(rows: &[Vec<Cell>]) -> Vec<usize> {
    stats::ranking(&Vec::from_iter(rows.iter().map(|row| -(row.len() as f64))))
}
