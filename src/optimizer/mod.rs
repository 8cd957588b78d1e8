//! ProSRS as a pure value: ask it for points and tell it their results.
//!
//! It knows no files and no clocks. What it proposes depends only on its [`Settings`], its
//! [`State`] and the set of results so far, which is what lets a run resume exactly.

mod adaptive;
mod advance;
mod answer;
mod batch;
mod bounds;
mod candidates;
mod constants;
mod design;
mod hazard;
mod ledger;
mod model;
mod noise;
mod propose;
mod rbf;
mod replay;
mod sample;
mod schedule;
mod selection;
mod settings;
mod survey;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod tree;
mod trial;

use std::collections::VecDeque;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

pub use answer::Estimate;
pub use constants::Constants;
pub use design::latin_hypercube;
use ledger::{Ledger, Site};
pub use rbf::regress;
pub use settings::{Goal, Ingredient, Noise, Settings, Strategy};
pub use survey::Region;
use tree::Tree;
pub use trial::{Observation, Phase, RawTrial, UnknownTrial};

use crate::measurement::Measurement;
use crate::space::{Point, Space};

pub struct Optimizer {
    space: Space,
    settings: Settings,
    state: State,
    ledger: Ledger,
}

/// All that an optimizer knows beyond its results. It does not grow with the run.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct State {
    /// With the seed, this is also the generator's position: see [`Optimizer::generator`].
    next_id: u64,
    iteration: u64,
    handed_out_in_iteration: usize,
    pending: Vec<RawTrial>,
    /// The ids of the results that have not advanced the search yet.
    undigested: Vec<u64>,
    /// Points to hand out before any is searched for.
    queue: VecDeque<Point>,
    /// What is left to hand out of the closing race.
    race: VecDeque<Point>,
    /// The points of the latest confirmation, which lead until the search goes on.
    confirmed: Vec<Point>,
    completed_cycles: u64,
    cycle: Cycle,
}

/// The search from one design to the next restart.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
struct Cycle {
    first_id: u64,
    has_design: bool,
    tree: Tree,
    /// Of the adaptive strategy's models.
    memories: Option<adaptive::Memories>,
}

impl Cycle {
    fn new(first_id: u64, space: &Space, settings: &Settings) -> Self {
        Self {
            first_id,
            has_design: false,
            memories: None,
            tree: Tree::new(space.dimension(), &settings.constants),
        }
    }
}

/// What random numbers are drawn for.
#[derive(Clone, Copy)]
enum Draw {
    Design,
    Proposal,
    ZoomOut,
}

