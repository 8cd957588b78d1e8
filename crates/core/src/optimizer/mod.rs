//! The search as a pure value: ask it for points and tell it their results.
//!
//! It knows no files and no clocks. What it proposes depends only on its [`Settings`], its
//! [`State`] and the set of results so far, which is what lets a run resume exactly.
//!
//! | Part | Job |
//! |---|---|
//! | [`history`] | The results by point, and what they show of the noise |
//! | [`sampling`] | Boxes, designs, random candidates, and the batch that is being filled |
//! | [`models`] | The Gaussian process |
//! | [`paper`], [`adaptive`] | The two strategies, each a [`method::Method`] |
//! | [`tradeoff`], [`outcomes`] | `adaptive` with limits or several objectives, and their results |
//! | [`answer`] | Which point is best, and its error bar |
//! | [`baseline`], [`closing`], [`coverage`] | Trials that are owed under either strategy |

mod adaptive;
mod answer;
mod baseline;
mod closing;
mod coverage;
mod criteria;
mod gains;
mod history;
mod landscape;
mod method;
mod methods;
mod models;
mod outcomes;
mod paper;
mod propose;
mod replay;
mod revise;
mod sampling;
mod settings;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod tradeoff;
mod trial;
mod trials;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::measurement::Measurement;
use crate::space::{Point, Space};
use history::History;
use landscape::Landscape;
use method::{Context, Method};
use methods::Methods;
use paper::Cycle;
use trials::Trials;

pub use answer::{Estimate, Mean, Profile};
pub use baseline::Baseline;
pub use criteria::Criteria;
pub use paper::{Constants, Region, regress};
pub use sampling::latin_hypercube;
pub use settings::{Goal, Ingredient, Noise, Settings, Steps, Strategy};
pub use trial::{Observation, Phase, RawTrial, UnknownTrial};

pub struct Optimizer {
    space: Space,
    settings: Settings,
    state: State,
    history: History,
}

/// All that an optimizer knows beyond its results. It does not grow with the run.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct State {
    trials: Trials,
    /// Points to hand out before any is searched for.
    queue: VecDeque<Point>,
    /// The points of the latest confirmation, which lead until the search goes on.
    confirmed: Vec<Point>,
    cycle: Cycle,
    #[serde(flatten)]
    methods: Methods,
    /// See [`Optimizer::forecast`].
    #[serde(default)]
    forecast: Option<u64>,
}

