//! The adaptive strategy where more than one number counts: limits on results, several objectives.
//!
//! Each objective and each limit has a Gaussian process. The next point is the one with the greatest
//! expected gain in hypervolume, times its chance of meeting the limits. With one objective that is
//! constrained expected improvement, and while no result is feasible it is the chance alone.

mod acquisition;
mod belief;
mod gain;
mod hypervolume;
mod maximize;
mod models;
mod repeats;
mod slide;

use serde::{Deserialize, Serialize};

use super::Phase;
use super::answer::contender;
use super::history::{KnownPoint, Subset};
use super::method::{Context, Method, Proposal};
use super::models::{FailureModel, Memory};
use super::outcomes::Outcomes;
use super::paper::{Paper, Variant};
use super::sampling::{Batch, Bounds, Candidates, Moves};
use crate::space::Point;
use acquisition::Acquisition;
use maximize::Maximizer;
use models::{Memories, Models};

/// The design has a few points more than there are axes, as far as the budget allows.
const SPARE_DESIGN_POINTS: usize = 4;
const SMALLEST_DESIGN: usize = 8;
const LARGEST_DESIGN: usize = 16;
const BUDGET_PER_DESIGN_POINT: u64 = 4;
/// A model sees no more points than this, of which the leaders are at most the second number.
const MOST_POINTS: usize = 200;
const MOST_LEADERS: usize = 80;
/// The models are fitted again for each point, so a larger batch is filled up at random.
const MOST_GUIDED: usize = 48;
/// The pending points that the models allow for.
const MOST_AWAITED: usize = 48;

/// What the search carries from one proposal to the next.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Tradeoff {
    memories: Memories,
    failures: Option<Memory>,
}

impl Method for Tradeoff {
    fn variant(&self) -> &'static Variant {
        Paper.variant()
    }

    fn zooms(&self) -> bool {
        false
    }

    fn design_size(&self, Context { space, settings, .. }: Context) -> usize {
        let by_dimension =
            (space.dimension() + SPARE_DESIGN_POINTS).clamp(SMALLEST_DESIGN, LARGEST_DESIGN);
        let affordable = settings
            .budget
            .map_or(usize::MAX, |budget| (budget / BUDGET_PER_DESIGN_POINT).max(2) as usize);
        settings.constants.design_size.unwrap_or(by_dimension.min(affordable).max(settings.n_par))
    }

    fn propose(&mut self, context: Context, proposal: &mut Proposal) {
        let outcomes = Outcomes::of(context);
        let leaders = contender::ranked(context, &outcomes);
        let seen = modelled_points(context, &leaders);
        let learns = is_due_to_learn(context, proposal.batch.size());
        let models = Models::fit(context, &outcomes, &seen, &self.memories, learns);
        self.memories = models.memories();
        let repeats = repeats::due(context, &outcomes, &models, &seen, &leaders, &proposal.batch);

        let awaited = proposal.batch.awaited.iter().rev().take(MOST_AWAITED);
        let awaited = awaited.map(|position| context.space.decode(position));
        let awaited = awaited.filter(|point| context.history.at(point).is_none());
        let beliefs = awaited.map(|point| (models.predict_one(&point), point)).collect();
        let recent = Subset::recent(context.history.pool(), MOST_POINTS).points;
        let failures = FailureModel::fit(context.space, recent, self.failures.as_ref(), learns);
        let slots = proposal.batch.room() - repeats.len();
        Guide { outcomes, seen, beliefs, memories: &self.memories, failures: failures.as_ref() }
            .fill(context, slots.min(MOST_GUIDED), proposal);
        self.failures = failures.map(FailureModel::into_memory);

        step_from_leaders(context, &leaders, slots.saturating_sub(MOST_GUIDED), proposal);
        // They come last, which is what makes their points finalists.
        repeats.iter().for_each(|point| proposal.batch.repeat(point));
    }

    fn fill_exhausted(&self, context: Context, batch: &mut Batch) {
        repeats::settle_exhausted_space(context, batch);
    }
}

/// Chooses points one at a time. It takes each awaited result to be as predicted and fits the
/// models again, which sends the next point elsewhere.
struct Guide<'a> {
    outcomes: Outcomes,
    /// The points that the models are fitted to.
    seen: Vec<Point>,
    /// The awaited points that are not among those yet, each after its predicted losses.
    beliefs: Vec<(Vec<Option<f64>>, Point)>,
    memories: &'a Memories,
    failures: Option<&'a FailureModel<'a>>,
}

impl Guide<'_> {
    fn fill(mut self, context: Context, slots: usize, proposal: &mut Proposal) -> Option<()> {
        let mut maximizer = Maximizer::default();
        for _ in 0..slots {
            for (losses, point) in self.beliefs.drain(..) {
                self.outcomes.pretend(context, &point, &losses);
                self.seen.push(point);
            }
            let models = Models::fit(context, &self.outcomes, &self.seen, self.memories, false);
            let acquisition = Acquisition::new(
                context.space,
                &models,
                self.failures,
                &self.seen,
                context.turn(&proposal.batch),
            )?;
            let point = maximizer.best(context, &acquisition, proposal)?;
            self.beliefs.push((models.predict_one(&point), point.clone()));
            proposal.batch.offer_point(point, Phase::Search);
        }
        Some(())
    }
}

/// Hyperparameters drift slowly, so `count` slots learn them only if they pass a multiple of a few
/// turns.
fn is_due_to_learn(context: Context, count: usize) -> bool {
    const PERIOD: usize = 4;
    let turn = context.spent() as usize;
    (turn + count) / PERIOD > turn / PERIOD
}

/// The leaders, and then the latest points.
fn modelled_points(context: Context, leaders: &[&KnownPoint]) -> Vec<Point> {
    let mut points = Vec::from_iter(leaders.iter().copied().take(MOST_LEADERS));
    for known in context.history.pool().into_iter().rev().filter(|known| known.loss().is_some()) {
        if points.len() < MOST_POINTS && points.iter().all(|other| other.id() != known.id()) {
            points.push(known);
        }
    }
    points.sort_by_key(|known| known.id());
    points.into_iter().map(|known| known.point.clone()).collect()
}

/// Fills what the models leave of a very large batch.
fn step_from_leaders(
    context: Context,
    leaders: &[&KnownPoint],
    slots: usize,
    proposal: &mut Proposal,
) {
    let (space, Proposal { batch, rng, .. }) = (context.space, proposal);
    let bounds = &Bounds::whole(space.dimension());
    let mut candidates = Candidates::new(space, bounds);
    for leader in leaders.iter().take(MOST_LEADERS).cycle().take(slots) {
        Moves { space, bounds, elite: &[] }.add_steps(&mut candidates, 1, &leader.position, rng);
    }
    for position in candidates.positions() {
        batch.offer(position, Phase::Search);
    }
}
