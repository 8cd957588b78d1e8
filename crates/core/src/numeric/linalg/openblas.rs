//! Linear algebra through the system's LAPACK.

use ndarray::{Array2, aview1};
use ndarray_linalg::cholesky::{CholeskyFactorized, FactorizeC, InverseC, UPLO};
use ndarray_linalg::{Diag, EighInto, SolveTriangular};

fn row_by_row(matrix: Array2<f64>) -> Array2<f64> {
    matrix.as_standard_layout().into_owned()
}

pub fn gram(a: &Array2<f64>) -> Array2<f64> {
    row_by_row(a.dot(&a.t()))
}

pub fn product(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    row_by_row(a.dot(b))
}

/// Zeros if the eigendecomposition does not converge.
pub fn shifted_solutions(a: Array2<f64>, b: &[f64], shifts: &[f64]) -> Array2<f64> {
    let shape = (shifts.len(), b.len());
    let Ok((values, vectors)) = a.eigh_into(UPLO::Lower) else { return Array2::zeros(shape) };
    let along = aview1(b).dot(&vectors);
    let scaled =
        Array2::from_shape_fn(shape, |(shift, k)| along[k] / (values[k].max(0.0) + shifts[shift]));
    row_by_row(scaled.dot(&vectors.t()))
}

pub struct Cholesky(CholeskyFactorized<ndarray::OwnedRepr<f64>>);

const INVERTIBLE: &str = "a Cholesky factor has a positive diagonal";

impl Cholesky {
    /// `None` unless `a` is positive definite.
    pub fn new(a: &Array2<f64>) -> Option<Self> {
        let factored = a.factorizec(UPLO::Lower).ok()?;
        factored.factor.diag().iter().all(|&entry| entry > 0.0).then_some(Self(factored))
    }

    /// The factor of `a` with one more row and column, which are `border` and then `corner`.
    pub fn extended(&self, border: Array2<f64>, corner: f64) -> Option<Self> {
        let factor = super::with_row(&self.0.factor, &self.whiten_rows(border), corner)?;
        Some(Self(CholeskyFactorized { factor, uplo: UPLO::Lower }))
    }

    pub fn log_determinant(&self) -> f64 {
        self.0.factor.diag().iter().map(|entry| 2.0 * entry.ln()).sum()
    }

    /// Replaces each row `b` by `L⁻¹·b`.
    pub fn whiten_rows(&self, rows: Array2<f64>) -> Array2<f64> {
        solve_triangular(&self.0.factor, UPLO::Lower, rows)
    }

    /// Replaces each row `b` by `a⁻¹·b`.
    pub fn solve_rows(&self, rows: Array2<f64>) -> Array2<f64> {
        solve_triangular(
            &row_by_row(self.0.factor.t().to_owned()),
            UPLO::Upper,
            self.whiten_rows(rows),
        )
    }

    pub fn inverse(&self) -> Array2<f64> {
        row_by_row(self.0.invc().expect(INVERTIBLE))
    }
}

fn solve_triangular(triangle: &Array2<f64>, side: UPLO, rows: Array2<f64>) -> Array2<f64> {
    let columns = triangle.solve_triangular(side, Diag::NonUnit, &row_by_row(rows.reversed_axes()));
    row_by_row(columns.expect(INVERTIBLE).reversed_axes())
}