impl Optimizer {
    pub fn new(space: Space, settings: Settings) -> Self {
        let state = State {
            trials: Trials::default(),
            queue: VecDeque::new(),
            confirmed: Vec::new(),
            cycle: Cycle::new(0, 1, &space, &settings.constants),
            methods: Methods::default(),
            forecast: None,
        };
        let history = History::new(settings.criteria.first_goal(), settings.noise)
            .for_budget(settings.whole_budget())
            .timed(settings.timed_objective.is_some())
            .judged_by(settings.criteria.clone());
        Self { history, space, settings, state }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    /// Every result, in order of id.
    pub fn history(&self) -> &[Observation] {
        self.history.observations()
    }

    /// The trials that await a result, in order of id.
    pub fn pending(&self) -> &[RawTrial] {
        &self.state.trials.pending
    }

    /// The highest id that has been handed out.
    pub fn last_id(&self) -> u64 {
        self.state.trials.last_id
    }

    /// The iteration of the latest trial; 0 before the first.
    pub fn iteration(&self) -> u64 {
        self.state.trials.iteration
    }

    /// How many more trials belong to the current iteration.
    pub fn room_in_iteration(&self) -> usize {
        self.state.trials.room_in_iteration(self.settings.n_par)
    }

    pub fn completed_cycles(&self) -> u64 {
        self.state.cycle.number
    }

    /// Whether its search zooms and restarts.
    pub fn zooms(&self) -> bool {
        self.method().zooms()
    }

    /// The depth in the zoom tree of the box that is being searched.
    pub fn zoom(&self) -> u32 {
        self.state.cycle.node().depth
    }

    /// This cycle's zoom tree, the root first.
    pub fn tree(&self) -> Vec<Region> {
        self.state.cycle.regions(&self.history)
    }

    /// Whether one point can give different results; `None` while that is unknown.
    pub fn is_noisy(&self) -> Option<bool> {
        self.history.is_noisy()
    }

    /// Whether it is proved that every feasible point has a result.
    pub fn has_exhausted_space(&self) -> bool {
        let mut points = self.space.feasible_points();
        points.all(|point| self.history.at(&point).is_some()) && points.is_complete()
    }

    /// The best `count` points, the answer first.
    pub fn leaders(&self, count: usize) -> Vec<Estimate> {
        let mut leaders =
            answer::leaders(self.context(), self.method().ranking(self.context()), count);
        baseline::promote(self.context(), &mut leaders);
        leaders
    }

    /// The user's own point, if the run began with one.
    pub fn baseline(&self) -> Option<Baseline> {
        Baseline::of(self.context())
    }

    /// Whether [`Settings::patience`] has run out.
    pub fn is_out_of_patience(&self) -> bool {
        self.settings
            .patience
            .is_some_and(|most| gains::evaluations_without(self.context()) >= most)
    }

    /// Every objective, metric and margin of each of `points`, which have all succeeded.
    pub fn profiles(&self, points: &[&Point]) -> Vec<Profile> {
        answer::profiles(self.context(), points)
    }

    /// The single best result that meets the limits, which noise flatters. With several objectives
    /// there is none.
    pub fn best_observation(&self) -> Option<Estimate> {
        answer::best_observation(&self.history)
            .filter(|_| !self.settings.criteria.has_several_objectives())
    }

    /// Results outside `range` count as on its edge, so that a few wild ones cannot shape it.
    pub fn landscape(&self, range: std::ops::RangeInclusive<f64>) -> Landscape<'_> {
        Landscape::new(self.context(), range)
    }

    /// Adds a result from elsewhere, before the first [`Self::ask`].
    pub fn import(&mut self, point: Point, measurement: Measurement) -> RawTrial {
        self.state.trials.last_id += 1;
        let trial =
            RawTrial { id: self.last_id(), iteration: 0, phase: Phase::Imported, zoom: 0, point };
        self.history.record(&self.space, Observation::new(trial.clone(), measurement));
        trial
    }

    /// Puts a point ahead of the design.
    pub fn try_first(&mut self, point: Point) {
        self.state.queue.push_back(point);
    }

    /// Tells it how many more trials there is time or other budget for, if that can be estimated.
    /// The estimate is part of the state, so a resumed run acts on the same one. A closing race is
    /// not put off once it has begun.
    pub fn forecast(&mut self, more: Option<u64>) {
        let context = self.context();
        let (spent, is_racing) = (context.spent(), self.method().is_racing());
        if !is_racing || context.unspent().is_none_or(|left| left == 0) {
            self.state.forecast = more.map(|more| spent.saturating_add(more));
        }
    }

    /// `count` trials, which keep clear of the pending ones; fewer only if no new point is found.
    pub fn ask(&mut self, count: usize) -> Vec<RawTrial> {
        self.advance();
        if count == 0 {
            return Vec::new();
        }
        if !self.state.cycle.has_design {
            let design = propose::design(self.context(), self.method(), self.state.queue.len());
            self.state.queue.extend(design);
            self.state.cycle.has_design = true;
        }
        let mut queue = std::mem::take(&mut self.state.queue);
        let points = self
            .with_method(|method, context| propose::propose(context, method, &mut queue, count));
        self.state.queue = queue;
        if !points.is_empty() {
            self.state.confirmed.clear();
        }
        self.hand_out(points)
    }

