//! What repeats have shown of the noise.

use super::{History, KnownPoint};
use crate::numeric::stats;
use crate::optimizer::Noise;

/// Degrees of freedom at which a deviation is known to about a fifth.
const ENOUGH_FREEDOM: usize = 12;
/// Repeats that must agree to prove determinism. Fewer would often agree by chance, as when an
/// evaluator picks one of a few seeds.
const SHORTEST_PROOF: usize = 3;
/// Coarse results agree by chance still more often, so the proof is one longer for each of these
/// shares of tied results that is reached, as far as one in this many evaluations allows.
const COARSE: [f64; 2] = [0.08, 0.25];
const PROOF_SPARSENESS: u64 = 16;
/// The evidence that it takes to find the noise proportional, in twice the log likelihood.
const PROOF_OF_PROPORTION: f64 = 4.0;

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

    /// For a number whose leaders may span orders of magnitude, as along a front.
    pub fn spanning_scales(self) -> Self {
        Self { may_scale: true, ..self }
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
        self.affordable_repeats.min(SHORTEST_PROOF + coarseness)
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
        let scales = self.may_scale
            && is_proportional(
                loss,
                repeated.iter().map(|it| &it.1[..]).chain([&known.losses()[..]]),
            );
        let (mut scatter, mut freedom) = (0.0f64, 0);
        for losses in
            [known.losses()].into_iter().chain(repeated.into_iter().map(|(_, losses)| losses))
        {
            if freedom < ENOUGH_FREEDOM {
                let factor = if scales { loss / stats::mean(&losses) } else { 1.0 };
                scatter = scatter.hypot(factor * stats::scatter(&losses));
                freedom += losses.len() - 1;
            }
        }
        (freedom > 0).then(|| Spread { deviation: scatter / (freedom as f64).sqrt(), freedom })
    }
}

/// Whether the scatter within `groups` is likelier to be a fixed share of their means than a fixed
/// amount, as that of a run time is. All must be on the same side of zero as `loss`.
fn is_proportional<'a>(loss: f64, groups: impl Iterator<Item = &'a [f64]>) -> bool {
    let (mut absolute, mut relative, mut freedom, mut scales) = (0.0f64, 0.0f64, 0.0, 0.0);
    for losses in groups {
        if losses.iter().any(|other| other * loss <= 0.0) {
            return false;
        }
        let (size, scatter) = (stats::mean(losses).abs(), stats::scatter(losses));
        (absolute, relative) = (absolute.hypot(scatter), relative.hypot(scatter / size));
        freedom += (losses.len() - 1) as f64;
        scales += (losses.len() - 1) as f64 * size.ln();
    }
    2.0 * (freedom * (absolute / relative).ln() - scales) > PROOF_OF_PROPORTION
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_is_proportional_only_if_it_grows_with_losses_of_one_sign() {
        let judge = |loss, groups: [&[f64]; 2]| is_proportional(loss, groups.into_iter());
        assert!(judge(1.0, [&[0.98, 1.0, 1.03], &[97.0, 100.0, 102.0]]));
        assert!(judge(-1.0, [&[-0.98, -1.0, -1.03], &[-97.0, -100.0, -102.0]]));
        assert!(!judge(1.0, [&[0.98, 1.0, 1.03], &[99.97, 100.0, 100.02]]));
        assert!(!judge(-1.0, [&[0.98, 1.0, 1.03], &[97.0, 100.0, 102.0]]));
        assert!(!judge(1.0, [&[1.0, 1.0], &[100.0, 100.0]]));
    }

    #[test]
    fn two_standard_errors_reach_students_quantile() {
        // The 97.725th percentiles, which is 2 for the normal distribution.
        for (freedom, quantile) in [(1, 13.97), (2, 4.527), (4, 2.869), (10, 2.284), (50, 2.051)] {
            let error = Spread { deviation: 3.0, freedom }.standard_error(9);
            assert!((2.0 * error / quantile - 1.0).abs() < 0.025, "{freedom}: {error}");
        }
    }
}
