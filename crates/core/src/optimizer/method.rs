//! What a strategy is given, and what it must do.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::answer::Ranking;
use super::history::History;
use super::paper::{Cycle, FailureRisk, Variant};
use super::sampling::Batch;
use super::{Phase, RawTrial, Settings};
use crate::space::{Point, Space};

/// The code behind a [`super::Strategy`]. The defaults are what the paper does.
pub trait Method {
    /// How it fits and samples the boxes of the paper's zoom tree.
    fn variant(&self) -> &'static Variant;

    /// Whether that tree is used at all.
    fn zooms(&self) -> bool {
        true
    }

    /// How many points a cycle's design has.
    fn design_size(&self, context: Context) -> usize;

    /// Whether a run's first point is near the middle of the space.
    fn starts_near_centre(&self) -> bool {
        false
    }

    /// Whether the next `count` points are too near the end to be spent on a restart's design.
    fn skips_design(&self, _context: Context, _count: usize) -> bool {
        false
    }

    /// Adds points to a batch that has room, once some evaluation of the cycle has succeeded.
    /// The room that it leaves is filled by spreading out.
    fn propose(&mut self, context: Context, proposal: &mut Proposal);

    /// Whether it has planned a closing race, and not yet handed all of it out.
    fn is_racing(&self) -> bool {
        false
    }

    /// Adds repeats to a batch for which the space has no new point left.
    fn fill_exhausted(&self, _context: Context, _batch: &mut Batch) {}

    /// Forgets what holds for one cycle only.
    fn restart(&mut self) {}

    /// What it adds to the results in choosing the answer.
    fn ranking<'a>(&self, _context: Context<'a>) -> Ranking<'a> {
        Ranking::default()
    }
}

/// Everything that a step of the search may read.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub space: &'a Space,
    pub settings: &'a Settings,
    pub history: &'a History,
    pub cycle: &'a Cycle,
    /// The trials that await a result, in order of id.
    pub pending: &'a [RawTrial],
    /// The points of the latest confirmation, which lead until the search goes on.
    pub confirmed: &'a [Point],
    pub next_id: u64,
    /// How many evaluations the run will have, if its settings or a forecast tell.
    pub budget: Option<u64>,
    /// What early stopping has left unspent of the trials so far, in whole evaluations.
    pub saved: u64,
}

impl Context<'_> {
    /// How many trials have been handed out, which is what a budget counts.
    pub fn spent(self) -> u64 {
        let all = self.history.observations();
        let imported = all.partition_point(|result| result.trial.phase == Phase::Imported);
        (all.len() - imported + self.pending.len()) as u64
    }

    /// How many more will be, if that is known.
    pub fn unspent(self) -> Option<u64> {
        Some(self.budget?.saturating_sub(self.spent()))
    }

    /// The share of the budget that is spent. A run without one stays at the middle.
    pub fn progress(self) -> f64 {
        self.whole_budget()
            .map_or(0.5, |budget| (self.wholes_spent() as f64 / budget as f64).min(1.0))
    }

    /// [`Self::spent`] in whole evaluations. A repeat is always whole, so these measure its price.
    pub fn wholes_spent(self) -> u64 {
        self.spent().saturating_sub(self.saved)
    }

    /// How many trials have so far come to one whole evaluation; 1 without early stopping.
    pub fn trials_per_whole(self) -> f64 {
        self.spent().max(1) as f64 / self.wholes_spent().max(1) as f64
    }

    /// [`Self::budget`] in whole evaluations.
    pub fn whole_budget(self) -> Option<u64> {
        Some(self.budget?.saturating_sub(self.saved).max(1))
    }

    /// How many trials come before the next point of `batch`.
    pub fn turn(self, batch: &Batch) -> usize {
        self.spent() as usize + batch.chosen.len()
    }
}

/// A batch in the making, with what every way of filling it needs.
pub struct Proposal<'a> {
    pub batch: Batch<'a>,
    pub rng: ChaCha8Rng,
    pub risk: FailureRisk,
}

/// What random numbers are drawn for.
#[derive(Clone, Copy)]
pub enum RandomStream {
    Design,
    Proposal,
    ZoomOut,
}

impl RandomStream {
    /// Each step has a stream of its own, named by a trial's `id`, so it draws the same numbers
    /// however it was reached.
    pub fn at(self, seed: u64, id: u64) -> ChaCha8Rng {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(id << 8 | self as u64);
        rng
    }
}