    /// `repeats` more trials of each of the `top` leaders, and of the baseline.
    pub fn ask_confirmation(&mut self, top: usize, repeats: usize) -> Vec<RawTrial> {
        self.close_idle_iteration();
        let leaders = self.leaders(top);
        self.state.confirmed = leaders.iter().map(|leader| leader.point.clone()).collect();
        let mut points = self.state.confirmed.clone();
        let own = self.baseline().and_then(|baseline| baseline.estimate).map(|own| own.point);
        points.extend(own.filter(|own| !self.state.confirmed.contains(own)));
        let rounds = std::iter::repeat_n(points, repeats).flatten();
        self.hand_out(rounds.map(|point| (point, Phase::Repeat)).collect())
    }

    pub fn tell(&mut self, id: u64, measurement: Measurement) -> Result<(), UnknownTrial> {
        let trial = self.state.trials.finish(id).ok_or(UnknownTrial(id))?;
        self.state.cycle.note_result(&trial);
        self.history.record(&self.space, Observation::new(trial, measurement));
        self.history.revise_estimates();
        Ok(())
    }

    /// Zooms and restarts as the results so far call for. [`Self::ask`] does this first.
    pub fn advance(&mut self) {
        if !self.zooms() {
            return self.state.cycle.skip_new_results();
        }
        if !self.state.cycle.has_round(&self.settings) {
            return;
        }
        let penalized = outcomes::penalized(self.context());
        while let Some(next) = Cycle::after_round(
            Context { history: penalized.as_ref().unwrap_or(&self.history), ..self.context() },
            self.method().variant(),
        ) {
            if next.number > self.state.cycle.number {
                self.with_method(|method, _| method.restart());
            }
            self.state.cycle = next;
        }
    }

    /// Stops these failures from counting against their points.
    pub fn disregard(&mut self, ids: &[u64]) {
        ids.iter().for_each(|&id| self.history.disregard(id));
        self.history.revise_estimates();
    }

    /// Lets the next trial begin a new iteration, unless some of this one still await a result.
    pub fn close_idle_iteration(&mut self) {
        self.state.trials.close_idle_iteration();
    }

    fn hand_out(&mut self, points: Vec<(Point, Phase)>) -> Vec<RawTrial> {
        let zoom = self.zoom();
        self.state.trials.hand_out(points, self.settings.n_par, zoom)
    }

    fn context(&self) -> Context<'_> {
        let State { trials, confirmed, cycle, forecast, .. } = &self.state;
        let (saved, by_steps) = self.savings();
        Context {
            space: &self.space,
            settings: &self.settings,
            history: &self.history,
            cycle,
            pending: &trials.pending,
            confirmed,
            budget: self.settings.budget.into_iter().chain(*forecast).chain(by_steps).min(),
            saved,
            next_id: trials.last_id.saturating_add(1),
        }
    }

    /// How many whole evaluations' worth of steps the trials so far leave unspent, and so how many
    /// trials `max_steps` comes to if all that follow are whole. Pending trials that may yet be
    /// stopped are taken to save the average.
    fn savings(&self) -> (u64, Option<u64>) {
        let Some(Steps { whole, budget }) = self.settings.steps else { return (0, None) };
        let ((ended, steps), whole) = (self.history.steps(), u64::from(whole));
        let stoppable = self.pending().iter().filter(|trial| trial.may_be_stopped()).count() as u64;
        let saved = (ended * whole).saturating_sub(steps);
        let saved = saved + saved / ended.max(1) * stoppable;
        (saved / whole, budget.map(|budget| budget.saturating_add(saved).div_ceil(whole)))
    }

    fn method(&self) -> &dyn Method {
        self.state.methods.in_use(&self.settings)
    }

    /// Takes a step in which the strategy may change what it remembers.
    fn with_method<T>(&mut self, step: impl FnOnce(&mut dyn Method, Context) -> T) -> T {
        let mut methods = std::mem::take(&mut self.state.methods);
        let result = step(methods.in_use_mut(&self.settings), self.context());
        self.state.methods = methods;
        result
    }
}
