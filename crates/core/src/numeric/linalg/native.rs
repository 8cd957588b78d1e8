//! Linear algebra in pure Rust, on one thread, from the kernel in [`panel`].

use std::ops::Range;

use ndarray::Array2;
use pulp::{Arch, Simd, WithSimd};

use super::panel::{self, Line, TILE_ROWS, numbers, pieces, tile, width};
use crate::numeric::matrix::{row, row_mut};
use crate::numeric::simd::{add_scaled, dot, vectorized};

/// Defines a function that is compiled for each instruction set, which its body knows as `S`.
macro_rules! for_each_processor {
    (
        $(#[$doc:meta])*
        fn $name:ident<$a:lifetime>($simd:ident, $($argument:ident: $type:ty),+) -> $output:ty
        $body:block
    ) => {
        $(#[$doc])*
        fn $name<$a>($($argument: $type),+) -> $output {
            struct Kernel<$a>($($type),+);

            impl<$a> WithSimd for Kernel<$a> {
                type Output = $output;

                #[inline(always)]
                fn with_simd<S: Simd>(self, $simd: S) -> $output {
                    let Self($($argument),+) = self;
                    $body
                }
            }
            Arch::new().dispatch(Kernel($($argument),+))
        }
    };
}

pub fn product(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    a.dot(b)
}

pub fn gram(a: &Array2<f64>) -> Array2<f64> {
    gram_of(a, false)
}

for_each_processor! {
    /// Of an upper triangular matrix, it skips the zeros.
    fn gram_of<'a>(simd, a: &'a Array2<f64>, is_triangular: bool) -> Array2<f64> {
        let (size, depth) = a.dim();
        let (mut gram, mut panel) = (Array2::zeros((size, size)), panel::zeros::<S>(depth));
        let mut strip = panel::zeros::<S>(size + TILE_ROWS);
        for columns in pieces(0..size, width::<S>()) {
            panel::load_rows::<S>(&mut panel, a, columns.clone());
            for rows in pieces(columns.start..size, TILE_ROWS) {
                let first = if is_triangular { rows.start } else { 0 };
                let sums = tile(simd, a, rows.clone(), first..depth, &panel);
                strip[rows.start..][..TILE_ROWS].copy_from_slice(&sums);
            }
            let strip = &strip[columns.start..size];
            panel::store_rows::<S>(strip, &mut gram, columns.clone(), columns.start);
            panel::store_columns::<S>(strip, &mut gram, columns.clone(), columns.start);
        }
        gram
    }
}

pub struct Cholesky {
    /// Only the lower triangle means anything.
    factor: Array2<f64>,
    /// Of the factor's diagonal.
    reciprocals: Vec<f64>,
}

impl Cholesky {
    /// `None` unless `a` is positive definite.
    pub fn new(a: &Array2<f64>) -> Option<Self> {
        factorize(a)
    }

    /// The factor of `a` with one more row and column, which are `border` and then `corner`.
    pub fn extended(&self, border: Array2<f64>, corner: f64) -> Option<Self> {
        let factor = super::with_row(&self.factor, &self.whiten_rows(border), corner)?;
        Some(Self {
            reciprocals: factor.diag().iter().map(|pivot| pivot.recip()).collect(),
            factor,
        })
    }

    pub fn log_determinant(&self) -> f64 {
        self.factor.diag().iter().map(|pivot| 2.0 * pivot.ln()).sum()
    }

    /// Replaces each row `b` by `L⁻¹·b`.
    pub fn whiten_rows(&self, mut rows: Array2<f64>) -> Array2<f64> {
        assert_eq!(rows.ncols(), self.reciprocals.len());
        whiten(self, &mut rows, false);
        rows
    }

    /// Replaces each row `b` by `a⁻¹·b`. It is meant for a few rows.
    pub fn solve_rows(&self, mut rows: Array2<f64>) -> Array2<f64> {
        vectorized(
            #[inline(always)]
            || {
                for index in 0..rows.nrows() {
                    let x = row_mut(&mut rows, index);
                    for (k, reciprocal) in self.reciprocals.iter().enumerate() {
                        x[k] = (x[k] - dot(&x[..k], row(&self.factor, k))) * reciprocal;
                    }
                    for (k, reciprocal) in self.reciprocals.iter().enumerate().rev() {
                        x[k] *= reciprocal;
                        let solved = x[k];
                        add_scaled(&mut x[..k], -solved, row(&self.factor, k));
                    }
                }
            },
        );
        rows
    }

    pub fn inverse(&self) -> Array2<f64> {
        let mut inverse_transpose = Array2::eye(self.reciprocals.len());
        whiten(self, &mut inverse_transpose, true);
        gram_of(&inverse_transpose, true)
    }

    /// Forward substitution in these `lines` of a panel, which must be zero before them.
    #[inline(always)]
    fn substitute<S: Simd>(&self, simd: S, panel: &mut [Line<S>], lines: Range<usize>) {
        for rows in pieces(lines.clone(), TILE_ROWS) {
            let mut sums = tile(simd, &self.factor, rows.clone(), lines.start..rows.start, panel);
            let (reciprocals, unsolved) =
                (&self.reciprocals[rows.clone()], &mut panel[rows.clone()]);
            for offset in 0..TILE_ROWS {
                if offset < unsolved.len() {
                    let factors = &row(&self.factor, rows.start + offset)[rows.start..][..offset];
                    for earlier in 0..offset {
                        sums[offset] = panel::add_scaled(
                            simd,
                            sums[offset],
                            factors[earlier],
                            unsolved[earlier],
                        );
                    }
                    unsolved[offset] = panel::scaled_difference(
                        simd,
                        unsolved[offset],
                        sums[offset],
                        reciprocals[offset],
                    );
                }
            }
        }
    }

    /// Factors a small block of the diagonal, from which the columns before it have been taken.
    #[inline(always)]
    fn factor_block(&mut self, block: Range<usize>) -> Option<()> {
        for column in block.clone() {
            let pivot = self.factor[[column, column]].sqrt();
            if !pivot.is_normal() {
                return None;
            }
            self.factor[[column, column]] = pivot;
            self.reciprocals.push(pivot.recip());
            for index in column + 1..block.end {
                let entry = self.factor[[index, column]] * self.reciprocals[column];
                self.factor[[index, column]] = entry;
                for later in column + 1..=index {
                    self.factor[[index, later]] -= entry * self.factor[[later, column]];
                }
            }
        }
        Some(())
    }
}

for_each_processor! {
    /// Adds a few rows at a time. Left of the diagonal they are `a`'s, whitened by the factor so far.
    fn factorize<'a>(simd, a: &'a Array2<f64>) -> Option<Cholesky> {
        let size = a.nrows();
        let mut cholesky = Cholesky { factor: a.clone(), reciprocals: Vec::with_capacity(size) };
        let mut panel = panel::zeros::<S>(size);
        for block in pieces(0..size, width::<S>()) {
            let panel = &mut panel[..block.start];
            panel::load_rows::<S>(panel, a, block.clone());
            cholesky.substitute(simd, panel, 0..block.start);
            panel::store_rows::<S>(panel, &mut cholesky.factor, block.clone(), 0);
            for rows in pieces(block.clone(), TILE_ROWS) {
                let sums = tile(simd, &cholesky.factor, rows.clone(), 0..block.start, panel);
                for (line, index) in sums.iter().zip(rows) {
                    let entries = &mut row_mut(&mut cholesky.factor, index)[block.clone()];
                    add_scaled(entries, -1.0, numbers::<S>(line));
                }
            }
            cholesky.factor_block(block)?;
        }
        Some(cholesky)
    }
}

for_each_processor! {
    /// Of upper triangular `rows`, it skips the zeros.
    fn whiten<'a>(simd, cholesky: &'a Cholesky, rows: &'a mut Array2<f64>, is_triangular: bool) -> () {
        let size = rows.ncols();
        let mut panel = panel::zeros::<S>(size);
        for block in pieces(0..rows.nrows(), width::<S>()) {
            let first = if is_triangular { block.start } else { 0 };
            panel::load_rows::<S>(&mut panel, rows, block.clone());
            cholesky.substitute(simd, &mut panel, first..size);
            panel::store_rows::<S>(&panel[first..], rows, block, first);
        }
    }
}
