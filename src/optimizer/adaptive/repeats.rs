//! Evaluations that are spent on a known point: to measure the noise, and to settle the answer.

use std::collections::VecDeque;

use crate::optimizer::bounds::Bounds;
use crate::optimizer::model::Model;
use crate::optimizer::propose::Proposer;
use crate::optimizer::{Ingredient, Optimizer, Phase};
use crate::space::Point;

/// Repeats that tell noise from fine structure well enough to start with.
const ENOUGH_PROBES: usize = 8;

impl Optimizer {
    /// How many of the next `count` slots belong to the closing race, which gets a twentieth of
    /// the budget or the last batch.
    pub(in crate::optimizer) fn race_slots(&self, count: usize) -> usize {
        let Some(left) = self.unspent() else { return 0 };
        (self.race_length() + count as u64)
            .saturating_sub(left)
            .min(self.race_length())
            .min(count as u64) as usize
    }

    pub(in crate::optimizer) fn race_length(&self) -> u64 {
        let wanted = self.is_noisy() != Some(false) && self.settings.uses(Ingredient::Race);
        let budget = self.settings.budget.filter(|_| wanted).unwrap_or(0);
        (budget / 20).clamp(3, 48).max(self.settings.n_par.min(64) as u64).min(budget / 5)
    }

    /// The share of slots that repeat a leader while the search goes on.
    pub(super) fn probe_share(&self) -> f64 {
        match self.is_noisy() {
            None => 1.0 / 6.0,
            // With no known end there is no closing race, so the leader must always have repeats.
            Some(true) if self.probes_wanted() > 0 || self.settings.budget.is_none() => 1.0 / 12.0,
            Some(_) => 0.0,
        }
    }

    /// How many more repeats it takes to know whether there is noise, or else how much.
    fn probes_wanted(&self) -> usize {
        let enough =
            if self.is_noisy().is_none() { self.proof_of_determinism() } else { ENOUGH_PROBES };
        let pending = self.pending().iter().filter(|trial| trial.phase == Phase::Repeat).count();
        enough.saturating_sub(self.ledger.repeat_count() + pending)
    }
}

impl Proposer<'_> {
    pub(super) fn probe_noise(&mut self, model: &Model, slots: usize) {
        let (wanted, leaders) = (
            self.optimizer.probes_wanted(),
            model.ranking.iter().map(|&site| &model.sites[site].point),
        );
        let points: Vec<&Point> = match self.optimizer.is_noisy() {
            _ if wanted > 0 => leaders
                .filter(|point| self.batch.evaluations_of(point) == 1)
                .take(slots.min(wanted))
                .collect(),
            Some(true) => leaders.take(slots).collect(),
            _ => Vec::new(),
        };
        points.into_iter().for_each(|point| self.batch.repeat(point));
    }

    /// Hands out `slots` of the race. It is planned whole at its start: choosing again as results
    /// come in would keep the lucky ones, and bias the answer's estimate.
    pub(super) fn race(&mut self, model: &Model, slots: usize) {
        let optimizer = self.optimizer;
        if slots == 0 {
            self.race.clear();
        } else {
            if self.race.is_empty() {
                self.race = self.plan_race(model);
            }
            // A whole race would be wasted on an evaluator that may yet prove deterministic.
            let is_unknown = optimizer.is_noisy().is_none();
            let slots = if is_unknown { slots.min(optimizer.probes_wanted() + 1) } else { slots };
            for point in self.race.drain(..slots.min(self.race.len())) {
                let has_failed =
                    optimizer.ledger.site_at(&point).is_some_and(|site| site.loss().is_none());
                if !has_failed && !self.batch.offer_point(point.clone(), Phase::Search) {
                    self.batch.repeat(&point);
                }
            }
        }
    }

    /// The model's own minimum, which is the likeliest answer and so runs most, and its best sites.
    fn plan_race(&self, model: &Model) -> VecDeque<Point> {
        const MOST_RIVALS: usize = 4;
        let optimizer = self.optimizer;
        let length = optimizer.race_length().min(optimizer.unspent().unwrap_or_default()) as usize;
        let start = &model.sites[model.ranking[0]].place;
        let minimum =
            optimizer.space.decode(&self.minimum(model, start, &Bounds::whole(start.len())));
        let leaders = model.ranking.iter().map(|&site| &model.sites[site].point);
        let leaders: Vec<&Point> = leaders.take((length / 4).clamp(1, MOST_RIVALS)).collect();
        let lap = [&minimum, &minimum].into_iter().chain(leaders);
        lap.cycle().take(length).cloned().collect()
    }

    /// With no new point left, only the leaders of a noisy objective are worth more evaluations.
    pub(in crate::optimizer) fn settle_exhausted_space(&mut self) {
        const LEADERS: usize = 3;
        const EVALUATIONS_EACH: usize = 5;
        self.batch.withdraw_repeats();
        let wanted = match self.optimizer.is_noisy() {
            Some(false) => return,
            Some(true) => EVALUATIONS_EACH,
            None => 2,
        };
        for leader in self.optimizer.leaders(LEADERS) {
            (self.batch.evaluations_of(&leader.point)..wanted)
                .for_each(|_| self.batch.repeat(&leader.point));
        }
    }
}
