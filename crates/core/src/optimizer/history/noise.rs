//! Whether one point can give different results.

use super::{History, KnownPoint};
use crate::optimizer::Noise;
use crate::space::Level;

/// Repeats that must agree to prove determinism. Fewer would often agree by chance, as when an
/// evaluator picks one of a few seeds.
const SHORTEST_PROOF: usize = 3;
/// Coarse results agree by chance still more often, so the proof takes one more repeat for each of
/// these shares of tied results that is reached.
const TIED_SHARES: [f64; 2] = [0.08, 0.25];
/// The longer proof may take one in this many of the budget's evaluations.
const EVALUATIONS_PER_PROOF_REPEAT: u64 = 16;

impl History {
    /// `None` while that is unknown.
    pub fn is_noisy(&self) -> Option<bool> {
        match self.settings.noise {
            Noise::Noisy => Some(true),
            Noise::Deterministic => Some(false),
            Noise::Auto if self.has_varied.contains(&true) => Some(true),
            Noise::Auto => {
                (self.totals.own_repeats >= self.proof_of_determinism()).then_some(false)
            }
        }
    }

    /// Whether another evaluation of `known` would give the same result. One choice can be noisy where
    /// the others are not, so repeats vouch only for the choices that they were made with.
    pub fn is_exact(&self, known: &KnownPoint) -> bool {
        let is_vouched_for = |choice| self.repeated_choices.contains(&key(choice));
        self.settings.noise == Noise::Deterministic
            || self.is_noisy() == Some(false) && known.choices.iter().all(is_vouched_for)
    }

    /// Whether a model should allow for noise in one output: it has varied, or has had no chance to.
    pub fn may_be_noisy(&self, output: usize) -> bool {
        self.is_noisy() != Some(false) && (self.has_varied[output] || self.totals.own_repeats == 0)
    }

    /// How many constraints have given two different values at one point.
    pub fn noisy_constraints(&self) -> usize {
        self.has_varied[self.objectives()..].iter().filter(|&&has_varied| has_varied).count()
    }

    /// How many repeats must all agree exactly.
    pub fn proof_of_determinism(&self) -> usize {
        let ties = self.best.windows(2).filter(|pair| pair[0].0 == pair[1].0).count();
        let tied = match self.settings.instances {
            // The result on one instance is often coarse, and is cheap beside the whole run.
            Some(_) => 1.0,
            None => ties.saturating_sub(self.totals.repeats) as f64 / self.best.len().max(1) as f64,
        };
        let wanted = SHORTEST_PROOF + TIED_SHARES.iter().filter(|&&share| tied >= share).count();
        let affordable =
            self.settings.full_evaluations().unwrap_or(u64::MAX) / EVALUATIONS_PER_PROOF_REPEAT;
        SHORTEST_PROOF.max(affordable.min(wanted as u64) as usize)
    }
}

pub(super) fn key(choice: &Level) -> (usize, u64) {
    (choice.parameter, choice.coordinate.to_bits())
}
