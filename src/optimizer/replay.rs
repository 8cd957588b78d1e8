//! An optimizer from its results: with a saved state, or by living through them again.

use super::{Cycle, Observation, Optimizer, Phase, RawTrial, Settings, State};
use crate::space::{Point, Space};

/// In results and in iterations: a second or two of work.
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
        let points =
            state.pending.iter().map(|trial| &trial.point).chain(&state.queue).chain(&state.race);
        if !state.cycle.tree.is_sound(space.dimension())
            || !points.into_iter().all(|point| space.holds(point))
        {
            return None;
        }
        let mut optimizer = Self { state, ..Self::new(space, settings) };
        history.sort_by_key(|observation| observation.trial.id);
        for observation in history {
            let state = &mut optimizer.state;
            if observation.trial.id >= state.next_id {
                return None;
            }
            if let Ok(position) =
                state.pending.binary_search_by_key(&observation.trial.id, |trial| trial.id)
            {
                state.pending.remove(position);
                state.note_result(&observation.trial);
            }
            optimizer.ledger.record(&optimizer.space, observation);
        }
        let is_whole =
            optimizer.state.undigested.iter().all(|&id| optimizer.ledger.get(id).is_some());
        is_whole.then_some(optimizer)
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
        let imported =
            history.partition_point(|observation| observation.trial.phase == Phase::Imported);
        let (earlier, cycle) = history.split_at(restarts.last().copied().unwrap_or(imported));

        let mut optimizer = Self::new(space, settings);
        earlier.iter().for_each(|observation| optimizer.adopt(observation));
        if restarts.is_empty() {
            optimizer.state.queue.extend(try_first);
        } else {
            optimizer.state.completed_cycles = restarts.len() as u64;
            optimizer.state.cycle =
                Cycle::new(optimizer.state.next_id, &optimizer.space, &optimizer.settings);
        }
        optimizer.state.undigested.clear();
        let iterations = cycle.chunk_by(|a, b| a.trial.iteration == b.trial.iteration);
        if cycle.len() > LONGEST_REPLAY.0 || iterations.clone().count() > LONGEST_REPLAY.1 {
            cycle.iter().for_each(|observation| optimizer.adopt(observation));
            optimizer.state.cycle.has_design = true;
            optimizer.state.undigested.clear();
            return optimizer;
        }
        let mut iterations = iterations.peekable();
        while let Some(iteration) = iterations.next() {
            let end = iterations.peek().map(|next| next[0].trial.id);
            optimizer.ask_again(iteration, end);
            iteration.iter().for_each(|observation| optimizer.adopt(observation));
        }
        optimizer
    }

    /// Asks for what the run asked for when it began this iteration, whose ids stop short of `end`.
    fn ask_again(&mut self, iteration: &[Observation], end: Option<u64>) {
        let by_ids = end.map(|end| end.saturating_sub(self.state.next_id));
        let count = by_ids.or(self.unspent()).unwrap_or(u64::MAX).min(self.settings.n_par as u64);
        let before = self.state.clone();
        self.close_idle_iteration();
        let asked = self.ask(count as usize);
        // Repeats that the search would not have asked for were a confirmation.
        let is_extra = |Observation { trial, .. }: &Observation| {
            trial.phase == Phase::Repeat && !asked.contains(trial)
        };
        if iteration.iter().all(is_extra) {
            self.state = before;
        }
    }

    /// Records a logged result, in place of the pending trial that has its id or its point.
    fn adopt(&mut self, observation: &Observation) {
        let (state, logged) = (&mut self.state, &observation.trial);
        let is_twin = |trial: &RawTrial| {
            trial.point == logged.point
                && trial.phase != Phase::Repeat
                && logged.phase != Phase::Repeat
        };
        state.pending.retain(|trial| trial.id != logged.id && !is_twin(trial));
        state.next_id = state.next_id.max(logged.id.saturating_add(1));
        state.iteration = state.iteration.max(logged.iteration);
        state.note_result(logged);
        self.ledger.record(&self.space, observation.clone());
    }
}

/// The positions at which a design follows a search.
fn restarts(history: &[Observation]) -> Vec<usize> {
    let mut is_searching = false;
    let is_restart = |&position: &usize| match history[position].trial.phase {
        Phase::Design => std::mem::replace(&mut is_searching, false),
        phase => {
            is_searching |= phase == Phase::Search;
            false
        }
    };
    (0..history.len()).filter(is_restart).collect()
}
