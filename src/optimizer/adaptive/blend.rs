//! Points between several good ones. On a rugged objective the good sites surround the best place,
//! and their mean finds it when no model can.

use rand::RngExt;

use crate::numeric::simd::add_scaled;
use crate::optimizer::Phase;
use crate::optimizer::bounds::Bounds;
use crate::optimizer::candidates::Candidates;
use crate::optimizer::model::Model;
use crate::optimizer::propose::Proposer;

/// The best sites, whose spread sets the scale at which parents count as distinct.
const ELITE: usize = 30;

impl Proposer<'_> {
    pub(super) fn blend(&mut self, model: &Model, slots: usize) {
        let space = &self.optimizer.space;
        let whole = Bounds::whole(space.dimension());
        let ranked: Vec<&[f64]> =
            model.ranking.iter().map(|&site| model.sites[site].place.as_slice()).collect();
        let ordered: Vec<usize> =
            (0..space.dimension()).filter(|&axis| space.axes()[axis].is_ordered()).collect();
        let square = |a: &[f64], b: &[f64]| {
            ordered.iter().map(|&axis| (a[axis] - b[axis]).powi(2)).sum::<f64>()
        };
        let reach = ranked.iter().take(ELITE).map(|place| square(place, ranked[0])).sum::<f64>()
            / ELITE as f64;

        let mut candidates = Candidates::new(space, &whole);
        for _ in 0..slots {
            // Neither the right number of parents nor the size of a ripple is known, so both vary.
            let count = (8.0 * self.rng.random_range(-0.7..0.7f64).exp()) as usize;
            let apart = reach * self.rng.random_range(-4.0..-0.5f64).exp();
            let mut parents = vec![ranked[0]];
            for &place in &ranked[1..] {
                if parents.len() < count
                    && parents.iter().all(|parent| square(parent, place) > apart)
                {
                    parents.push(place);
                }
            }
            let mut mean = vec![0.0; space.dimension()];
            parents
                .iter()
                .for_each(|parent| add_scaled(&mut mean, 1.0 / parents.len() as f64, parent));
            let centre: Vec<f64> = (0..mean.len())
                .map(
                    |axis| {
                        if space.axes()[axis].is_ordered() { mean[axis] } else { ranked[0][axis] }
                    },
                )
                .collect();
            let variance = parents.iter().map(|parent| square(parent, &centre)).sum::<f64>()
                / (parents.len() * ordered.len().max(1)) as f64;
            let sigma = 0.9 * self.rng.random::<f64>() * variance.sqrt();
            candidates.add_around(1, &centre, sigma, &mut self.rng);
        }
        candidates.avoid(self.hazard.as_ref());
        for place in candidates.places() {
            self.batch.offer(place, Phase::Search);
        }
    }
}
