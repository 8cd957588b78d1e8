//! What the dispatcher tells whoever shows the run's progress.

use std::time::Duration;

use crate::search::Tally;
use crate::search::{Answer, Search};
use crate::store::Row;

/// The state of a run, which can be shown even while its search is busy.
pub struct Overview {
    pub tally: Tally,
    pub elapsed_seconds: f64,
    pub running: usize,
    /// With early stopping, the step of each running evaluation that has made one.
    pub steps: Vec<u32>,
}

pub trait Progress {
    /// The search has been told of these rows.
    fn note_results(&mut self, search: &Search, rows: &[Row]);

    /// Whether the answer is worth working out now, for [`Self::note_answer`].
    fn wants_answer(&self, overview: &Overview) -> bool;

    fn note_answer(&mut self, overview: &Overview, answer: Option<Answer>, took: Duration);

    /// Called as time passes.
    fn refresh(&mut self, overview: &Overview);
}
