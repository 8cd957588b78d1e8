//! A few positions with their joint uncertainty, and what evaluating each would be worth.

use ndarray::Array2;

use crate::numeric::matrix::{row, row_mut};
use crate::numeric::simd::{add_scaled, vectorized};
use crate::numeric::stats;

pub struct Shortlist {
    means: Vec<f64>,
    covariance: Array2<f64>,
    /// The variance of one evaluation of each.
    noises: Vec<f64>,
    /// For each contender, a factor on its worth.
    weights: Vec<f64>,
    /// The contender that the others have to beat.
    best: usize,
    optimism: Optimism,
}

/// How far beyond the model's own beliefs a search looks.
#[derive(Clone, Copy)]
pub struct Optimism {
    /// The factor on every deviation.
    pub inflation: f64,
    /// Only what beats the best by more than this is an improvement.
    pub margin: f64,
}

impl Optimism {
    /// What to expect of a normal value whose mean is `behind` the best.
    pub fn improvement(self, behind: f64, deviation: f64) -> f64 {
        expected_improvement(behind + self.margin, self.inflation * deviation)
    }
}

impl Shortlist {
    /// The entries that have `weights` are the contenders; the rest are there to be awaited.
    pub fn new(
        mut means: Vec<f64>,
        covariance: Array2<f64>,
        noises: Vec<f64>,
        weights: Vec<f64>,
        best: usize,
        optimism: Optimism,
    ) -> Self {
        means.truncate(weights.len());
        Self { means, covariance, noises, weights, best, optimism }
    }

    /// The entry most likely to beat the best by much, discounted as far as noise would hide that.
    pub fn most_promising(&self, entries: &[usize]) -> Option<usize> {
        self.greatest(entries, |entry| {
            let improvement =
                self.optimism.improvement(self.behind(entry), self.contrast(entry).sqrt());
            improvement * (1.0 - (self.noises[entry] / self.outcome_variance(entry)).sqrt())
        })
    }

    /// The entry whose result would say most about how all the contenders compare with the best.
    /// Under noise that is often far from all of them, where the slope stands out.
    pub fn most_informative(&self, entries: &[usize]) -> Option<usize> {
        let stake = |entry: usize| match self.contrast(entry) {
            0.0 => 0.0,
            variance => {
                (-(self.behind(entry) / self.optimism.inflation).powi(2) / variance / 2.0).exp()
                    / variance
            }
        };
        let stakes: Vec<f64> = (0..self.means.len()).map(stake).collect();
        self.greatest(entries, |entry| {
            let shared = row(&self.covariance, entry);
            let learnt = stakes
                .iter()
                .zip(shared)
                .map(|(stake, covariance)| stake * (covariance - shared[self.best]).powi(2));
            learnt.sum::<f64>() / self.outcome_variance(entry)
        })
    }

    /// Takes away the uncertainty that evaluating `entry` will remove.
    pub fn await_result(&mut self, entry: usize) {
        let (shared, variance) =
            (row(&self.covariance, entry).to_vec(), self.outcome_variance(entry));
        vectorized(
            #[inline(always)]
            || {
                for (other, covariance) in shared.iter().enumerate() {
                    add_scaled(
                        row_mut(&mut self.covariance, other),
                        -covariance / variance,
                        &shared,
                    );
                }
            },
        );
    }

    /// Multiplies each contender's weight.
    pub fn discount(&mut self, factor: impl Fn(usize) -> f64) {
        self.weights.iter_mut().enumerate().for_each(|(entry, weight)| *weight *= factor(entry));
    }

    fn greatest(&self, entries: &[usize], worth: impl Fn(usize) -> f64) -> Option<usize> {
        let losses = entries.iter().map(|&entry| -self.weights[entry] * worth(entry));
        stats::least(losses).map(|index| entries[index])
    }

    fn behind(&self, entry: usize) -> f64 {
        self.means[entry] - self.means[self.best]
    }

    /// The variance of the difference between `entry` and the best.
    fn contrast(&self, entry: usize) -> f64 {
        let (covariance, best) = (&self.covariance, self.best);
        (covariance[[entry, entry]] - 2.0 * covariance[[entry, best]] + covariance[[best, best]])
            .max(0.0)
    }

    /// The floor is far below the warped losses' variance of 1, and above rounding errors.
    fn outcome_variance(&self, entry: usize) -> f64 {
        (self.covariance[[entry, entry]].max(0.0) + self.noises[entry]).max(1e-14)
    }
}

/// Of a normal value whose mean is `behind` the best. The rational fit is good to 2%.
fn expected_improvement(behind: f64, deviation: f64) -> f64 {
    let z = behind.abs() / deviation.max(f64::MIN_POSITIVE);
    (-behind).max(0.0) + deviation * 0.4 * (-z * z / 2.0).exp() / (1.0 + z * (1.2 + z * 0.72))
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    const NONE: Optimism = Optimism { inflation: 1.0, margin: 0.0 };

    #[test]
    fn expected_improvement_is_close_to_the_tabulated_loss_function() {
        for (z, tabulated) in [(0.0, 0.3989), (1.0, 0.08332), (2.0, 0.008491), (-1.0, 1.08332)] {
            assert!(
                (expected_improvement(2.0 * z, 2.0) / (2.0 * tabulated) - 1.0).abs() < 0.02,
                "{z}"
            );
        }
    }

    #[test]
    fn an_awaited_result_turns_the_choice_away_from_its_neighbours() {
        // Entries 1 and 2 are all but the same position.
        let covariance = array![
            [0.0, 0.0, 0.0, 0.0],
            [0.0, 1.0, 0.99, 0.0],
            [0.0, 0.99, 1.0, 0.0],
            [0.0, 0.0, 0.0, 1.0]
        ];
        let mut shortlist = Shortlist::new(
            vec![0.0, 0.1, 0.2, 0.5],
            covariance,
            vec![0.01; 4],
            vec![1.0; 4],
            0,
            NONE,
        );
        assert_eq!(shortlist.most_promising(&[2, 3]), Some(2));
        shortlist.await_result(1);
        assert_eq!(shortlist.most_promising(&[2, 3]), Some(3));
    }

    #[test]
    fn a_margin_prefers_a_long_shot_to_a_sure_trifle() {
        let worths = |optimism: Optimism| {
            [(-0.05, 0.01), (1.0, 0.6)]
                .map(|(behind, deviation)| optimism.improvement(behind, deviation))
        };
        let ([trifle, long_shot], daring) =
            (worths(NONE), worths(Optimism { margin: 0.2, ..NONE }));
        assert!(trifle > long_shot && daring[0] < daring[1]);
    }

    #[test]
    fn under_noise_a_slope_is_measured_from_afar() {
        // A line through 0 with an unknown slope, at 0, 0.1 and 3; the last is surely not the best.
        let at = [0.0, 0.1, 3.0];
        let covariance = Array2::from_shape_fn((3, 3), |(a, b)| at[a] * at[b]);
        let shortlist =
            Shortlist::new(vec![0.0, 0.01, 30.0], covariance, vec![1.0; 3], vec![1.0; 3], 0, NONE);
        assert_eq!(shortlist.most_promising(&[1, 2]), Some(1));
        assert_eq!(shortlist.most_informative(&[1, 2]), Some(2));
    }
}
