//! The optimizer's part of a checkpoint in format version 2.

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Point;
use crate::optimizer;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct State {
    pub trials: Trials,
    pub queue: Vec<Point>,
    pub confirmed: Vec<Point>,
    pub cycle: Cycle,
    pub adaptive: Adaptive,
    /// Fitted hyperparameters, which the next fit finds again from the results.
    #[serde(rename = "tradeoff")]
    pub _tradeoff: Option<IgnoredAny>,
    pub forecast: Option<u64>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Trials {
    pub last_id: u64,
    pub iteration: u64,
    pub handed_out_in_iteration: usize,
    pub pending: Vec<Trial>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Trial {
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
    Baseline,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Adaptive {
    /// What is left to hand out of the closing race.
    pub race: Vec<Point>,
    /// Fitted hyperparameters, which the next fit finds again from the results.
    #[serde(rename = "memories")]
    pub _memories: Option<IgnoredAny>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Cycle {
    pub number: u64,
    pub first_id: u64,
    #[serde(default)]
    pub revised_after: u64,
    pub has_design: bool,
    pub tree: Tree,
    pub new_results: Vec<u64>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Tree {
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
            "trials": old.trials,
            "search": {
                "queue": old.queue,
                "enqueued": [],
                "cycle": old.cycle,
                "replication": { "race": old.adaptive.race, "confirmed": old.confirmed },
            },
            "forecast": old.forecast,
        });
        serde_json::from_value(current).expect("every state of version 2 has a current form")
    }
}
