//! What repeats have shown of the noise.

use super::{History, KnownPoint};
use crate::numeric::stats;
use crate::optimizer::Noise;

/// Degrees of freedom at which a deviation is known to about a fifth.
const ENOUGH_FREEDOM: usize = 12;
/// Repeats that must agree to prove determinism. Fewer would often agree by chance, as when an
/// evaluator picks one of a few seeds.
const SHORTEST_PROOF: usize = 3;
/// Coarse results agree by chance still more often, so the proof is that long again for each of these
/// shares of tied results that is reached, as far as one in this many evaluations allows.
const COARSE: [f64; 2] = [0.08, 0.25];
const PROOF_SPARSENESS: u64 = 16;

/// The standard deviation of one evaluation.
#[derive(Clone, Copy)]
pub struct Spread {
    pub deviation: f64,
    freedom: usize,
}

impl Spread {
    /// The standard error of a mean of `count` evaluations. It is widened by Student's t for how roughly the deviation
    /// itself is known, so that two of them cover 95% however few the repeats.
    pub fn standard_error(self, count: usize) -> f64 {
        let freedom = self.freedom as f64;
        let widening = 1.0 + 1.25 / freedom + 1.6 / freedom.powi(2) + 3.1 / freedom.powi(4);
        self.deviation / (count as f64).sqrt() * widening
    }
}

impl History {
    pub fn for_budget(self, budget: Option<u64>) -> Self {
        let affordable = |budget: u64| SHORTEST_PROOF.max((budget / PROOF_SPARSENESS) as usize);
        Self { affordable_repeats: budget.map_or(usize::MAX, affordable), ..self }
    }

    /// Whether one point can give different results; `None` while that is unknown.
    pub fn is_noisy(&self) -> Option<bool> {
        match self.declared_noise {
            Noise::Noisy => Some(true),
            Noise::Deterministic => Some(false),
            Noise::Auto if self.has_disagreement => Some(true),
            Noise::Auto => (self.repeat_count() >= self.proof_of_determinism()).then_some(false),
        }
    }

    /// How many repeats must all agree exactly.
    pub fn proof_of_determinism(&self) -> usize {
        // Several numbers may each be coarse, but seldom all agree by chance.
        if !self.criteria.is_plain() {
            return SHORTEST_PROOF;
        }
        let tied = self.tied_share();
        let coarseness = COARSE.iter().filter(|&&share| tied >= share).count();
        self.affordable_repeats.min(SHORTEST_PROOF * (1 + coarseness))
    }

    /// The noise, from the repeats of `point`, and if they are few, those of the points nearest to it in loss:
    /// noise often grows with the loss. `None` without any repeat.
    pub fn noise_near(&self, known: &KnownPoint) -> Option<Spread> {
        let loss = known.loss()?;
        let others = self.repeated().filter(|other| other.id() != known.id());
        let mut repeated: Vec<(f64, Vec<f64>)> = others
            .filter_map(|other| Some(((other.loss()? - loss).abs(), other.losses())))
            .collect();
        repeated.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut scatter, mut freedom) = (0.0f64, 0);
        for losses in
            [known.losses()].into_iter().chain(repeated.into_iter().map(|(_, losses)| losses))
        {
            if freedom < ENOUGH_FREEDOM {
                (scatter, freedom) =
                    (scatter.hypot(stats::scatter(&losses)), freedom + losses.len() - 1);
            }
        }
        (freedom > 0).then(|| Spread { deviation: scatter / (freedom as f64).sqrt(), freedom })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_standard_errors_reach_students_quantile() {
        // The 97.725th percentiles, which is 2 for the normal distribution.
        for (freedom, quantile) in [(1, 13.97), (2, 4.527), (4, 2.869), (10, 2.284), (50, 2.051)] {
            let error = Spread { deviation: 3.0, freedom }.standard_error(9);
            assert!((2.0 * error / quantile - 1.0).abs() < 0.025, "{freedom}: {error}");
        }
    }
}
