//! The one kernel behind the factorizations: a few rows times a narrow panel.
//!
//! A *panel* is a matrix that is two vectors wide, stored line after line. Its product with six
//! rows has twelve sums, which stay in registers and keep the multipliers busy.

use std::ops::Range;

use ndarray::Array2;
use pulp::Simd;
use pulp::bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use crate::numeric::matrix::{entries_mut, row, row_mut};

pub const TILE_ROWS: usize = 6;
/// The width of a panel with the widest vectors that there are.
const WIDEST: usize = 16;

/// One line of a panel.
pub type Line<S> = [<S as Simd>::f64s; 2];

pub const fn width<S: Simd>() -> usize {
    2 * S::F64_LANES
}

pub fn zeros<S: Simd>(lines: usize) -> Vec<Line<S>> {
    vec![Zeroable::zeroed(); lines]
}

#[inline(always)]
pub fn numbers<S: Simd>(line: &Line<S>) -> &[f64] {
    cast_slice(line)
}

#[inline(always)]
fn numbers_mut<S: Simd>(line: &mut Line<S>) -> &mut [f64] {
    cast_slice_mut(line)
}

/// `range` in pieces of `size`, of which the last may be shorter.
#[inline(always)]
pub fn pieces(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let end = range.end;
    range.step_by(size).map(move |start| start..end.min(start + size))
}

/// Makes the start of each of `rows` a column of the panel.
#[inline(always)]
pub fn load_rows<S: Simd>(panel: &mut [Line<S>], matrix: &Array2<f64>, rows: Range<usize>) {
    // A loop of fixed length is unrolled, so the last row also fills the lanes that are left over.
    let mut sources: [&[f64]; WIDEST] = [&[]; WIDEST];
    for (lane, source) in sources[..width::<S>()].iter_mut().enumerate() {
        *source = &row(matrix, (rows.start + lane).min(rows.end - 1))[..panel.len()];
    }
    for (k, line) in panel.iter_mut().enumerate() {
        for (number, source) in numbers_mut::<S>(line).iter_mut().zip(&sources) {
            *number = source[k];
        }
    }
}

/// Writes each column of the panel to one of `rows`, from the entry `first` on.
#[inline(always)]
pub fn store_rows<S: Simd>(
    panel: &[Line<S>],
    matrix: &mut Array2<f64>,
    rows: Range<usize>,
    first: usize,
) {
    for (lane, index) in rows.take(width::<S>()).enumerate() {
        for (line, entry) in panel.iter().zip(&mut row_mut(matrix, index)[first..]) {
            *entry = numbers::<S>(line)[lane];
        }
    }
}

/// Writes the panel to `columns`, from the row `first` on.
#[inline(always)]
pub fn store_columns<S: Simd>(
    panel: &[Line<S>],
    matrix: &mut Array2<f64>,
    columns: Range<usize>,
    first: usize,
) {
    let length = matrix.ncols();
    for (line, row) in
        panel.iter().zip(entries_mut(matrix)[first * length..].chunks_exact_mut(length))
    {
        // A loop of fixed length, since a call of `memcpy` would cost more than these few numbers.
        for (lane, &number) in numbers::<S>(line).iter().enumerate() {
            if lane < columns.len() {
                row[columns.start + lane] = number;
            }
        }
    }
}

/// `matrix[rows, inner] · panel[inner]`, for at most [`TILE_ROWS`] rows. Any further lines of the
/// result repeat its last.
#[inline(always)]
pub fn tile<S: Simd>(
    simd: S,
    matrix: &Array2<f64>,
    rows: Range<usize>,
    inner: Range<usize>,
    panel: &[Line<S>],
) -> [Line<S>; TILE_ROWS] {
    let panel = &panel[inner.clone()];
    let mut factors: [&[f64]; TILE_ROWS] = [&[]; TILE_ROWS];
    for (offset, factors) in factors.iter_mut().enumerate() {
        let index = (rows.start + offset).min(rows.end - 1);
        *factors = &row(matrix, index)[inner.start..][..panel.len()];
    }
    let mut sums = [[simd.splat_f64s(0.0); 2]; TILE_ROWS];
    for (k, &line) in panel.iter().enumerate() {
        for offset in 0..TILE_ROWS {
            sums[offset] = add_scaled(simd, sums[offset], factors[offset][k], line);
        }
    }
    sums
}

/// `sum + factor · line`.
#[inline(always)]
pub fn add_scaled<S: Simd>(simd: S, sum: Line<S>, factor: f64, line: Line<S>) -> Line<S> {
    let factor = simd.splat_f64s(factor);
    [simd.mul_add_e_f64s(factor, line[0], sum[0]), simd.mul_add_e_f64s(factor, line[1], sum[1])]
}

/// `(a − b) · factor`.
#[inline(always)]
pub fn scaled_difference<S: Simd>(simd: S, a: Line<S>, b: Line<S>, factor: f64) -> Line<S> {
    let factor = simd.splat_f64s(factor);
    [
        simd.mul_f64s(simd.sub_f64s(a[0], b[0]), factor),
        simd.mul_f64s(simd.sub_f64s(a[1], b[1]), factor),
    ]
}
