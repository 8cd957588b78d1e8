//! Format version 1, and its migration to [version 2](super::v2).
//!
//! The types here are frozen. What version 2 left as it was is read by that version's types, since
//! it only added keys that may be absent.

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::v2::{self, Point, state};

pub use super::v2::{Manifest, Ticket};

/// `checkpoint.json`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    last_id: u64,
    trials: usize,
    elapsed_seconds: f64,
    optimizer_seconds: f64,
    exhausted: bool,
    optimizer: State,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct State {
    next_id: u64,
    iteration: u64,
    handed_out_in_iteration: usize,
    pending: Vec<state::Trial>,
    undigested: Vec<u64>,
    queue: Vec<Point>,
    race: Vec<Point>,
    confirmed: Vec<Point>,
    completed_cycles: u64,
    cycle: Cycle,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Cycle {
    first_id: u64,
    has_design: bool,
    tree: state::Tree,
    /// Fitted hyperparameters, which the next fit finds again from the results.
    #[serde(rename = "memories")]
    _memories: IgnoredAny,
}

impl From<Checkpoint> for v2::Checkpoint {
    fn from(old: Checkpoint) -> Self {
        Self {
            last_id: old.last_id,
            trials: old.trials,
            elapsed_seconds: old.elapsed_seconds,
            optimizer_seconds: old.optimizer_seconds,
            exhausted: old.exhausted,
            revision: 0,
            _log: None,
            optimizer: old.optimizer.into(),
        }
    }
}

impl From<State> for state::State {
    fn from(old: State) -> Self {
        Self {
            trials: state::Trials {
                last_id: old.next_id.saturating_sub(1),
                iteration: old.iteration,
                handed_out_in_iteration: old.handed_out_in_iteration,
                pending: old.pending,
            },
            queue: old.queue,
            confirmed: old.confirmed,
            cycle: state::Cycle {
                number: old.completed_cycles,
                first_id: old.cycle.first_id,
                revised_after: 0,
                has_design: old.cycle.has_design,
                tree: old.cycle.tree,
                new_results: old.undigested,
            },
            adaptive: state::Adaptive { race: old.race, _memories: None },
            _tradeoff: None,
            forecast: None,
        }
    }
}
