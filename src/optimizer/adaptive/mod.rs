//! The adaptive strategy: several ways of proposing share each batch, around a Gaussian process
//! that has learnt the problem's scales.

mod blend;
mod guide;
mod models;
mod repeats;
mod rival;
mod shares;
mod shortlist;
mod zoom;

use std::collections::VecDeque;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::Phase;
use super::answer::Ranking;
use super::method::{Context, Method, Proposal};
use super::models::GaussianProcess;
use super::paper::{Variant, spread_out};
use super::sampling::{Batch, Bounds};
use crate::space::Point;
use blend::Blends;
use guide::Guide;
use models::Memories;
use repeats::{Probes, Race};
use rival::RivalBasin;
use shares::Shares;
use zoom::ZoomSearch;

/// A model chooses no more than this at once, since its cost grows with the square.
const MOST_GUIDED: usize = 48;
/// The design takes this share of the budget, up to the largest size.
const DESIGN_SHARE: u64 = 10;
const LARGEST_DESIGN: u64 = 24;
const DESIGN_WITHOUT_BUDGET: u64 = 12;
/// Trials among which a run without a closing race has repeated its leader twice.
const LATELY: u64 = 24;

/// The strategy `adaptive`, as what it carries from one proposal to the next.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Adaptive {
    /// What is left to hand out of the closing race.
    race: VecDeque<Point>,
    memories: Option<Memories>,
}

/// One way of proposing points.
trait Proposer {
    /// Adds up to `slots` points to the batch.
    fn propose(
        &mut self,
        context: Context,
        model: &GaussianProcess,
        slots: usize,
        proposal: &mut Proposal,
    );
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
        let by_budget = settings
            .budget
            .map_or(DESIGN_WITHOUT_BUDGET, |budget| (budget / DESIGN_SHARE).min(LARGEST_DESIGN));
        let constants = &settings.constants;
        constants
            .design_size
            .unwrap_or(constants.design_size(settings.n_par).max(by_budget as usize))
    }

    fn skips_design(&self, context: Context, count: usize) -> bool {
        context.cycle.number > 0 && repeats::race_slots(context, count) > 0
    }

    fn propose(&mut self, context: Context, proposal: &mut Proposal) {
        let (size, room) = (proposal.batch.size(), proposal.batch.room());
        let racing = repeats::race_slots(context, size).min(room);
        let shares = Shares::deal(context, context.turn(&proposal.batch), room - racing);
        let learns = models::is_due_to_learn(context, size);
        // With no shape to model, one box is as good as another, so the batch spreads out.
        let Some(wide) = models::wide(context, self.memories.as_ref(), learns) else { return };
        let near = models::near(context, self.memories.as_ref(), &wide, learns);

        Race(&mut self.race).propose(context, &wide, racing, proposal);
        Probes.propose(context, &wide, shares.probes, proposal);
        if wide.sees_only_noise() {
            let slots = proposal.batch.room().saturating_sub(shares.paper);
            spread_out(context, slots, Phase::Search, proposal);
        }
        RivalBasin.propose(context, &wide, shares.rival.min(MOST_GUIDED), proposal);
        Blends.propose(context, &wide, shares.blends, proposal);
        let guided = proposal.batch.room().saturating_sub(shares.paper).min(2 * MOST_GUIDED);
        let nearby = near.as_ref().map_or(0, |_| (guided + proposal.rng.random_range(0..2)) / 2);
        if let Some((model, bounds)) = &near {
            Guide { bounds, territory: None }.propose(context, model, nearby, proposal);
        }
        let bounds = &Bounds::whole(context.space.dimension());
        Guide { bounds, territory: None }.propose(
            context,
            &wide,
            (guided - nearby).min(MOST_GUIDED),
            proposal,
        );
        ZoomSearch.propose(context, &wide, proposal.batch.room(), proposal);
        self.memories =
            Some(Memories { wide: wide.memory, near: near.map(|(model, _)| model.memory) });
    }

    fn fill_exhausted(&self, context: Context, batch: &mut Batch) {
        repeats::settle_exhausted_space(context, || self.ranking(context), batch);
    }

    fn restart(&mut self) {
        self.memories = None;
    }

    /// Until noise shows, the results themselves are a better guide than any model.
    fn ranking<'a>(&self, context: Context<'a>) -> Ranking<'a> {
        let is_noisy = context.history.is_noisy() == Some(true);
        Ranking {
            model: is_noisy.then(|| models::wide(context, self.memories.as_ref(), false)).flatten(),
            closing_trials: repeats::race_length(context).max(LATELY),
        }
    }
}

/// The share of the budget that is spent. A run without one stays at the middle.
fn progress(context: Context) -> f64 {
    context.settings.budget.map_or(0.5, |budget| (context.spent() as f64 / budget as f64).min(1.0))
}
