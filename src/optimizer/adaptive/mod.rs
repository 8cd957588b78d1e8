//! The adaptive strategy: the paper's search shares each batch with a model that has learnt the
//! problem's scales, and some evaluations are repeats.

mod blend;
mod guide;
mod models;
mod repeats;
mod rival;
mod shares;
mod shortlist;

use rand::RngExt;

use super::bounds::Bounds;
use super::propose::Proposer;
use super::{Optimizer, Phase};
pub use models::Memories;
use shares::Shares;

/// A model chooses no more than this at once, since its cost grows with the square.
const MOST_GUIDED: usize = 48;

impl Optimizer {
    /// A tenth of the budget, up to two dozen points.
    pub(super) fn adaptive_design_size(&self) -> usize {
        self.settings.budget.map_or(12, |budget| (budget / 10).min(24) as usize)
    }

    /// The share of the budget that is spent. A run without one stays at the middle.
    fn progress(&self) -> f64 {
        self.settings.budget.map_or(0.5, |budget| (self.spent() as f64 / budget as f64).min(1.0))
    }
}

impl Proposer<'_> {
    /// Fills all of the batch but the paper's share. `None` while there is no shape to model.
    pub(super) fn search_adaptively(&mut self) -> Option<Memories> {
        let optimizer = self.optimizer;
        let racing = optimizer.race_slots(self.batch.size()).min(self.batch.room());
        let shares = Shares::deal(optimizer, self.turn(), self.batch.room() - racing);
        let learns = optimizer.is_due_to_learn(self.batch.size());
        let wide = optimizer.wide_model(learns)?;
        let near = optimizer.near_model(&wide, learns);

        self.race(&wide, racing);
        self.probe_noise(&wide, shares.probes);
        if wide.sees_only_noise() {
            self.spread_out(self.batch.room().saturating_sub(shares.paper), Phase::Search);
        }
        self.descend_rival_basin(&wide, shares.rival.min(MOST_GUIDED));
        self.blend(&wide, shares.blends);
        let guided = self.batch.room().saturating_sub(shares.paper).min(2 * MOST_GUIDED);
        let nearby = near.as_ref().map_or(0, |_| (guided + self.rng.random_range(0..2)) / 2);
        if let Some((model, bounds)) = &near {
            self.guide(model, bounds, nearby, None);
        }
        self.guide(
            &wide,
            &Bounds::whole(optimizer.space.dimension()),
            (guided - nearby).min(MOST_GUIDED),
            None,
        );
        Some(Memories { wide: wide.memory, near: near.map(|(model, _)| model.memory) })
    }

    /// The paper's range of weights, one from each of `count` equal parts of it.
    pub(super) fn scattered_weights(&mut self, count: usize) -> Vec<f64> {
        (0..count)
            .map(|part| 0.3 + 0.7 * (part as f64 + self.rng.random::<f64>()) / count as f64)
            .collect()
    }
}
