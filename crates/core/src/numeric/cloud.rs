//! Many points, laid out so that one instruction works on several of them.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::simd::{self, Fusion, Real, vectorized, vectorized_with};

const BLOCK: usize = 32;
/// Below this many steps of the inner loop, waking other threads costs more than it saves.
const PARALLEL_WORK: usize = 1 << 25;

/// The function `Σⱼ coefficientⱼ · √(1 + Σₖ weightₖ · gap(xₖ, centreⱼₖ))`.
pub struct Multiquadrics {
    pub centres: Array2<f64>,
    pub axis_weights: Vec<f64>,
    pub coefficients: Vec<f64>,
}

/// The squared difference along one axis. Its cap of 1 makes all the levels of an unordered axis
/// equally far apart; ordered axes are scaled so that they never reach it.
#[inline(always)]
pub fn gap<T: Real>(a: T, b: T) -> T {
    ((a - b) * (a - b)).lesser(T::of(1.0))
}

pub struct Cloud<T> {
    /// For each block of points, one entry for each axis.
    blocks: Vec<[T; BLOCK]>,
    dimension: usize,
    len: usize,
}

impl<T: Real> Cloud<T> {
    /// `coordinate` maps an axis and a row's entry on it to the cloud's coordinate.
    pub fn new(rows: ArrayView2<f64>, coordinate: impl Fn(usize, f64) -> f64) -> Self {
        let (len, dimension) = rows.dim();
        let mut blocks = vec![[T::of(0.0); BLOCK]; len.div_ceil(BLOCK) * dimension];
        let rows = rows.as_standard_layout();
        let entries = rows.as_slice().unwrap_or_default();
        for (block, rows) in blocks.chunks_mut(dimension).zip(entries.chunks(BLOCK * dimension)) {
            for (lane, row) in rows.chunks_exact(dimension).enumerate() {
                for (axis, (lanes, &entry)) in block.iter_mut().zip(row).enumerate() {
                    lanes[lane] = T::of(coordinate(axis, entry));
                }
            }
        }
        Self { blocks, dimension, len }
    }

    /// In one pass, each point's value and its distance to the nearest centre.
    pub fn score(&self, function: &Multiquadrics) -> (Vec<T>, Vec<T>) {
        let centres: Vec<T> = function.centres.iter().map(|&entry| T::of(entry)).collect();
        let [weights, coefficients] = [&function.axis_weights, &function.coefficients]
            .map(|numbers| numbers.iter().map(|&number| T::of(number)).collect::<Vec<_>>());
        // Without unordered axes no gap reaches its cap, which saves a fifth of the work.
        let extremes = |entries: &[T]| {
            vectorized(
                #[inline(always)]
                || simd::extremes(entries),
            )
        };
        let ((least, greatest), (low, high)) =
            (extremes(self.blocks.as_flattened()), extremes(&centres));
        let is_capped = greatest.into().max(high.into()) - least.into().min(low.into()) > 1.0;
        let score = |block: &[[T; BLOCK]]| {
            vectorized_with(
                #[inline(always)]
                |fusion| match is_capped {
                    true => score_block(block, [&centres, &weights, &coefficients], fusion, gap),
                    false => {
                        score_block(block, [&centres, &weights, &coefficients], fusion, |a, b| {
                            (a - b) * (a - b)
                        })
                    }
                },
            )
        };
        let (values, distances): (Vec<_>, Vec<_>) = if self.len * centres.len() < PARALLEL_WORK {
            self.blocks.chunks(self.dimension).map(score).unzip()
        } else {
            self.blocks.par_chunks(self.dimension).map(score).unzip()
        };
        let flat = |blocks: Vec<[T; BLOCK]>| blocks.as_flattened()[..self.len].to_vec();
        (flat(values), flat(distances))
    }

    /// Lowers each point's entry in `distances` to its distance from `centre`.
    pub fn approach(&self, centre: &[f64], distances: &mut [T]) {
        /// A pass is short, so each thread needs a long stretch of it.
        const ENTRIES_PER_TASK: usize = 1 << 14;
        let centre: Vec<T> = centre.iter().map(|&entry| T::of(entry)).collect();
        let lower = |(blocks, distances): (&[[T; BLOCK]], &mut [T])| {
            vectorized(
                #[inline(always)]
                || {
                    for (block, distances) in
                        blocks.chunks(self.dimension).zip(distances.chunks_mut(BLOCK))
                    {
                        approach_block(block, &centre, distances);
                    }
                },
            );
        };
        let blocks_per_task = ENTRIES_PER_TASK.div_ceil(self.dimension);
        if self.blocks.len() < 2 * ENTRIES_PER_TASK {
            lower((&self.blocks, distances));
        } else {
            let tasks = self.blocks.par_chunks(blocks_per_task * self.dimension);
            tasks.zip(distances.par_chunks_mut(blocks_per_task * BLOCK)).for_each(lower);
        }
    }
}

