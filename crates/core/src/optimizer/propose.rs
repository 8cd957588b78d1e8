//! The steps of a proposal that all strategies share: the design first, and spreading out last.

use std::collections::VecDeque;

use super::method::{Context, Method, Proposal, RandomStream};
use super::paper::{FailureRisk, spread_out};
use super::sampling::{Batch, maximin_latin_hypercube};
use super::{Phase, baseline, closing, coverage};
use crate::space::Point;

/// The share of each range, around its middle, that counts as near the centre.
const CENTRAL: f64 = 0.3;

/// The design of a new cycle. Imported results, and the `queued` points, take the place of some.
pub fn design(context: Context, method: &dyn Method, queued: usize) -> Vec<Point> {
    let Context { space, settings, history, cycle, .. } = context;
    let known = cycle.points_in_box(history).iter().filter(|known| known.loss().is_some()).count();
    let ahead = known + queued + usize::from(baseline::is_next(context));
    let size = method.design_size(context).saturating_sub(ahead);
    let rng = &mut RandomStream::Design.at(settings.seed, cycle.first_id);
    let mut positions = maximin_latin_hypercube(size, space.dimension(), rng);
    if method.starts_near_centre()
        && cycle.number == 0
        && ahead == 0
        && let Some(first) = positions.first_mut()
    {
        let ordered = first.iter_mut().zip(space.axes()).filter(|(_, axis)| axis.is_ordered());
        ordered.for_each(|(at, _)| *at = 0.5 + CENTRAL * (*at - 0.5));
    }
    positions.iter().map(|position| space.decode(position)).collect()
}

/// `count` points, of which the first come out of `queue`; fewer only if no new one is found.
pub fn propose(
    context: Context,
    method: &mut dyn Method,
    queue: &mut VecDeque<Point>,
    count: usize,
) -> Vec<(Point, Phase)> {
    let Context { space, settings, history, cycle, pending, .. } = context;
    let closing = closing::slots(context, count);
    let leader = (closing > 0).then(|| closing::leader(context, method)).flatten();
    let repeats = leader.map_or(Vec::new(), |point| vec![(point, Phase::Repeat); closing]);
    let count = count - repeats.len();
    let mut proposal = Proposal {
        batch: Batch::new(space, history, pending, count),
        rng: RandomStream::Proposal.at(settings.seed, context.next_id),
        risk: FailureRisk::default(),
    };
    baseline::offer(context, &mut proposal.batch);
    let skips_design = method.skips_design(context, count);
    while !skips_design
        && proposal.batch.room() > 0
        && let Some(point) = queue.pop_front()
    {
        proposal.batch.offer_point(point, Phase::Design);
    }

    let has_success = history.points_since(cycle.first_id).any(|known| known.loss().is_some());
    let phase = if skips_design || has_success { Phase::Search } else { Phase::Design };
    if !skips_design {
        coverage::cover(context, phase, &mut proposal);
    }
    if proposal.batch.room() > 0 && phase == Phase::Search {
        proposal.risk = FailureRisk::fit(space, history.pool());
        method.propose(context, &mut proposal);
    }
    spread_out(context, count, phase, &mut proposal);
    proposal.batch.fill_blindly(phase, &mut proposal.rng);
    if proposal.batch.room() > 0 {
        method.fill_exhausted(context, &mut proposal.batch);
        baseline::settle(context, &mut proposal.batch);
        closing::settle(context, method, &mut proposal.batch);
        finish_stopped(context, &mut proposal.batch);
    }
    [proposal.batch.chosen, repeats].concat()
}

/// A stop saves steps for other points. With none left, those steps go to checking the stops.
fn finish_stopped(context: Context, batch: &mut Batch) {
    for point in context.history.only_stopped() {
        if batch.evaluations_of(point) == 1 {
            batch.repeat(point);
        }
    }
}
