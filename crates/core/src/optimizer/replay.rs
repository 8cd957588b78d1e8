//! An optimizer from its results: with a saved state, or by living through them again.

use super::paper::Cycle;
use super::{Observation, Optimizer, Phase, RawTrial, Settings, State};
use crate::space::{Point, Space};

/// The longest cycle that is replayed, in results and in iterations: a second or two of work.
const LONGEST_REPLAY: (usize, usize) = (1500, 300);

impl Optimizer {
    /// `history` may be ahead of `state` by the results of its pending trials. `None` if they
    /// disagree in any other way.
    pub fn restore(
        space: Space,
        settings: Settings,
        state: State,
        mut history: Vec<Observation>,
    ) -> Option<Self> {
        let pending = state.trials.pending.iter().map(|trial| &trial.point);
        let mut points = pending
            .chain(&state.search.queue)
            .chain(state.search.replication.planned())
            .chain(&state.search.enqueued);
        if !points.all(|point| space.holds(point)) {
            return None;
        }
        drop(points);
        let mut optimizer = Self { state, ..Self::new(space, settings) };
        history.sort_by_key(|observation| observation.trial.id);
        for observation in history {
            let state = &mut optimizer.state;
            if observation.trial.id > state.trials.last_id {
                return None;
            }
            state.finish(&observation.trial);
            optimizer.history.record(&optimizer.space, observation);
        }
        optimizer.history.impute_stopped();
        optimizer
            .state
            .search
            .cycle
            .is_sound(&optimizer.space, &optimizer.history)
            .then_some(optimizer)
    }

    /// Replays the last cycle, which is all that the state depends on. On the batch schedule that
    /// gives the very state that was lost, and trials without a result are pending again.
    ///
    /// A cycle too long to replay keeps its results, and is searched again from its root.
    pub fn rebuild(
        space: Space,
        settings: Settings,
        try_first: Vec<Point>,
        mut history: Vec<Observation>,
    ) -> Self {
        history.sort_by_key(|observation| observation.trial.id);
        let restarts = restarts(&history);
        let imported = history
            .iter()
            .take_while(|observation| observation.trial.phase == Phase::Imported)
            .count();
        let (earlier, cycle) = history.split_at(restarts.last().copied().unwrap_or(imported));

        let mut optimizer = Self::new(space, settings);
        optimizer.adopt_all(earlier);
        if restarts.is_empty() {
            optimizer.state.search.queue.extend(try_first);
        } else {
            let number = restarts.len() as u64;
            let first_id = optimizer.context().next_id;
            optimizer.state.search.cycle =
                Cycle::new(number, first_id, &optimizer.space, &optimizer.settings.constants);
        }
        optimizer.state.search.cycle.skip_new_results();
        let iterations = cycle.chunk_by(|a, b| a.trial.iteration == b.trial.iteration);
        if cycle.len() > LONGEST_REPLAY.0 || iterations.clone().count() > LONGEST_REPLAY.1 {
            optimizer.adopt_all(cycle);
            optimizer.state.search.cycle.has_design = true;
            optimizer.state.search.cycle.skip_new_results();
            return optimizer;
        }
        let mut iterations = iterations.peekable();
        while let Some(iteration) = iterations.next() {
            let end = iterations.peek().map(|next| next[0].trial.id);
            if !matches!(iteration[0].trial.phase, Phase::Imported | Phase::Test) {
                optimizer.ask_again(iteration, end);
            }
            optimizer.adopt_all(iteration);
        }
        optimizer
    }

    /// Asks for what the run asked for when it began this iteration, whose ids stop short of `end`.
    fn ask_again(&mut self, iteration: &[Observation], end: Option<u64>) {
        let by_ids = end.map(|end| end.saturating_sub(self.context().next_id));
        // `max_steps` never cuts an iteration short.
        let by_budget = self
            .settings
            .budget
            .planned_evaluations(self.settings.n_par)
            .map(|budget| budget.saturating_sub(self.progress().trials));
        let count = by_ids.or(by_budget).unwrap_or(u64::MAX).min(self.settings.n_par as u64);
        let before = self.state.clone();
        self.close_idle_iteration();
        let asked = self.ask(count as usize);
        // Repeats that the search would not have asked for were a confirmation.
        let trials = || iteration.iter().map(|observation| &observation.trial);
        let was_asked = |logged: &RawTrial| {
            asked.iter().any(|trial| RawTrial { cap: None, ..trial.clone() } == *logged)
        };
        if trials().all(|it| it.phase == Phase::Repeat) && !trials().all(was_asked) {
            self.state = before;
            self.aggregates.take();
        }
    }

    fn adopt_all(&mut self, observations: &[Observation]) {
        observations.iter().for_each(|observation| self.adopt(observation));
        self.history.impute_stopped();
    }

    /// Records a logged result, in place of the pending trial that has its id or its point.
    fn adopt(&mut self, observation: &Observation) {
        self.aggregates.take();
        let state = &mut self.state;
        let logged = &observation.trial;
        let is_twin = |trial: &RawTrial| {
            trial.point == logged.point
                && trial.phase != Phase::Repeat
                && !matches!(logged.phase, Phase::Repeat | Phase::Test)
        };
        state.trials.pending.retain(|trial| trial.id != logged.id && !is_twin(trial));
        state.trials.last_id = state.trials.last_id.max(logged.id);
        state.trials.iteration = state.trials.iteration.max(logged.iteration);
        state.search.cycle.note_result(logged);
        self.history.record(&self.space, observation.clone());
    }
}

/// The indices at which a design follows a search.
fn restarts(history: &[Observation]) -> Vec<usize> {
    let mut is_searching = false;
    let is_restart = |&index: &usize| match history[index].trial.phase {
        Phase::Design => std::mem::replace(&mut is_searching, false),
        phase => {
            is_searching |= phase == Phase::Search;
            false
        }
    };
    (0..history.len()).filter(is_restart).collect()
}