#[inline(always)]
fn score_block<T: Real>(
    block: &[[T; BLOCK]],
    [centres, weights, coefficients]: [&[T]; 3],
    fusion: Fusion,
    gap: impl Fn(T, T) -> T,
) -> ([T; BLOCK], [T; BLOCK]) {
    let (mut values, mut nearest) = ([T::of(0.0); BLOCK], [T::of(f64::INFINITY); BLOCK]);
    for (centre, &coefficient) in centres.chunks_exact(block.len()).zip(coefficients) {
        let (mut plain, mut weighted) = ([T::of(0.0); BLOCK], [T::of(1.0); BLOCK]);
        for ((lanes, &at), &weight) in block.iter().zip(centre).zip(weights) {
            for lane in 0..BLOCK {
                let gap = gap(lanes[lane], at);
                plain[lane] = plain[lane] + gap;
                weighted[lane] = weighted[lane].add_product(weight, gap, fusion);
            }
        }
        for lane in 0..BLOCK {
            values[lane] = values[lane].add_product(coefficient, weighted[lane].sqrt(), fusion);
            nearest[lane] = nearest[lane].lesser(plain[lane]);
        }
    }
    (values, nearest.map(T::sqrt))
}

#[inline(always)]
fn approach_block<T: Real>(block: &[[T; BLOCK]], centre: &[T], distances: &mut [T]) {
    let mut squares = [T::of(0.0); BLOCK];
    for (lanes, &at) in block.iter().zip(centre) {
        for lane in 0..BLOCK {
            squares[lane] = squares[lane] + gap(lanes[lane], at);
        }
    }
    for (distance, square) in distances.iter_mut().zip(squares) {
        *distance = distance.lesser(square.sqrt());
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn example(points: usize, centres: usize, dimension: usize) -> (Array2<f64>, Multiquadrics) {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        // Coordinates up to 1.5 meet the cap on a gap.
        let reach = if dimension.is_multiple_of(2) { 1.0 } else { 1.5 };
        let mut draw =
            |rows| Array2::from_shape_simple_fn((rows, dimension), || rng.random_range(0.0..reach));
        let function = Multiquadrics {
            centres: draw(centres),
            axis_weights: draw(1).iter().copied().collect(),
            coefficients: draw(centres).column(0).iter().map(|entry| entry - 0.75).collect(),
        };
        (draw(points), function)
    }

    fn scalar(point: &[f64], function: &Multiquadrics) -> (f64, f64) {
        let (mut value, mut nearest) = (0.0, f64::INFINITY);
        for (centre, coefficient) in function.centres.outer_iter().zip(&function.coefficients) {
            let gaps: Vec<f64> =
                centre.iter().zip(point).map(|(a, b)| (a - b).powi(2).min(1.0)).collect();
            let weighted: f64 =
                gaps.iter().zip(&function.axis_weights).map(|(gap, weight)| gap * weight).sum();
            value += coefficient * (1.0 + weighted).sqrt();
            nearest = nearest.min(gaps.iter().sum::<f64>().sqrt());
        }
        (value, nearest)
    }

    fn assert_matches_scalar<T: Real>(tolerance: f64) {
        for (points, centres, dimension) in [(1, 1, 1), (31, 7, 2), (32, 3, 5), (101, 40, 13)] {
            let (rows, function) = example(points, centres, dimension);
            let cloud = Cloud::<T>::new(rows.view(), |_, entry| entry);
            let (values, distances) = cloud.score(&function);
            let mut approached = vec![T::of(f64::INFINITY); points];
            for centre in function.centres.outer_iter() {
                cloud.approach(&centre.to_vec(), &mut approached);
            }
            assert_eq!(values.len(), points);
            for (index, row) in rows.outer_iter().enumerate() {
                let (value, nearest) = scalar(&row.to_vec(), &function);
                assert!((values[index].into() - value).abs() < tolerance);
                assert!((distances[index].into() - nearest).abs() < tolerance);
                assert!(approached[index] == distances[index]);
            }
        }
    }

    #[test]
    fn vector_scores_match_a_plain_scalar_loop() {
        assert_matches_scalar::<f64>(1e-12);
        assert_matches_scalar::<f32>(1e-4);
    }

    #[test]
    fn large_steps_do_not_depend_on_the_number_of_threads() {
        let (rows, function) = example(36_001, 32, 30);
        let cloud = Cloud::<f32>::new(rows.view(), |_, entry| entry);
        assert!(cloud.len * function.centres.len() >= PARALLEL_WORK);
        let [one, three] = [1, 3].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let (values, mut distances) = cloud.score(&function);
                cloud.approach(&rows.row(36_000).to_vec(), &mut distances);
                (values, distances)
            })
        });
        assert_eq!(one, three);
        assert_eq!(one.1[36_000], 0.0);
    }
}
