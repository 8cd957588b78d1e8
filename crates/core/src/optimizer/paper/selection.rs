//! The stochastic response surface method: candidates ranked by value and by distance.

use super::rbf::Rbf;
use crate::numeric::Cloud;
use crate::numeric::simd::{Real, extremes, reduce, vectorized};
use crate::optimizer::Phase;
use crate::optimizer::sampling::{Batch, Candidates, Frame};

/// The lower end of the paper's range of weights.
pub const LEAST_WEIGHT: f64 = 0.3;

/// The weight on the surrogate for the point numbered `turn`. Each `n_par` turns run evenly from
/// 0.3 to 1; with one point an iteration, those two alternate.
pub fn weight(turn: usize, n_par: usize) -> f64 {
    let period = n_par.max(2);
    LEAST_WEIGHT + (1.0 - LEAST_WEIGHT) * (turn % period) as f64 / (period - 1) as f64
}

/// Offers `batch` one candidate for each weight, as far as there are new ones.
pub fn select(
    candidates: &Candidates,
    frame: &Frame,
    rbf: &Rbf,
    weights: &[f64],
    phase: Phase,
    batch: &mut Batch,
) {
    let coordinate = |axis, at| frame.coordinate(axis, at);
    let cloud = Cloud::<f32>::new(candidates.rows(), coordinate);
    let (values, mut distances) = if rbf.suits_single_precision() {
        cloud.score(&rbf.function)
    } else {
        let (values, distances) =
            Cloud::<f64>::new(candidates.rows(), coordinate).score(&rbf.function);
        let narrow = |numbers: Vec<f64>| numbers.into_iter().map(f32::of).collect();
        (narrow(values), narrow(distances))
    };
    // With no centres at all the distances are infinite, which would not scale.
    distances.iter_mut().for_each(|distance| *distance = distance.lesser(1e3));
    for position in &batch.awaited {
        cloud.approach(&frame.local(position), &mut distances);
    }
    let mut ranking = Ranking::new(values);
    for &weight in weights {
        loop {
            let Some(best) = ranking.best(weight as f32, &distances) else { return };
            cloud.approach(&frame.local(candidates.position(best)), &mut distances);
            if batch.offer(candidates.position(best), phase) {
                break;
            }
        }
    }
}

struct Ranking {
    /// Scaled to [0, 1].
    values: Vec<f32>,
    scores: Vec<f32>,
}

impl Ranking {
    fn new(mut values: Vec<f32>) -> Self {
        let (least, scale) = unit_scale(&values);
        values.iter_mut().for_each(|value| *value = (*value - least) * scale);
        Self { scores: vec![0.0; values.len()], values }
    }

    /// The least w·V + (1 − w)·(1 − D), among the candidates that are not on a known point.
    fn best(&mut self, weight: f32, distances: &[f32]) -> Option<usize> {
        vectorized(
            #[inline(always)]
            || {
                let (nearest, scale) = unit_scale(distances);
                for ((score, value), &distance) in
                    self.scores.iter_mut().zip(&self.values).zip(distances)
                {
                    let merit =
                        weight * value + (1.0 - weight) * (1.0 - (distance - nearest) * scale);
                    *score = if distance > 0.0 { merit } else { f32::INFINITY };
                }
                let least = reduce(&self.scores, f32::INFINITY, f32::lesser);
                if least.is_finite() {
                    self.scores.iter().position(|&score| score == least)
                } else {
                    None
                }
            },
        )
    }
}

/// The offset and factor that map `numbers` onto [0, 1]; equal numbers map to 0.
#[inline(always)]
fn unit_scale(numbers: &[f32]) -> (f32, f32) {
    let (least, greatest) = extremes(numbers);
    let scale = (greatest - least).recip();
    (least, if scale.is_finite() { scale } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_run_evenly_or_alternate() {
        let pattern = |n_par| [0, 1, 2, 3].map(|turn| (weight(turn, n_par) * 100.0).round());
        assert_eq!(pattern(3), [30.0, 65.0, 100.0, 30.0]);
        assert_eq!(pattern(1), [30.0, 100.0, 30.0, 100.0]);
    }

    #[test]
    fn the_weight_trades_value_against_distance() {
        // V = 0, 0.25, 1 and D = 0, 0.75, 1. The scores are 1 − w, 0.25 and w.
        let mut ranking = Ranking::new(vec![2.0, 3.0, 6.0]);
        let distances = [0.1, 0.4, 0.5];
        assert_eq!(
            [0.2, 0.3, 0.7, 0.8].map(|weight| ranking.best(weight, &distances).unwrap()),
            [2, 1, 1, 0]
        );
    }

    #[test]
    fn a_constant_criterion_leaves_the_choice_to_the_other() {
        assert_eq!(Ranking::new(vec![1.0; 3]).best(0.9, &[0.1, 0.3, 0.2]), Some(1));
        assert_eq!(Ranking::new(vec![3.0, 2.0, 1.0]).best(0.3, &[0.2; 3]), Some(2));
    }

    #[test]
    fn a_known_point_is_never_chosen() {
        assert_eq!(Ranking::new(vec![0.0, 1.0]).best(1.0, &[0.0, 0.1]), Some(1));
        assert_eq!(Ranking::new(vec![0.0, 1.0]).best(1.0, &[0.0, 0.0]), None);
    }
}
