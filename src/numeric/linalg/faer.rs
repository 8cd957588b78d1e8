//! Linear algebra in pure Rust, on one thread.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use ndarray::Array2;

use crate::numeric::matrix::{entries, entries_mut};

/// faer stores columns and ndarray rows, so the same memory is the transpose.
fn transposed(matrix: &Array2<f64>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(entries(matrix), matrix.ncols(), matrix.nrows())
}

fn transposed_mut(matrix: &mut Array2<f64>) -> MatMut<'_, f64> {
    let (rows, columns) = matrix.dim();
    MatMut::from_column_major_slice_mut(entries_mut(matrix), columns, rows)
}

/// Completes a symmetric matrix of which faer has written its lower triangle.
fn mirrored(mut matrix: Array2<f64>) -> Array2<f64> {
    for row in 0..matrix.nrows() {
        for column in 0..row {
            matrix[[row, column]] = matrix[[column, row]];
        }
    }
    matrix
}

pub fn gram(a: &Array2<f64>) -> Array2<f64> {
    let mut gram = Array2::zeros((a.nrows(), a.nrows()));
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    let a = transposed(a);
    triangular::matmul(
        transposed_mut(&mut gram),
        lower,
        Accum::Replace,
        a.transpose(),
        whole,
        a,
        whole,
        1.0,
        Par::Seq,
    );
    mirrored(gram)
}

pub fn product(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    let mut product = Array2::zeros((a.nrows(), b.ncols()));
    matmul(
        transposed_mut(&mut product),
        Accum::Replace,
        transposed(b),
        transposed(a),
        1.0,
        Par::Seq,
    );
    product
}

pub struct Cholesky(Mat<f64>);

impl Cholesky {
    /// `None` unless `a` is positive definite.
    pub fn new(a: &Array2<f64>) -> Option<Self> {
        let mut factor = transposed(a).transpose().to_owned();
        let mut memory = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(
            a.nrows(),
            Par::Seq,
            Default::default(),
        ));
        let stack = MemStack::new(&mut memory);
        llt::factor::cholesky_in_place(
            factor.as_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;
        Some(Self(factor))
    }

    pub fn log_determinant(&self) -> f64 {
        (0..self.0.nrows()).map(|k| 2.0 * self.0[(k, k)].ln()).sum()
    }

    /// Replaces each row `b` by `L⁻¹·b`.
    pub fn whiten_rows(&self, mut rows: Array2<f64>) -> Array2<f64> {
        solve_lower_triangular_in_place(self.0.as_ref(), transposed_mut(&mut rows), Par::Seq);
        rows
    }

    /// Replaces each row `b` by `a⁻¹·b`.
    pub fn solve_rows(&self, rows: Array2<f64>) -> Array2<f64> {
        let mut rows = self.whiten_rows(rows);
        solve_upper_triangular_in_place(self.0.transpose(), transposed_mut(&mut rows), Par::Seq);
        rows
    }

    pub fn inverse(&self) -> Array2<f64> {
        let size = self.0.nrows();
        let mut inverse = Array2::zeros((size, size));
        let mut memory = MemBuffer::new(llt::inverse::inverse_scratch::<f64>(size, Par::Seq));
        llt::inverse::inverse(
            transposed_mut(&mut inverse),
            self.0.as_ref(),
            Par::Seq,
            MemStack::new(&mut memory),
        );
        mirrored(inverse)
    }
}
