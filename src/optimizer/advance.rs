//! What a round of results does to the search: lines 11 to 22 of the paper's Algorithm 1.

use rand::RngExt;

use super::sample::Sample;
use super::{Cycle, Draw, Optimizer};

impl Optimizer {
    /// Advances the search once for every `n_par` results, or for every pair when that is 1.
    pub fn digest(&mut self) {
        let round = self.settings.n_par.max(2);
        while self.state.undigested.len() >= round {
            let improved = self.is_improvement(round);
            let last_id = self.state.undigested[round - 1];
            self.state.undigested.drain(..round);
            self.advance(improved, last_id);
        }
    }

    /// Whether the first `round` undigested results beat all the digested ones in the box.
    fn is_improvement(&self, round: usize) -> bool {
        let (mut before, mut now) = (f64::INFINITY, f64::INFINITY);
        for (id, loss) in self.sites_in_box().into_iter().filter_map(|site| site.successes().next())
        {
            match self.state.undigested.binary_search(&id) {
                Ok(position) if position < round => now = now.min(loss),
                Ok(_) => {}
                Err(_) => before = before.min(loss),
            }
        }
        now < before
    }

    fn advance(&mut self, improved: bool, last_id: u64) {
        let (constants, node) = (&self.settings.constants, self.state.cycle.tree.node());
        let mut schedule = node.schedule.clone();
        if schedule.is_exploring() {
            schedule.thin(&node.bounds, &Sample { sites: self.sites_in_box() }.places());
        } else {
            schedule.judge(
                improved,
                constants.patience(self.space.dimension(), self.settings.n_par),
                constants,
            );
        }
        let is_critical = schedule.is_critical(constants);
        *self.state.cycle.tree.schedule_mut() = schedule;
        if is_critical {
            self.zoom_in();
        }
        if self.generator(Draw::ZoomOut, last_id).random::<f64>()
            < self.state.cycle.tree.node().beta
        {
            self.state.cycle.tree.zoom_out();
        }
    }

    /// Restarts instead if the child would be finer than the resolution.
    fn zoom_in(&mut self) {
        let Some(best) = self.fit_box().map(|(_, _, best)| best.to_vec()) else {
            return self.restart();
        };
        let constants = &self.settings.constants;
        self.state.cycle.tree.zoom_in(&self.space, &best, constants);
        if self.state.cycle.tree.node().is_resolved(
            &self.space,
            self.sites_in_box().len(),
            constants,
        ) {
            self.restart();
        }
    }

    fn restart(&mut self) {
        self.state.completed_cycles += 1;
        self.state.cycle = Cycle::new(self.state.next_id, &self.space, &self.settings);
        self.state.undigested.clear();
    }
}
