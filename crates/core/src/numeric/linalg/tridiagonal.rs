//! Shifted systems through one reduction to `Q·T·Qᵀ`, after which a shift costs next to nothing.
//!
//! This is the first and cheapest stage of an eigendecomposition, and most of the cost of choosing
//! λ. At a few hundred rows the one fused pass below is faster than a blocked reduction.

use ndarray::Array2;
use pulp::{Simd, WithSimd};

use crate::numeric::matrix::{entries_mut, row, row_mut};
use crate::numeric::simd::{add_scaled, dot};

/// Rows are padded to a multiple of this, and taken this many at a time.
const TILE: usize = 4;
/// Shifts that are solved side by side.
const GROUP: usize = 12;

pub fn shifted_solutions(a: Array2<f64>, b: &[f64], shifts: &[f64]) -> Array2<f64> {
    struct Systems<'a>(Array2<f64>, &'a [f64], &'a [f64]);

    impl WithSimd for Systems<'_> {
        type Output = Array2<f64>;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Array2<f64> {
            let Self(a, b, shifts) = self;
            // Another crate can switch on vectors that are wider than a tile.
            let reduction = if S::F64_LANES <= TILE {
                Reduction::new(simd, &a)
            } else {
                Reduction::new(pulp::Scalar, &a)
            };
            let mut reflected = b.to_vec();
            for k in 0..b.len() {
                let (tail, normal) = (&mut reflected[k + 1..], reduction.normal(k));
                add_scaled(tail, -dot(tail, normal), normal);
            }
            let mut solutions = Array2::zeros((shifts.len(), b.len()));
            for (group, shifts) in shifts.chunks(GROUP).enumerate() {
                let solved = reduction
                    .solve(&reflected, std::array::from_fn(|lane| shifts[lane % shifts.len()]));
                for (k, lanes) in solved.iter().enumerate() {
                    (0..shifts.len())
                        .for_each(|lane| solutions[[group * GROUP + lane, k]] = lanes[lane]);
                }
            }
            solutions
        }
    }
    pulp::Arch::new().dispatch(Systems(a, b, shifts))
}

struct Reduction {
    diagonal: Vec<f64>,
    /// Entry `k` joins rows `k` and `k + 1`.
    beside: Vec<f64>,
    /// Past its diagonal, row `k` holds the `u` of the reflection `I − u·uᵀ`.
    normals: Array2<f64>,
}

impl Reduction {
    #[inline(always)]
    fn new<S: Simd>(simd: S, a: &Array2<f64>) -> Self {
        let (size, width) = (a.nrows(), a.nrows().next_multiple_of(TILE));
        let mut rest = Array2::zeros((width, width));
        (0..size).for_each(|k| row_mut(&mut rest, k)[..size].copy_from_slice(row(a, k)));
        let (mut diagonal, mut beside) = (Vec::with_capacity(size), Vec::with_capacity(size));
        // Each reflection's update, `−v·wᵀ − w·vᵀ`, waits for the pass that the next one needs anyway.
        let [mut u, mut p, mut v, mut w] = [(); 4].map(|()| vec![0.0; width]);
        for k in 0..size {
            let first = &mut row_mut(&mut rest, k)[k..];
            add_scaled(first, -v[k], &w[k..]);
            add_scaled(first, -w[k], &v[k..]);
            (v[k], w[k]) = (0.0, 0.0);
            diagonal.push(first[0]);
            beside.push(make_normal(&mut first[1..]));
            u[..=k].fill(0.0);
            u[k + 1..].copy_from_slice(&first[1..]);

            p.fill(0.0);
            for top in ((k + 1) / TILE * TILE..width).step_by(TILE) {
                let band = &mut entries_mut(&mut rest)[top * width..][..TILE * width];
                update_and_multiply(simd, band, top, [&u, &v, &w], &mut p);
            }
            p[..=k].fill(0.0);
            let along = dot(&p[k..], &u[k..]) / 2.0;
            add_scaled(&mut p[k..], -along, &u[k..]);
            std::mem::swap(&mut v, &mut u);
            std::mem::swap(&mut w, &mut p);
        }
        Self { diagonal, beside, normals: rest }
    }

    #[inline(always)]
    fn normal(&self, k: usize) -> &[f64] {
        &row(&self.normals, k)[k + 1..self.diagonal.len()]
    }

