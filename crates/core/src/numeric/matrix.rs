//! Rows of a matrix as plain slices, which is what vector kernels want.

use ndarray::Array2;

use super::simd::vectorized;

const ROW_MAJOR: &str = "matrices are stored row by row";

pub fn entries(matrix: &Array2<f64>) -> &[f64] {
    matrix.as_slice().expect(ROW_MAJOR)
}

pub fn entries_mut(matrix: &mut Array2<f64>) -> &mut [f64] {
    matrix.as_slice_mut().expect(ROW_MAJOR)
}

#[inline(always)]
pub fn row(matrix: &Array2<f64>, index: usize) -> &[f64] {
    &entries(matrix)[index * matrix.ncols()..][..matrix.ncols()]
}

#[inline(always)]
pub fn row_mut(matrix: &mut Array2<f64>, index: usize) -> &mut [f64] {
    let width = matrix.ncols();
    &mut entries_mut(matrix)[index * width..][..width]
}

/// A matrix of zeros whose rows `fill` then writes, with vector instructions if it is inlined.
#[inline(always)]
pub fn by_rows(
    rows: usize,
    columns: usize,
    mut fill: impl FnMut(usize, &mut [f64]),
) -> Array2<f64> {
    let mut matrix = Array2::zeros((rows, columns));
    vectorized(
        #[inline(always)]
        || {
            for index in 0..rows {
                fill(index, row_mut(&mut matrix, index));
            }
        },
    );
    matrix
}
