//! The optimizer's part of a checkpoint in format version 1.

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Point;
use crate::optimizer;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct State {
    next_id: u64,
    iteration: u64,
    handed_out_in_iteration: usize,
    pending: Vec<Trial>,
    undigested: Vec<u64>,
    queue: Vec<Point>,
    race: Vec<Point>,
    confirmed: Vec<Point>,
    completed_cycles: u64,
    cycle: Cycle,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Trial {
    id: u64,
    iteration: u64,
    phase: Phase,
    zoom: u32,
    point: Point,
}

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Phase {
    Design,
    Search,
    Repeat,
    Imported,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Cycle {
    first_id: u64,
    has_design: bool,
    tree: Tree,
    /// Where the models' last fits ended. The next fit finds that again from the results.
    #[serde(rename = "memories")]
    _memories: IgnoredAny,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Tree {
    nodes: Vec<Node>,
    current: usize,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Node {
    parent: Option<usize>,
    depth: u32,
    bounds: Bounds,
    schedule: Schedule,
    beta: f64,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Bounds {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Schedule {
    gamma: f64,
    p: f64,
    sigma: f64,
    stalls: usize,
}

/// The optimizer's fields are its own, so the state is rebuilt through its stored form.
impl From<State> for optimizer::State {
    fn from(old: State) -> Self {
        let current = json!({
            "trials": {
                "last_id": old.next_id.saturating_sub(1),
                "iteration": old.iteration,
                "handed_out_in_iteration": old.handed_out_in_iteration,
                "pending": old.pending,
            },
            "queue": old.queue,
            "confirmed": old.confirmed,
            "cycle": {
                "number": old.completed_cycles,
                "first_id": old.cycle.first_id,
                "has_design": old.cycle.has_design,
                "tree": old.cycle.tree,
                "new_results": old.undigested,
            },
            "adaptive": { "race": old.race },
        });
        serde_json::from_value(current).expect("every state of version 1 has a current form")
    }
}
