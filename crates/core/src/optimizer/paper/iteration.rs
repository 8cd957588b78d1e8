//! One iteration's choice of points: fit a surrogate to the current box, draw candidates in it,
//! and select among them.

use rand::Rng;

use super::rbf::Rbf;
use super::risk::FailureRisk;
use super::selection::select;
use super::{Cycle, Penalty};
use crate::numeric::stats;
use crate::optimizer::Phase;
use crate::optimizer::context::Context;
use crate::optimizer::history::subset;
use crate::optimizer::sampling::{Batch, Bounds, Candidates, Frame};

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
    /// Whether losses above the median count by their logarithm, so that a few huge ones do not
    /// flatten the rest.
    pub compresses_losses: bool,
    pub candidates_per_axis: usize,
    /// Multiplies σ.
    pub sigma_factor: f64,
}

/// The paper's g: the regression of the results in the current box.
pub struct Surrogate<'a> {
    cycle: &'a Cycle,
    variant: &'a Variant,
    frame: Frame,
    rbf: Rbf,
    /// The paper's x*: the evaluated position with the least fitted value.
    pub best: &'a [f64],
}

impl<'a> Surrogate<'a> {
    /// `None` if nothing in the box has succeeded.
    pub fn fit(context: Context<'a>, cycle: &'a Cycle, variant: &'a Variant) -> Option<Self> {
        let penalty = Penalty::new(context.history);
        let in_box = cycle.points_in_box(context.history);
        let points = subset::best_points(in_box, variant.largest_fit, |known| penalty.loss(known));
        let losses = Vec::from_iter(points.iter().map(|known| penalty.loss(known)));
        if losses.iter().all(Option::is_none) {
            return None;
        }
        let frame = Frame::new(context.space, &cycle.node().bounds);
        let rows = frame.rows(&subset::positions(&points));
        let rbf = Rbf::fit(rows, &variant.scaled(&losses), cycle.node().schedule.gamma);
        let successes = (0..points.len()).filter(|&index| losses[index].is_some());
        let best = successes.min_by(|&a, &b| rbf.fitted[a].total_cmp(&rbf.fitted[b]))?;
        Some(Self { cycle, variant, frame, rbf, best: &points[best].position })
    }

    /// Offers the batch one point of the current box for each of the `weights` on the surrogate.
    pub fn search(&self, context: Context, weights: &[f64], batch: &mut Batch, rng: &mut impl Rng) {
        let node = self.cycle.node();
        let count = (self.variant.candidates_per_axis * context.space.dimension())
            .max(CANDIDATES_PER_SLOT * weights.len())
            .min(MOST_CANDIDATES);
        let uniform = (count as f64 * node.schedule.uniform_share()).round() as usize;
        let sigma = node.schedule.sigma * self.variant.sigma_factor;

        let mut candidates = Candidates::new(context.space, &node.bounds);
        candidates.add_uniform(uniform, rng);
        candidates.add_around(count.saturating_sub(uniform), self.best, sigma, rng);
        FailureRisk::fit(context).screen(&mut candidates);
        select(&candidates, &self.frame, &self.rbf, weights, Phase::Search, batch);
    }
}

impl Variant {
    /// The losses, from 0 for the best to 1 for the worst. A failure counts as the worst, which
    /// steers the search away from it.
    fn scaled(&self, losses: &[Option<f64>]) -> Vec<f64> {
        let (least, greatest) = stats::extremes(losses.iter().flatten().copied());
        let mut scaled = Vec::from_iter(
            losses.iter().map(|loss| loss.map_or(1.0, |it| stats::rescale(it, least, greatest))),
        );
        if self.compresses_losses {
            let knee = stats::median(scaled.clone()).max(1e-30);
            scaled
                .iter_mut()
                .for_each(|loss| *loss = (*loss / knee).asinh() / knee.recip().asinh());
        }
        scaled
    }
}

/// Fills the batch by distance alone, from the whole space: when the results so far show no
/// shape, or the box has no new point left.
pub fn spread_out(context: Context, phase: Phase, batch: &mut Batch, rng: &mut impl Rng) {
    let Context { space, history, .. } = context;
    let slots = batch.room();
    if slots == 0 {
        return;
    }
    let whole = Bounds::whole(space.dimension());
    let frame = Frame::new(space, &whole);
    let flat = Rbf::flat(frame.rows(&subset::positions(&history.recent_points(MOST_AVOIDED))));
    let mut candidates = Candidates::new(space, &whole);
    candidates.add_uniform(SPREADING_CANDIDATES + CANDIDATES_PER_SLOT * slots, rng);
    if phase == Phase::Search {
        FailureRisk::fit(context).screen(&mut candidates);
    }
    select(&candidates, &frame, &flat, &vec![0.0; slots], phase, batch);
}
