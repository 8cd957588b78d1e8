//! The adaptive strategy: a Gaussian process chooses most points, and leaves more of them to
//! blunter ways of proposing the worse it has predicted this run's results.

mod acquisition;
mod blend;
mod guide;
mod models;
mod repeats;
mod resample;
mod rival;
mod shares;
mod shortlist;
mod spacing;
mod zoom;

use std::collections::VecDeque;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::Phase;
use super::answer::Ranking;
use super::method::{Context, Method, Proposal};
use super::paper::{Variant, spread_out};
use super::sampling::{Batch, Bounds};
use crate::space::Point;
use blend::Blends;
use guide::Guide;
use models::{Memories, Models};
use repeats::{Probes, Race};
use resample::Resample;
use rival::RivalBasin;
use shares::Shares;
use zoom::ZoomSearch;

/// A model chooses no more than this at once, since its cost grows with the square.
const MOST_GUIDED: usize = 48;
/// The design takes this share of the budget, within these sizes.
const DESIGN_SHARE: u64 = 12;
const SMALLEST_DESIGN: u64 = 8;
const LARGEST_DESIGN: u64 = 24;
const DESIGN_WITHOUT_BUDGET: u64 = 12;
/// Budgets that count as short and as long.
const SHORT_RUN: f64 = 32.0;
const LONG_RUN: f64 = 160.0;
/// Trials among which a run without a closing race has repeated its leader twice.
const LATELY: u64 = 24;

/// The strategy `adaptive`, as what it carries from one proposal to the next.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Adaptive {
    /// What is left to hand out of the closing race.
    race: VecDeque<Point>,
    #[serde(default)]
    memories: Memories,
}

/// One way of proposing points.
trait Proposer {
    /// Adds up to `slots` points to the batch.
    fn propose(&mut self, context: Context, models: &Models, slots: usize, proposal: &mut Proposal);
}

impl Adaptive {
    /// The points that it has decided on and not yet handed out.
    pub fn planned(&self) -> impl Iterator<Item = &Point> {
        self.race.iter()
    }
}

impl Method for Adaptive {
    fn variant(&self) -> &'static Variant {
        &zoom::BESIDE_A_MODEL
    }

    fn design_size(&self, Context { settings, .. }: Context) -> usize {
        let by_budget = settings.whole_budget().map_or(DESIGN_WITHOUT_BUDGET, |budget| {
            (budget / DESIGN_SHARE).clamp(SMALLEST_DESIGN.min(budget / 2), LARGEST_DESIGN)
        });
        let constants = &settings.constants;
        constants
            .design_size
            .unwrap_or(constants.design_size(settings.n_par).max(by_budget as usize))
    }

    /// People put the value that they expect in the middle of its range.
    fn starts_near_centre(&self) -> bool {
        true
    }

    fn skips_design(&self, context: Context, count: usize) -> bool {
        context.cycle.number > 0 && repeats::race_slots(context, count) > 0
    }

    fn propose(&mut self, context: Context, proposal: &mut Proposal) {
        let (size, room) = (proposal.batch.size(), proposal.batch.room());
        // With no shape to model, one place is as good as another, so the batch spreads out.
        let Some(models) = Models::fit(context, &self.memories, size) else { return };
        let racing = repeats::race_slots(context, size).min(room);
        let shares = Shares::deal(context, &models, context.turn(&proposal.batch), room - racing);
        let give = |proposer: &mut dyn Proposer, slots: usize, proposal: &mut Proposal| {
            proposer.propose(context, &models, slots.min(proposal.batch.room()), proposal);
        };
        let unreserved = |proposal: &Proposal| proposal.batch.room().saturating_sub(shares.paper);

        give(&mut Race(&mut self.race), racing, proposal);
        give(&mut Probes, shares.probes, proposal);
        if models.wide.sees_only_noise() {
            spread_out(context, unreserved(proposal), Phase::Search, proposal);
        }
        give(&mut RivalBasin, shares.rival.min(MOST_GUIDED), proposal);
        give(&mut Blends, shares.blends, proposal);
        give(&mut Resample, shares.resample.min(MOST_GUIDED), proposal);
        if let Some((model, bounds)) = &models.near {
            let half = (unreserved(proposal) + proposal.rng.random_range(0..2)) / 2;
            give(&mut Guide { model, bounds, territory: None }, half.min(MOST_GUIDED), proposal);
        }
        let (model, bounds) = (&models.wide, &Bounds::whole(context.space.dimension()));
        let rest = unreserved(proposal).min(MOST_GUIDED);
        give(&mut Guide { model, bounds, territory: None }, rest, proposal);
        give(&mut ZoomSearch, size, proposal);
        self.memories = models.into_memories();
    }

    fn is_racing(&self) -> bool {
        !self.race.is_empty()
    }

    fn fill_exhausted(&self, context: Context, batch: &mut Batch) {
        repeats::settle_exhausted_space(context, || self.ranking(context), batch);
    }

    fn restart(&mut self) {
        self.memories = Memories::default();
    }

    /// Until noise shows, the results themselves are a better guide than any model.
    fn ranking<'a>(&self, context: Context<'a>) -> Ranking<'a> {
        let is_noisy = context.history.is_noisy() == Some(true);
        Ranking {
            model: is_noisy.then(|| models::wide(context, &self.memories, false)).flatten(),
            closing_trials: repeats::race_length(context).max(LATELY),
        }
    }
}

/// From 0 for a short run to 1 for a long one. A short run does best to follow its model; only a long
/// one can follow up what it finds by other means. One with no known end is taken to be half done.
fn length(context: Context) -> f64 {
    let budget = context.whole_budget().unwrap_or(2 * context.wholes_spent()) as f64;
    ((budget - SHORT_RUN) / (LONG_RUN - SHORT_RUN)).clamp(0.0, 1.0)
}
