//! One iteration's choice of points: fit a surrogate to the current box, draw candidates in it,
//! and select among them.

use super::rbf::Rbf;
use super::selection::select;
use crate::optimizer::Phase;
use crate::optimizer::history::Subset;
use crate::optimizer::method::{Context, Proposal};
use crate::optimizer::sampling::{Bounds, Candidates, Frame};

/// The paper's count reaches this at 50 dimensions. It bounds the memory and time of one proposal.
const MOST_CANDIDATES: usize = 50_000;
/// A very large batch still has this much choice for each of its points.
const CANDIDATES_PER_SLOT: usize = 4;
/// Spreading out draws few candidates, because the farthest of many is always in a corner.
const SPREADING_CANDIDATES: usize = 50;
/// The known points that spreading out keeps away from.
const MOST_AVOIDED: usize = 600;

/// The sizes and scales of an iteration, which a strategy that builds on the paper may change.
pub struct Variant {
    /// The most points in a fit.
    pub largest_fit: usize,
    /// What is fitted at each point, from 0 for the best to 1 for the worst.
    pub values: fn(&Subset) -> Vec<f64>,
    pub candidates_per_axis: usize,
    /// Multiplies σ.
    pub sigma_factor: f64,
}

/// The paper's g: the regression of the results in the current box.
pub struct Surrogate<'a> {
    variant: &'a Variant,
    frame: Frame,
    rbf: Rbf,
    /// The paper's x*: the evaluated position with the least fitted value.
    pub best: &'a [f64],
}

impl<'a> Surrogate<'a> {
    /// `None` if nothing in the box has succeeded.
    pub fn fit(
        Context { space, history, cycle, .. }: Context<'a>,
        variant: &'a Variant,
    ) -> Option<Self> {
        let subset = Subset::best(cycle.points_in_box(history), variant.largest_fit);
        if subset.points.iter().all(|known| known.loss().is_none()) {
            return None;
        }
        let frame = Frame::new(space, &cycle.node().bounds);
        let values = (variant.values)(&subset);
        let rbf = Rbf::fit(frame.rows(&subset.positions()), &values, cycle.node().schedule.gamma);
        let best = &subset.best_by(&rbf.fitted)?.position;
        Some(Self { variant, frame, rbf, best })
    }
}

/// Offers the batch one point of the current box for each of the `weights` on the surrogate.
pub fn search_box(
    context: Context,
    surrogate: &Surrogate,
    weights: &[f64],
    proposal: &mut Proposal,
) {
    let Surrogate { variant, frame, rbf, best } = surrogate;
    let Proposal { batch, rng, risk } = proposal;
    let node = context.cycle.node();
    let count = (variant.candidates_per_axis * context.space.dimension())
        .max(CANDIDATES_PER_SLOT * weights.len())
        .min(MOST_CANDIDATES);
    let uniform = (count as f64 * node.schedule.uniform_share()).round() as usize;
    let sigma = node.schedule.sigma * variant.sigma_factor;

    let mut candidates = Candidates::new(context.space, &node.bounds);
    candidates.add_uniform(uniform, rng);
    candidates.add_around(count.saturating_sub(uniform), best, sigma, rng);
    risk.screen(&mut candidates);
    select(&candidates, frame, rbf, weights, Phase::Search, batch);
}

/// Fills up to `slots` by distance alone, from the whole space: when the results so far show no
/// shape, or the box has no new point left.
pub fn spread_out(
    Context { space, history, .. }: Context,
    slots: usize,
    phase: Phase,
    proposal: &mut Proposal,
) {
    let Proposal { batch, rng, risk } = proposal;
    let slots = slots.min(batch.room());
    if slots == 0 {
        return;
    }
    let whole = Bounds::whole(space.dimension());
    let frame = Frame::new(space, &whole);
    let flat = Rbf::flat(frame.rows(&Subset::recent(history.pool(), MOST_AVOIDED).positions()));
    let mut candidates = Candidates::new(space, &whole);
    candidates.add_uniform(SPREADING_CANDIDATES + CANDIDATES_PER_SLOT * slots, rng);
    risk.screen(&mut candidates);
    select(&candidates, &frame, &flat, &vec![0.0; slots], phase, batch);
}
