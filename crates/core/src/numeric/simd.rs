//! Run-time choice of vector instructions, and the reductions that a compiler will not vectorize.
//!
//! Kernels are plain loops that are compiled once for each instruction set.

use std::ops::{Add, Mul, Sub};

/// Runs `kernel` with the widest vector instructions that this processor has.
///
/// Only what is inlined into it benefits, so mark the closure and its callees `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<T>(kernel: impl FnOnce() -> T) -> T {
    vectorized_with(
        #[inline(always)]
        |_| kernel(),
    )
}

/// As [`vectorized`], and tells `kernel` whether [`Real::add_product`] may fuse.
#[inline(always)]
pub fn vectorized_with<T>(kernel: impl FnOnce(Fusion) -> T) -> T {
    struct Kernel<F>(F);

    impl<T, F: FnOnce(Fusion) -> T> pulp::WithSimd for Kernel<F> {
        type Output = T;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> T {
            // Every vector instruction set that pulp chooses has a fused multiply-add.
            self.0(Fusion(S::F64_LANES > 1))
        }
    }
    pulp::Arch::new().dispatch(Kernel(kernel))
}

/// Whether the processor multiplies and adds in one instruction. Imitating that is very slow.
#[derive(Clone, Copy)]
pub struct Fusion(bool);

/// Single or double precision.
pub trait Real:
    Copy
    + Send
    + Sync
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Into<f64>
{
    fn of(number: f64) -> Self;
    fn sqrt(self) -> Self;
    /// `self + a·b`.
    fn add_product(self, a: Self, b: Self, fusion: Fusion) -> Self;

    /// Unlike `f64::min`, this is one instruction.
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
}

macro_rules! real {
    ($type:ty) => {
        impl Real for $type {
            #[inline(always)]
            fn of(number: f64) -> Self {
                number as $type
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                self.sqrt()
            }

            #[inline(always)]
            fn add_product(self, a: Self, b: Self, fusion: Fusion) -> Self {
                if fusion.0 { a.mul_add(b, self) } else { self + a * b }
            }
        }
    };
}
real!(f32);
real!(f64);

const LANES: usize = 16;

/// Folds `items` in independent lanes, which `step` then joins.
#[inline(always)]
pub fn reduce<T: Copy>(items: &[T], start: T, step: impl Fn(T, T) -> T) -> T {
    let (blocks, rest) = items.as_chunks::<LANES>();
    let mut lanes = [start; LANES];
    for block in blocks {
        for lane in 0..LANES {
            lanes[lane] = step(lanes[lane], block[lane]);
        }
    }
    lanes.into_iter().chain(rest.iter().copied()).fold(start, step)
}

/// The least and the greatest.
#[inline(always)]
pub fn extremes<T: Real>(numbers: &[T]) -> (T, T) {
    let greatest = reduce(numbers, T::of(f64::NEG_INFINITY), |a, b| if a > b { a } else { b });
    (reduce(numbers, T::of(f64::INFINITY), T::lesser), greatest)
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    const LANES: usize = 8;
    let ((a_blocks, a_rest), (b_blocks, b_rest)) =
        (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// `target += factor · source`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// `e^(−x)` for `x` ≥ 0, to about 14 digits, in operations that vectorize.
#[inline(always)]
pub fn decay(x: f64) -> f64 {
    /// Adding this leaves the nearest whole number in the low bits.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    const TAYLOR: [f64; 12] = {
        let (mut terms, mut k) = ([1.0; 12], 1);
        while k < 12 {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    // Far smaller results would end in subnormal numbers, which are slow.
    let x = x.lesser(100.0);
    let rounded = ROUNDER - x * std::f64::consts::LOG2_E;
    let rest = (ROUNDER - rounded) * std::f64::consts::LN_2 - x;
    let mut series = 0.0;
    for k in (0..TAYLOR.len()).rev() {
        series = series * rest + TAYLOR[k];
    }
    f64::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 52))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decay_matches_the_exponential() {
        for x in (0..1000).map(|step| f64::from(step) * 0.0997) {
            assert!((decay(x) / (-x).exp() - 1.0).abs() < 1e-13, "{x}");
        }
    }
}
