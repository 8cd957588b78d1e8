//! Tells a broken evaluator from a bad region.

use std::collections::BTreeSet;

use crate::driver::Search;
use crate::optimizer::Phase;

/// Streaks are counted by id, not by arrival: crashes come back first, and would look like one.
pub struct Health {
    /// The failures that are not excused yet.
    failed: BTreeSet<u64>,
}

pub struct Breakdown {
    pub description: String,
    pub ids: Vec<u64>,
}

impl Health {
    pub fn of(search: &Search) -> Self {
        let own = search
            .optimizer
            .history()
            .iter()
            .filter(|observation| observation.trial.phase != Phase::Imported);
        Self {
            failed: own
                .filter(|observation| {
                    observation.measurement.objective().is_none() && !observation.is_excused
                })
                .map(|observation| observation.trial.id)
                .collect(),
        }
    }

    /// Notes a failure that `search` has been told of, and says whether it is one too many.
    pub fn note_failure(&mut self, id: u64, search: &Search) -> Option<Breakdown> {
        self.failed.insert(id);
        let first = (0..id).rev().find(|id| !self.failed.contains(id)).unwrap_or(0) + 1;
        let ids: Vec<u64> = (first..).take_while(|id| self.failed.contains(id)).collect();

        let run = &search.settings;
        // One failure alone says too little, so a batch of one is judged by its first three.
        let first_batch = if run.n_par == 1 { 3 } else { run.n_par };
        let never_worked = search.tally.failed == search.tally.evaluations
            && search.optimizer.pending().iter().all(|trial| trial.id > id);
        let description = if never_worked && (ids.len() >= first_batch || search.stop().is_some()) {
            "every evaluation so far has failed".to_owned()
        } else if ids.len() as u64 >= run.max_consecutive_failures {
            format!(
                "{} evaluations in a row have failed (the limit is max_consecutive_failures)",
                ids.len()
            )
        } else {
            return None;
        };
        Some(Breakdown { description, ids })
    }
}
