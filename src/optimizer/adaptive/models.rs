//! Which sites the scaled models see: one the whole space, and one the neighbourhood of its best.

use serde::{Deserialize, Serialize};

use crate::numeric::stats;
use crate::optimizer::bounds::Bounds;
use crate::optimizer::ledger::Site;
use crate::optimizer::model::{Memory, Model, Options};
use crate::optimizer::sample::Sample;
use crate::optimizer::{Ingredient, Optimizer};

/// It keeps the cost of an iteration flat however long the run is.
const MOST_SITES: usize = 256;
/// Noise deviations by which a site is clearly worse than the best.
const CLEARLY_WORSE: f64 = 18.0;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Memories {
    pub wide: Memory,
    pub near: Option<Memory>,
}

impl Optimizer {
    /// Hyperparameters drift slowly, so `count` slots learn them only if they pass a multiple of
    /// a few turns.
    pub(super) fn is_due_to_learn(&self, count: usize) -> bool {
        let (turn, period) = (self.spent() as usize, self.settings.n_par.clamp(3, 12));
        (turn + count) / period > turn / period
    }

    /// It sees every cycle, so a restart cannot lose the best basin.
    pub(in crate::optimizer) fn wide_model(&self, learns: bool) -> Option<Model<'_>> {
        let memory = self.state.cycle.memories.as_ref().map(|memories| &memories.wide);
        Model::fit(
            &self.space,
            Sample::recent(self.successes(), MOST_SITES).sites,
            memory,
            self.options(learns),
        )
    }

    /// One metric cannot suit both the whole space and a small part of it, so a second model gets
    /// the sites nearest to the best, and the box that they span. It takes in enough of them to
    /// see well above the noise; `None` if that needs most of them anyway.
    pub(super) fn near_model(&self, wide: &Model, learns: bool) -> Option<(Model<'_>, Bounds)> {
        let (sites, best) = (self.successes(), wide.sites[wide.ranking[0]]);
        let mut nearest = stats::ranking(
            &sites.iter().map(|site| wide.separation(&site.place, &best.place)).collect::<Vec<_>>(),
        );
        let fewest = 12 + 6 * self.space.dimension();
        let clearly_worse = best.loss()?
            + CLEARLY_WORSE * self.noise_near(best).map_or(0.0, |noise| noise.deviation);
        let mut above_noise =
            (0..nearest.len()).filter(|&rank| sites[nearest[rank]].loss() > Some(clearly_worse));
        let count = fewest.max(above_noise.nth(fewest / 2)?);
        if 4 * count > 3 * sites.len()
            || count > MOST_SITES
            || !self.settings.uses(Ingredient::NearModel)
        {
            return None;
        }
        nearest.truncate(count);
        nearest.sort_unstable();
        let sites: Vec<&Site> = nearest.into_iter().map(|index| sites[index]).collect();
        let bounds = Bounds::spanning(
            &self.space,
            &best.place,
            sites.iter().map(|site| site.place.as_slice()),
        );
        let memory = self.state.cycle.memories.as_ref().and_then(|memories| memories.near.as_ref());
        Some((
            Model::fit(&self.space, sites, memory.or(Some(&wide.memory)), self.options(learns))?,
            bounds,
        ))
    }

    fn successes(&self) -> Vec<&Site> {
        self.ledger.pool().into_iter().filter(|site| site.loss().is_some()).collect()
    }

    fn options(&self, learns: bool) -> Options {
        Options { is_noisy: self.is_noisy() != Some(false), learns, without: self.settings.without }
    }
}
