//! Where the next points come from.

use rand::Rng;

use super::batch::Batch;
use super::bounds::{Bounds, Frame};
use super::candidates::Candidates;
use super::design::maximin_latin_hypercube;
use super::rbf::Rbf;
use super::sample::Sample;
use super::selection::{select, weight};
use super::{Draw, Optimizer, Phase};
use crate::space::Point;

const CANDIDATES_PER_AXIS: usize = 1000;
/// Reached at 50 dimensions. It bounds the memory and time of one proposal.
const MOST_CANDIDATES: usize = 50_000;
/// Several times the largest fit in the paper's experiments.
pub const LARGEST_RBF: usize = 1000;

impl Optimizer {
    pub(super) fn propose(&mut self, count: usize) -> Vec<(Point, Phase)> {
        if !self.state.cycle.has_design {
            self.queue_design();
        }
        let rng = &mut self.generator(Draw::Proposal, self.state.next_id);
        let mut batch = Batch::new(&self.space, &self.ledger, &self.state.pending, count);
        while batch.room() > 0
            && let Some(point) = self.state.queue.pop_front()
        {
            batch.offer_point(point, Phase::Design);
        }
        let mut cycle = self.ledger.sites_since(self.state.cycle.first_id);
        let phase =
            if cycle.any(|site| site.loss().is_some()) { Phase::Search } else { Phase::Design };
        if batch.room() > 0 && phase == Phase::Search && self.space.dimension() > 0 {
            let first_turn = self.spent() as usize + batch.chosen.len();
            let weights: Vec<f64> = (0..batch.room())
                .map(|turn| weight(first_turn + turn, self.settings.n_par))
                .collect();
            self.search_box(
                &Sample::new(self.sites_in_box(), LARGEST_RBF),
                self.paper_candidates(count),
                &weights,
                &mut batch,
                rng,
            );
        }
        if batch.room() > 0 {
            self.spread_out(phase, &mut batch, rng);
        }
        batch.fill_blindly(phase, rng);
        batch.chosen
    }

    /// Imported results and points to try first take the place of design points.
    fn queue_design(&mut self) {
        let known = self.sites_in_box().iter().filter(|site| site.loss().is_some()).count()
            + self.state.queue.len();
        let size = self.settings.constants.design_size(self.settings.n_par).saturating_sub(known);
        let rng = &mut self.generator(Draw::Design, self.state.cycle.first_id);
        let design = maximin_latin_hypercube(size, self.space.dimension(), rng);
        self.state.queue.extend(design.iter().map(|place| self.space.decode(place)));
        self.state.cycle.has_design = true;
    }

    fn paper_candidates(&self, points: usize) -> usize {
        (CANDIDATES_PER_AXIS * self.space.dimension()).max(4 * points).min(MOST_CANDIDATES)
    }

    /// One iteration of the paper: a point for each weight, from `count` candidates in the box.
    pub(super) fn search_box(
        &self,
        sample: &Sample,
        count: usize,
        weights: &[f64],
        batch: &mut Batch,
        rng: &mut impl Rng,
    ) {
        let node = self.state.cycle.tree.node();
        let frame = Frame::new(&self.space, &node.bounds);
        let rbf = sample.rbf(&frame, node.schedule.gamma);
        let Some(best) = sample.best_by(&rbf.fitted) else { return };
        let uniform = (count as f64 * node.schedule.uniform_share()).round() as usize;
        let mut candidates = Candidates::new(&self.space, &node.bounds);
        candidates.add_uniform(uniform, rng);
        candidates.add_around(count.saturating_sub(uniform), &best.place, node.schedule.sigma, rng);
        select(&candidates, &frame, &rbf, weights, Phase::Search, batch);
    }

    /// Fills the batch far from every known point: before any result is in, or when the box has
    /// no new point left.
    fn spread_out(&self, phase: Phase, batch: &mut Batch, rng: &mut impl Rng) {
        let whole = Bounds::whole(self.space.dimension());
        if whole.lower.is_empty() {
            return;
        }
        let frame = Frame::new(&self.space, &whole);
        let known =
            Sample::new(self.ledger.sites_since(self.state.cycle.first_id).collect(), LARGEST_RBF)
                .places();
        let flat = Rbf::flat(frame.rows(&known));
        let mut candidates = Candidates::new(&self.space, &whole);
        candidates.add_uniform(CANDIDATES_PER_AXIS.max(4 * batch.room()), rng);
        select(&candidates, &frame, &flat, &vec![0.0; batch.room()], phase, batch);
    }
}
