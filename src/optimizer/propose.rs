//! Where the next points come from.

use std::collections::VecDeque;

use rand_chacha::ChaCha8Rng;

use super::batch::Batch;
use super::bounds::{Bounds, Frame};
use super::candidates::Candidates;
use super::design::maximin_latin_hypercube;
use super::hazard::Hazard;
use super::rbf::Rbf;
use super::sample::Sample;
use super::selection::{select, weight};
use super::{Draw, Optimizer, Phase, Strategy};
use crate::space::Point;

const CANDIDATES_PER_AXIS: usize = 1000;
/// Reached at 50 dimensions. It bounds the memory and time of one proposal.
const MOST_CANDIDATES: usize = 50_000;
/// Two and a half times the largest fit in the paper's experiments. A fit costs its cube.
const LARGEST_RBF: usize = 600;
/// Beside a scaled model, a smaller fit does as well.
const LARGEST_SHARED_RBF: usize = 120;

/// One proposal in the making.
pub struct Proposer<'a> {
    pub optimizer: &'a Optimizer,
    pub batch: Batch<'a>,
    pub rng: ChaCha8Rng,
    pub hazard: Option<Hazard>,
    /// What is left of the closing race.
    pub race: VecDeque<Point>,
}

impl Optimizer {
    pub(super) fn propose(&mut self, count: usize) -> Vec<(Point, Phase)> {
        if !self.state.cycle.has_design {
            self.queue_design();
        }
        let mut proposer = Proposer {
            optimizer: self,
            batch: Batch::new(&self.space, &self.ledger, &self.state.pending, count),
            rng: self.generator(Draw::Proposal, self.state.next_id),
            hazard: None,
            race: self.state.race.clone(),
        };
        let is_adaptive = self.settings.strategy == Strategy::Adaptive;
        let mut cycle = self.ledger.sites_since(self.state.cycle.first_id);
        // The closing race does not wait for the design of a late restart.
        let is_late = is_adaptive && self.state.completed_cycles > 0 && self.race_slots(count) > 0;
        let phase = if is_late || cycle.any(|site| site.loss().is_some()) {
            Phase::Search
        } else {
            Phase::Design
        };
        drop(cycle);

        let mut queue = self.state.queue.iter();
        while !is_late
            && proposer.batch.room() > 0
            && let Some(point) = queue.next()
        {
            proposer.batch.offer_point(point.clone(), Phase::Design);
        }
        let dequeued = self.state.queue.len() - queue.len();
        let mut memories = None;
        if proposer.batch.room() > 0 && phase == Phase::Search {
            proposer.hazard = Hazard::fit(&self.space, self.ledger.pool());
            if is_adaptive {
                memories = proposer.search_adaptively();
            }
            // With no shape to model, one box is as good as another.
            if !is_adaptive || memories.is_some() {
                proposer.search_box();
            }
        }
        proposer.spread_out(count, phase);
        proposer.batch.fill_blindly(phase, &mut proposer.rng);
        if is_adaptive && proposer.batch.room() > 0 {
            proposer.settle_exhausted_space();
        }

        let (chosen, race) = (proposer.batch.chosen, proposer.race);
        self.state.race = race;
        self.state.queue.drain(..dequeued);
        self.state.cycle.memories = memories.or(self.state.cycle.memories.take());
        chosen
    }

    /// Imported results and points to try first take the place of design points.
    fn queue_design(&mut self) {
        let known = self.sites_in_box().iter().filter(|site| site.loss().is_some()).count();
        let constants = &self.settings.constants;
        let mut size = constants.design_size(self.settings.n_par);
        if self.settings.strategy == Strategy::Adaptive && constants.design_size.is_none() {
            size = size.max(self.adaptive_design_size());
        }
        let size = size.saturating_sub(known + self.state.queue.len());
        let rng = &mut self.generator(Draw::Design, self.state.cycle.first_id);
        let design = maximin_latin_hypercube(size, self.space.dimension(), rng);
        self.state.queue.extend(design.iter().map(|place| self.space.decode(place)));
        self.state.cycle.has_design = true;
    }

    /// The paper's surrogate of the box that is being searched, with its x*. `None` if nothing in
    /// the box has succeeded.
    pub(super) fn fit_box(&self) -> Option<(Frame, Rbf, &[f64])> {
        let node = self.state.cycle.tree.node();
        let frame = Frame::new(&self.space, &node.bounds);
        let (sample, values);
        if self.settings.strategy == Strategy::Paper {
            sample = Sample::best(self.sites_in_box(), LARGEST_RBF);
            values = sample.scaled_losses();
        } else {
            sample = Sample::best(self.sites_in_box(), LARGEST_SHARED_RBF);
            values = sample.tamed_losses();
        }
        if sample.sites.iter().all(|site| site.loss().is_none()) {
            return None;
        }
        let rbf = Rbf::fit(frame.rows(&sample.places()), &values, node.schedule.gamma);
        let best = sample.best_by(&rbf.fitted)?;
        Some((frame, rbf, &best.place))
    }
}

impl Proposer<'_> {
    /// Fills the batch by one iteration of the paper.
    fn search_box(&mut self) {
        let (optimizer, room) = (self.optimizer, self.batch.room());
        let Some((frame, rbf, best)) = (room > 0).then(|| optimizer.fit_box()).flatten() else {
            return;
        };
        let node = optimizer.state.cycle.tree.node();
        let (mut count, mut sigma) =
            (CANDIDATES_PER_AXIS * optimizer.space.dimension(), node.schedule.sigma);
        let weights: Vec<f64> = if optimizer.settings.strategy == Strategy::Paper {
            (0..room).map(|slot| weight(self.turn() + slot, optimizer.settings.n_par)).collect()
        } else {
            // The scaled model takes the short steps, so these can be longer and rougher.
            (count, sigma) = (count / 10, sigma * 2.0);
            self.scattered_weights(room)
        };
        let count = count.max(4 * room).min(MOST_CANDIDATES);
        let uniform = (count as f64 * node.schedule.uniform_share()).round() as usize;
        let mut candidates = Candidates::new(&optimizer.space, &node.bounds);
        candidates.add_uniform(uniform, &mut self.rng);
        candidates.add_around(count.saturating_sub(uniform), best, sigma, &mut self.rng);
        candidates.avoid(self.hazard.as_ref());
        select(&candidates, &frame, &rbf, &weights, Phase::Search, &mut self.batch);
    }

    /// Fills up to `slots` far from every known point: when the results so far show no shape, or
    /// the box has no new point left.
    pub fn spread_out(&mut self, slots: usize, phase: Phase) {
        let (space, room) = (&self.optimizer.space, slots.min(self.batch.room()));
        if room == 0 {
            return;
        }
        let whole = Bounds::whole(space.dimension());
        let frame = Frame::new(space, &whole);
        let flat = Rbf::flat(
            frame.rows(&Sample::recent(self.optimizer.ledger.pool(), LARGEST_RBF).places()),
        );
        let mut candidates = Candidates::new(space, &whole);
        // Few candidates, because the farthest of many is always in a corner.
        candidates.add_uniform(50 + 4 * room, &mut self.rng);
        candidates.avoid(self.hazard.as_ref());
        select(&candidates, &frame, &flat, &vec![0.0; room], phase, &mut self.batch);
    }

    /// How many trials come before the next one.
    pub fn turn(&self) -> usize {
        self.optimizer.spent() as usize + self.batch.chosen.len()
    }
}
