//! The few dense factorizations that the models need: by this crate's own kernel, or by the system's
//! OpenBLAS under the `openblas` feature. A general library in Rust is no faster at these sizes, and
//! takes minutes to compile.
//!
//! - `gram(a)` is `a·aᵀ`, and `product(a, b)` is `a·b`.
//! - `shifted_solutions(a, b, shifts)` has one row `(a + shift·I)⁻¹·b` for each shift, for a
//!   symmetric positive semi-definite `a`, and shares one factorization between them.
//! - `Cholesky` factors a symmetric positive definite matrix as `L·Lᵀ`, from its lower triangle.

#[cfg(not(feature = "openblas"))]
mod native;
#[cfg(feature = "openblas")]
mod openblas;
#[cfg(not(feature = "openblas"))]
mod panel;
#[cfg(not(feature = "openblas"))]
mod tridiagonal;

use ndarray::{Array2, s};

#[cfg(feature = "openblas")]
pub use self::openblas::{Cholesky, gram, product, shifted_solutions};
#[cfg(not(feature = "openblas"))]
pub use self::{native::Cholesky, native::gram, native::product, tridiagonal::shifted_solutions};

/// A Cholesky factor with a last row of `whitened`, and the pivot that makes its square `corner`.
fn with_row(factor: &Array2<f64>, whitened: &Array2<f64>, corner: f64) -> Option<Array2<f64>> {
    let size = factor.nrows();
    let pivot = (corner - whitened.row(0).dot(&whitened.row(0))).sqrt();
    let mut extended = Array2::zeros((size + 1, size + 1));
    extended.slice_mut(s![..size, ..size]).assign(factor);
    extended.slice_mut(s![size.., ..size]).assign(whitened);
    extended[[size, size]] = pivot;
    pivot.is_normal().then_some(extended)
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2, array};

    use super::*;

    fn assert_close(found: &Array2<f64>, expected: &Array2<f64>) {
        assert_eq!(found.dim(), expected.dim());
        assert!(
            (found - expected).iter().all(|error| error.abs() < 1e-9),
            "{found} is not {expected}"
        );
    }

    #[test]
    fn products_match_worked_values() {
        let a = array![[1.0, 2.0, 0.0], [3.0, -1.0, 4.0]];
        assert_close(&gram(&a), &array![[5.0, 1.0], [1.0, 26.0]]);
        assert_close(&product(&a, &array![[1.0], [1.0], [2.0]]), &array![[3.0], [10.0]]);
    }

    #[test]
    fn a_cholesky_factor_matches_worked_values() {
        // L is [[2, 0], [1, 3]]. The upper triangle must be ignored.
        let factor = Cholesky::new(&array![[4.0, 99.0], [2.0, 10.0]]).unwrap();
        assert!((factor.log_determinant() - 36f64.ln()).abs() < 1e-12);
        assert_close(&factor.inverse(), &(array![[10.0, -2.0], [-2.0, 4.0]] / 36.0));
        assert_close(
            &factor.solve_rows(array![[8.0, 22.0], [4.0, 2.0]]),
            &array![[1.0, 2.0], [1.0, 0.0]],
        );
        assert_close(&factor.whiten_rows(array![[2.0, 7.0]]), &array![[1.0, 2.0]]);
        assert!(Cholesky::new(&array![[1.0, 2.0], [2.0, 1.0]]).is_none());

        let corner = Cholesky::new(&array![[4.0]]).unwrap();
        assert_close(&corner.extended(array![[2.0]], 10.0).unwrap().inverse(), &factor.inverse());
        assert!(corner.extended(array![[2.0]], 1.0).is_none());
    }

    /// The sizes leave every remainder of a tile's height and of a panel's width.
    #[test]
    fn products_and_factors_agree_with_ndarray_at_every_size() {
        let scattered = |rows, columns| {
            Array2::from_shape_fn((rows, columns), |(i, j)| {
                ((i * i + 3 * j * j + i * j) as f64).cos()
            })
        };
        for size in (1..=26).chain([97]) {
            let (root, rows) = (scattered(size, size + 3), scattered(size / 2 + 1, size));
            assert_close(&gram(&root), &root.dot(&root.t()));
            assert_close(&product(&rows, &root), &rows.dot(&root));

            let matrix = gram(&root) + Array2::<f64>::eye(size);
            let factor = Cholesky::new(&matrix).unwrap();
            assert_close(&factor.inverse().dot(&matrix), &Array2::eye(size));
            let solved = factor.solve_rows(rows.clone());
            assert_close(&solved.dot(&matrix), &rows);
            assert_close(&gram(&factor.whiten_rows(rows.clone())), &solved.dot(&rows.t()));
            for fault in [-1.0, f64::NAN] {
                let mut indefinite = matrix.clone();
                indefinite[[size - 1, size - 1]] = fault;
                assert!(Cholesky::new(&indefinite).is_none(), "{size}, {fault}");
            }
        }
    }

    #[test]
    fn every_shifted_system_is_solved() {
        for size in [1, 2, 3, 4, 5, 40, 43] {
            let root = Array2::from_shape_fn((size, size), |(i, j)| {
                ((i * i + 3 * j * j + i * j) as f64).cos()
            });
            let (matrix, target) = (root.dot(&root.t()), Array1::linspace(1.0, 2.0, size));
            let shifts = [1e-3, 1.0, 1e4];
            let solutions = shifted_solutions(matrix.clone(), &target.to_vec(), &shifts);
            for (solution, shift) in solutions.outer_iter().zip(shifts) {
                let residual = matrix.dot(&solution) + &solution * shift - &target;
                assert!(
                    residual.iter().all(|error| error.abs() < 1e-9),
                    "{size}, {shift}: {residual}"
                );
            }
        }
    }
}