    /// `Q·(T + shift·I)⁻¹·b`, with a lane for each shift.
    #[inline(always)]
    fn solve(&self, b: &[f64], shifts: [f64; GROUP]) -> Vec<[f64; GROUP]> {
        let size = b.len();
        // One row more, of zeros, spares the ends a case of their own.
        let (mut x, mut ratios) = (vec![[0.0; GROUP]; size + 1], vec![[0.0; GROUP]; size + 1]);
        for k in 0..size {
            let (before, link) = if k == 0 { (size, 0.0) } else { (k - 1, self.beside[k - 1]) };
            for lane in 0..GROUP {
                // No exact pivot is below the shift, but rounding can put one there.
                let pivot = (self.diagonal[k] + shifts[lane] - link * ratios[before][lane])
                    .max(shifts[lane]);
                ratios[k][lane] = self.beside[k] / pivot;
                x[k][lane] = (b[k] - link * x[before][lane]) / pivot;
            }
        }
        for k in (0..size).rev() {
            x[k] = std::array::from_fn(|lane| x[k][lane] - ratios[k][lane] * x[k + 1][lane]);
        }
        x.truncate(size);
        for k in (0..size).rev() {
            let mut along = [0.0; GROUP];
            for (lanes, &entry) in x[k + 1..].iter().zip(self.normal(k)) {
                add_scaled(&mut along, entry, lanes);
            }
            for (lanes, &entry) in x[k + 1..].iter_mut().zip(self.normal(k)) {
                add_scaled(lanes, -entry, &along);
            }
        }
        x
    }
}

/// Replaces `x` by the `u` that reflects it onto its first axis, and returns where it lands there.
#[inline(always)]
fn make_normal(x: &mut [f64]) -> f64 {
    let length = dot(x, x).sqrt();
    if length == 0.0 {
        return 0.0;
    }
    let landing = -length.copysign(x[0]);
    x[0] -= landing;
    let scale = (length * x[0].abs()).sqrt().recip();
    x.iter_mut().for_each(|entry| *entry *= scale);
    landing
}

/// For the rows from `top` of a symmetric matrix, right of their diagonal tile's left edge:
/// subtracts `v·wᵀ + w·vᵀ`, and adds their part of the matrix times `u` to `p`.
#[inline(always)]
fn update_and_multiply<S: Simd>(
    simd: S,
    band: &mut [f64],
    top: usize,
    [u, v, w]: [&[f64]; 3],
    p: &mut [f64],
) {
    let own = |vector: &[f64]| {
        [0, 1, 2, 3].map(
            #[inline(always)]
            |index| simd.splat_f64s(vector[top + index]),
        )
    };
    let (own_u, own_v, own_w) = (own(u), own(v), own(w));
    let mut rows = band.chunks_exact_mut(p.len());
    let totals = S::as_mut_simd_f64s(&mut p[top..]).0;
    let count = totals.len();
    let [u, v, w] = [u, v, w].map(
        #[inline(always)]
        |vector| &S::as_simd_f64s(&vector[top..]).0[..count],
    );
    let rows: [_; TILE] = std::array::from_fn(
        #[inline(always)]
        |_| &mut S::as_mut_simd_f64s(&mut rows.next().unwrap_or_default()[top..]).0[..count],
    );
    let mut sums = [simd.splat_f64s(0.0); TILE];
    for at in 0..count {
        // The diagonal tile is whole, so it has no mirror image to stand in for.
        let mirrored = if at < TILE / S::F64_LANES { simd.splat_f64s(0.0) } else { u[at] };
        let mut total = totals[at];
        for index in 0..TILE {
            let entries = simd.negate_mul_add_e_f64s(own_v[index], w[at], rows[index][at]);
            let entries = simd.negate_mul_add_e_f64s(own_w[index], v[at], entries);
            rows[index][at] = entries;
            total = simd.mul_add_e_f64s(entries, own_u[index], total);
            sums[index] = simd.mul_add_e_f64s(entries, mirrored, sums[index]);
        }
        totals[at] = total;
    }
    for (total, sum) in p[top..].iter_mut().zip(sums) {
        *total += simd.reduce_sum_f64s(sum);
    }
}
