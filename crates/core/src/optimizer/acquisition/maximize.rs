//! Maximizes an acquisition over a mixed space: random candidates, and then rounds of local search
//! from the best of them.

use std::ops::Range;

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::{Acquisition, minimize_mean};
use crate::optimizer::sampling::{Batch, Bounds, Candidates, Moves};

/// The first candidates: uniform ones, and a few steps from each of some points of the front. Later
/// slots of a batch draw half as many, since they also start from what the last one kept.
const UNIFORM: usize = 32;
const STARTS: usize = 40;
const STEPS_PER_START: usize = 3;
/// With a smaller front than this, the best points besides it are started from too.
const FEWEST_STARTS: usize = 3;
/// How far inside the constraints a minimum of the mean is sought, in posterior deviations.
const CAUTION: Range<f64> = 0.0..1.8;
/// The best candidates, which the next round steps from.
const KEPT: usize = 12;
const ROUNDS: usize = 3;
/// Of each kind, from each of a round's four starts.
const STEPS_PER_ROUND: usize = 4;
/// A choice for information is among this many of the best candidates, and as many of the rest.
const SHORTLIST: usize = 40;

/// Serves the slots of one batch in turn.
#[derive(Default)]
pub struct Maximizer {
    /// The value and position of each candidate so far, the best first.
    rated: Vec<(f64, Vec<f64>)>,
}

impl Maximizer {
    /// `None` if no candidate is new.
    pub fn maximize(
        &mut self,
        acquisition: &Acquisition,
        batch: &Batch,
        rng: &mut impl Rng,
    ) -> Option<Vec<f64>> {
        let space = acquisition.context.space;
        let surrogate = acquisition.surrogate;
        let bounds = &Bounds::whole(space.dimension());
        let ranked = surrogate.ranked_positions();
        let good = &ranked[..ranked.len().min(2 * space.dimension() + 4)];
        let mut starts = Vec::from_iter(surrogate.front.iter().map(|it| it.position.as_slice()));
        if starts.len() < FEWEST_STARTS {
            starts.extend(good.iter().take(FEWEST_STARTS));
        }

        let mut candidates = Candidates::new(space, bounds);
        let thinning = if self.rated.is_empty() { 1 } else { 2 };
        for (_, earlier) in self.rated.drain(..).take(KEPT) {
            candidates.add_position(&earlier, None);
        }
        candidates.add_uniform(UNIFORM / thinning, rng);
        let moves = Moves { space, good };
        for _ in 0..STARTS / thinning {
            let from = starts.choose(rng)?;
            moves.add_steps(&mut candidates, STEPS_PER_START, from, rng);
            moves.add_differential_steps(&mut candidates, 1, from, rng);
        }
        self.rate(&candidates, acquisition, batch);

        if surrogate.objectives.len() == 1 {
            let mut candidates = Candidates::new(space, bounds);
            for start in [starts[0]].into_iter().chain(self.best(1)) {
                let minimum =
                    minimize_mean(space, surrogate, start, rng.random_range(CAUTION), rng);
                candidates.add_position(&minimum, Some(start));
            }
            self.rate(&candidates, acquisition, batch);
        }

        for _ in 0..ROUNDS {
            let kept = self.best(KEPT);
            let moves = Moves { space, good: &kept };
            let mut candidates = Candidates::new(space, bounds);
            for from in [kept.first()?, kept.first()?, kept.choose(rng)?, kept.choose(rng)?] {
                moves.add_steps(&mut candidates, STEPS_PER_ROUND, from, rng);
                moves.add_differential_steps(&mut candidates, STEPS_PER_ROUND, from, rng);
            }
            self.rate(&candidates, acquisition, batch);
        }

        let informs = rng.random::<f64>() < acquisition.policy.information_share;
        let informative =
            if informs { acquisition.most_informative(&self.shortlist()) } else { None };
        informative.or_else(|| self.best(1).pop()).map(<[f64]>::to_vec)
    }

    fn rate(&mut self, candidates: &Candidates, acquisition: &Acquisition, batch: &Batch) {
        self.rated.extend(acquisition.rate(candidates, batch));
        self.rated.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.rated.dedup_by(|a, b| a.1 == b.1);
    }

    fn best(&self, count: usize) -> Vec<&[f64]> {
        self.rated.iter().take(count).map(|(_, position)| position.as_slice()).collect()
    }

    fn shortlist(&self) -> Vec<&[f64]> {
        let all = self.best(usize::MAX);
        let (best, rest) = all.split_at(all.len().min(SHORTLIST));
        best.iter().chain(rest.iter().step_by((rest.len() / SHORTLIST).max(1))).copied().collect()
    }
}
