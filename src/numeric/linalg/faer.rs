//! Linear algebra in pure Rust, on one thread.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::evd::tridiag;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use ndarray::Array2;

use crate::numeric::matrix::{entries, entries_mut};
use crate::numeric::simd::{add_scaled, dot, vectorized};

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

/// Reduces `a` to `Q·T·Qᵀ` with `T` tridiagonal, after which a shift costs next to nothing. That
/// is the first and cheapest stage of an eigendecomposition.
pub fn shifted_solutions(mut a: Array2<f64>, b: &[f64], shifts: &[f64]) -> Array2<f64> {
    let size = b.len();
    let mut scales = Mat::zeros(1, size - 1);
    let mut memory = MemBuffer::new(tridiag::tridiag_in_place_scratch::<f64>(
        size,
        Par::Seq,
        Default::default(),
    ));
    tridiag::tridiag_in_place(
        transposed_mut(&mut a),
        scales.as_mut(),
        Par::Seq,
        MemStack::new(&mut memory),
        Default::default(),
    );

    // Row k now holds T's entries, followed by the k-th Householder vector less its leading 1.
    let rows: Vec<&[f64]> = entries(&a).chunks(size).collect();
    let reflect = |k: usize, vector: &mut [f64]| {
        vectorized(
            #[inline(always)]
            || {
                let (normal, (head, tail)) = (&rows[k][k + 2..], vector.split_at_mut(k + 2));
                let along = (head[k + 1] + dot(normal, tail)) / scales[(0, k)];
                head[k + 1] -= along;
                add_scaled(tail, -along, normal);
            },
        );
    };
    let mut reflected = b.to_vec();
    (0..size - 1).for_each(|k| reflect(k, &mut reflected));

    let mut solutions = Array2::zeros((shifts.len(), size));
    for (mut row, &shift) in solutions.outer_iter_mut().zip(shifts) {
        let mut solution = solve_tridiagonal(&rows, shift, reflected.clone());
        (0..size - 1).rev().for_each(|k| reflect(k, &mut solution));
        row.assign(&ndarray::aview1(&solution));
    }
    solutions
}

fn solve_tridiagonal(rows: &[&[f64]], shift: f64, mut x: Vec<f64>) -> Vec<f64> {
    let mut pivots = vec![rows[0][0] + shift];
    for k in 1..x.len() {
        let ratio = rows[k - 1][k] / pivots[k - 1];
        // No exact pivot is below the shift, but rounding can put one there.
        pivots.push((rows[k][k] + shift - ratio * rows[k - 1][k]).max(shift));
        x[k] -= ratio * x[k - 1];
    }
    for k in (0..x.len()).rev() {
        x[k] = (x[k] - x.get(k + 1).map_or(0.0, |next| rows[k][k + 1] * next)) / pivots[k];
    }
    x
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