impl Optimizer {
    pub fn new(space: Space, settings: Settings) -> Self {
        let state = State {
            next_id: 1,
            iteration: 0,
            handed_out_in_iteration: 0,
            pending: Vec::new(),
            undigested: Vec::new(),
            queue: VecDeque::new(),
            race: VecDeque::new(),
            confirmed: Vec::new(),
            completed_cycles: 0,
            cycle: Cycle::new(1, &space, &settings),
        };
        Self { ledger: Ledger::new(settings.goal), space, settings, state }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    /// Every result, in order of id.
    pub fn history(&self) -> &[Observation] {
        self.ledger.observations()
    }

    /// The trials that await a result, in order of id.
    pub fn pending(&self) -> &[RawTrial] {
        &self.state.pending
    }

    /// The highest id that has been handed out.
    pub fn last_id(&self) -> u64 {
        self.state.next_id - 1
    }

    /// The iteration of the latest trial; 0 before the first.
    pub fn iteration(&self) -> u64 {
        self.state.iteration
    }

    /// How many more trials belong to the current iteration.
    pub fn room_in_iteration(&self) -> usize {
        match self.state.handed_out_in_iteration {
            0 => 0,
            handed_out => self.settings.n_par.saturating_sub(handed_out),
        }
    }

    pub fn completed_cycles(&self) -> u64 {
        self.state.completed_cycles
    }

    /// The depth in the zoom tree of the box that is being searched.
    pub fn zoom(&self) -> u32 {
        self.state.cycle.tree.node().depth
    }

    /// Adds a result from elsewhere, before the first [`Self::ask`].
    pub fn import(&mut self, point: Point, measurement: Measurement) -> RawTrial {
        let trial = RawTrial {
            id: self.state.next_id,
            iteration: 0,
            phase: Phase::Imported,
            zoom: 0,
            point,
        };
        self.state.next_id += 1;
        self.ledger.record(&self.space, Observation::new(trial.clone(), measurement));
        trial
    }

    /// Puts a point ahead of the design.
    pub fn try_first(&mut self, point: Point) {
        self.state.queue.push_back(point);
    }

    /// `count` trials, which keep clear of the pending ones; fewer only if the space is exhausted.
    pub fn ask(&mut self, count: usize) -> Vec<RawTrial> {
        self.digest();
        let points = if count == 0 { Vec::new() } else { self.propose(count) };
        if !points.is_empty() {
            self.state.confirmed.clear();
        }
        self.hand_out(points)
    }

    /// `repeats` more trials of each of the `top` leaders.
    pub fn ask_confirmation(&mut self, top: usize, repeats: usize) -> Vec<RawTrial> {
        self.close_idle_iteration();
        let leaders = self.leaders(top);
        self.state.confirmed = leaders.iter().map(|leader| leader.point.clone()).collect();
        let rounds = std::iter::repeat_n(&leaders, repeats).flatten();
        self.hand_out(rounds.map(|leader| (leader.point.clone(), Phase::Repeat)).collect())
    }

    pub fn tell(&mut self, id: u64, measurement: Measurement) -> Result<(), UnknownTrial> {
        let position =
            self.state.pending.iter().position(|trial| trial.id == id).ok_or(UnknownTrial(id))?;
        let trial = self.state.pending.remove(position);
        self.state.note_result(&trial);
        self.ledger.record(&self.space, Observation::new(trial, measurement));
        Ok(())
    }

    /// Stops these failures from counting against their points.
    pub fn excuse(&mut self, ids: &[u64]) {
        ids.iter().for_each(|&id| self.ledger.excuse(id));
    }

    /// Lets the next trial begin a new iteration, unless some of this one still await a result.
    pub fn close_idle_iteration(&mut self) {
        if self.state.pending.is_empty() {
            self.state.handed_out_in_iteration = 0;
        }
    }

    fn hand_out(&mut self, points: Vec<(Point, Phase)>) -> Vec<RawTrial> {
        let (zoom, state) = (self.zoom(), &mut self.state);
        let already_pending = state.pending.len();
        for (point, phase) in points {
            if !(1..self.settings.n_par).contains(&state.handed_out_in_iteration) {
                (state.iteration, state.handed_out_in_iteration) = (state.iteration + 1, 0);
            }
            state.pending.push(RawTrial {
                id: state.next_id,
                iteration: state.iteration,
                phase,
                zoom,
                point,
            });
            state.handed_out_in_iteration += 1;
            state.next_id += 1;
        }
        state.pending[already_pending..].to_vec()
    }

    /// How many trials have been handed out, which is what a budget counts.
    fn spent(&self) -> u64 {
        let imported = self
            .history()
            .partition_point(|observation| observation.trial.phase == Phase::Imported);
        (self.history().len() - imported + self.pending().len()) as u64
    }

    fn unspent(&self) -> Option<u64> {
        Some(self.settings.budget?.saturating_sub(self.spent()))
    }

    /// The sites of this cycle inside the box that is being searched.
    fn sites_in_box(&self) -> Vec<&Site> {
        let cycle = &self.state.cycle;
        self.ledger
            .sites_since(cycle.first_id)
            .filter(|site| cycle.tree.node().bounds.contains(&site.place))
            .collect()
    }

    /// Each step has a stream of its own, so it draws the same numbers however it was reached.
    fn generator(&self, draw: Draw, id: u64) -> ChaCha8Rng {
        let mut rng = ChaCha8Rng::seed_from_u64(self.settings.seed);
        rng.set_stream(id << 8 | draw as u64);
        rng
    }
}

impl State {
    fn note_result(&mut self, trial: &RawTrial) {
        if matches!(trial.phase, Phase::Search | Phase::Repeat) && trial.id >= self.cycle.first_id {
            self.undigested.insert(self.undigested.partition_point(|&id| id < trial.id), trial.id);
        }
    }
}
