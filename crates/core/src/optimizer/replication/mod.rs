//! The replication policy: which known points are evaluated again, and when.
//!
//! | Purpose | Points | When |
//! |---|---|---|
//! | The baseline's error bar | The baseline | Over the first half of the run |
//! | Measuring the noise | The best | Now and then; seldom once the evaluator proves deterministic |
//! | Measuring the whole front | Stopped points that the models put on it | At once |
//! | Judging a new limit | The best that lack its metric | Every other trial |
//! | The closing race | The finalists | As the budget, or the patience, runs out |
//! | An exhausted space | All of those, and the points that were stopped | When no new point is left |
//! | A confirmation | The best, and the baseline | When the user asks |
//!
//! Over instances, [`racing`] takes the place of all but the last.

mod contenders;
pub mod racing;
mod schedule;
mod unjudged;

use std::collections::{HashSet, VecDeque};

use serde::{Deserialize, Serialize};

use super::Phase;
use super::answer::Ranker;
use super::context::Context;
use super::history::{History, KnownPoint};
use super::models::{GaussianProcess, Surrogate};
use crate::space::Point;
use schedule::Race;

/// How many results a point of the front gets, and each of the best in an exhausted space.
const RESULTS_ON_THE_FRONT: usize = 3;
const RESULTS_WHEN_EXHAUSTED: usize = 5;
const POINTS_WHEN_EXHAUSTED: usize = 3;
/// A new point's first result does not count towards its estimate, and it may fail. So under noise a
/// race this short is left to known points.
const LONGEST_RACE_OF_KNOWN_POINTS: usize = 4;
/// A point is a finalist if it was repeated within this many trials of the last new point, or within
/// the race if that is longer.
const FINAL_TRIALS: u64 = 24;
/// Over instances a point is a finalist unless another has had this many times as many runs.
const RUNS_OF_THE_BEST_KNOWN: usize = 4;

/// What the policy carries from one proposal to the next.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Replication {
    /// What is left to hand out of the closing race. It is planned whole at its start: choosing again
    /// as results come in would keep the lucky ones, and bias the answer's estimate.
    race: VecDeque<Point>,
    /// The points of the latest confirmation, which lead until the search goes on.
    confirmed: Vec<Point>,
    /// Checkpoints of format versions 1 and 2 have only its points.
    #[serde(default)]
    confirmation: Option<Confirmation>,
    /// Over instances, the ids of the points that matter however old they are.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub elites: Vec<u64>,
}

/// What the user has asked to have repeated.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Confirmation {
    /// How many of the best points, and how many more evaluations of each.
    pub top: usize,
    pub repeats: usize,
    /// Of its first trial.
    pub first_id: u64,
}

/// What the policy needs to know of the search.
pub struct Standings<'a> {
    pub surrogate: Option<&'a Surrogate<'a>>,
    /// Finds the model's own minimum, which is the likeliest answer though it has not been evaluated.
    pub minimum: &'a dyn Fn() -> Option<Point>,
    /// The evaluations since the last gain, if `max_without_gain` is set.
    pub without_gain: Option<u64>,
    /// The slots that no repeat may take.
    pub reserved: usize,
}

/// The repeats of one proposal.
struct Repeats<'a> {
    context: Context<'a>,
    room: usize,
    points: Vec<Point>,
}

impl Replication {
    /// The points that should take some of the next `count` slots.
    pub fn due(&mut self, context: Context, standings: &Standings, count: usize) -> Vec<Point> {
        let mut repeats =
            Repeats { context, room: count.saturating_sub(standings.reserved), points: Vec::new() };
        if let Some(baseline) = context.baseline() {
            repeats.fill(&[&baseline.point], schedule::baseline_results_due(context, count), 1);
        }
        repeats.fill(&stopped_on_the_front(context, standings), 2, count.div_ceil(2));
        repeats.once(unjudged::promising(context), unjudged::slots(context, count));
        let Some(race) = Race::due(context, standings.without_gain, count) else {
            self.race.clear();
            self.probe(standings, schedule::probes_due(context, count), &mut repeats);
            return repeats.points;
        };
        if self.race.is_empty() {
            self.race = self.plan(context, standings, &race);
        }
        let mut slots = race.slots.min(repeats.room).min(self.race.len());
        if context.history.is_noisy().is_none() {
            // A whole race would be wasted on an evaluator that may yet prove deterministic.
            let is_new = |point: &Point| {
                context.history.at(point).is_none()
                    && context.pending.iter().all(|trial| trial.point != *point)
            };
            let new_points = usize::from(self.race.front().is_some_and(is_new));
            slots = slots.min(schedule::proof_wanted(context) + new_points);
        }
        let has_failed =
            |point: &Point| context.history.at(point).is_some_and(KnownPoint::has_failed);
        repeats.points.extend(self.race.drain(..slots).filter(|point| !has_failed(point)));
        repeats.points
    }

    /// The repeats that are still owed, for `count` slots that no new point can fill.
    pub fn when_exhausted(
        &self,
        context: Context,
        surrogate: Option<&Surrogate>,
        count: usize,
    ) -> Vec<Point> {
        let mut repeats = Repeats { context, room: count, points: Vec::new() };
        if let Some(baseline) = context.baseline() {
            repeats.fill(&[&baseline.point], schedule::baseline_results(context), count);
        }
        repeats.once(unjudged::promising(context), count);
        if schedule::wants_error_bars(context) {
            let mut best = self.best_points(context, surrogate);
            let results = match context.history.is_noisy() {
                Some(false) => 0,
                Some(true) if context.history.objectives() > 1 => RESULTS_ON_THE_FRONT,
                is_noisy => {
                    best.truncate(POINTS_WHEN_EXHAUSTED);
                    if is_noisy.is_some() { RESULTS_WHEN_EXHAUSTED } else { 2 }
                }
            };
            repeats.fill(&best, results, count);
        }
        // A stop saves steps for other points. With none left, those steps go to checking the stops.
        let mut stopped = context.history.only_stopped();
        if let Some(surrogate) = surrogate.filter(|_| context.settings.criteria.has_limits()) {
            // A curve says nothing of the limits, but the models do.
            let rank = |id| surrogate.ranked.iter().position(|known| known.id() == id);
            stopped.sort_by_cached_key(|known| rank(known.id()).unwrap_or(usize::MAX));
        }
        repeats.fill(&Vec::from_iter(stopped.into_iter().map(|known| &known.point)), 2, count);
        repeats.points
    }

    /// The points of one round of it: `points` and the baseline.
    pub fn confirm(
        &mut self,
        confirmation: Confirmation,
        points: Vec<Point>,
        baseline: Option<Point>,
    ) -> Vec<Point> {
        let mut round = points.clone();
        round.extend(baseline.filter(|baseline| !points.contains(baseline)));
        self.confirmed = points;
        self.confirmation = Some(confirmation);
        round
    }

    /// The id at which the latest confirmation began, if it was of this size and is still in force.
    pub fn confirming_since(&self, top: usize, repeats: usize) -> Option<u64> {
        match self.confirmation {
            _ if self.confirmed.is_empty() => None,
            Some(latest) => {
                (latest.top == top && latest.repeats == repeats).then_some(latest.first_id)
            }
            None => Some(0),
        }
    }

    pub fn end_confirmation(&mut self) {
        self.confirmed.clear();
        self.confirmation = None;
    }

    /// Whether a closing race has begun, and is not all handed out.
    pub fn is_racing(&self) -> bool {
        !self.race.is_empty()
    }

    /// The points that it has decided on and not yet handed out.
    pub fn planned(&self) -> impl Iterator<Item = &Point> {
        self.race.iter()
    }

    pub fn ranker<'a>(
        &self,
        context: Context<'a>,
        model: Option<&'a GaussianProcess<'a>>,
    ) -> Ranker<'a> {
        let history = context.history;
        let runs_of_a_finalist = runs_of_a_finalist(history);
        // Over instances the finalists make the whole front, which a confirmation must not narrow.
        let is_front = runs_of_a_finalist.is_some() && history.objectives() > 1;
        let is_confirmation = !self.confirmed.is_empty() && !is_front;
        let finalists: HashSet<u64> = if is_confirmation {
            self.confirmed
                .iter()
                .filter_map(|point| history.at(point))
                .map(KnownPoint::id)
                .collect()
        } else if let Some(least) = runs_of_a_finalist {
            let is_well_known = |known: &&KnownPoint| known.distinct_runs() >= least;
            history.points_since(0).filter(is_well_known).map(KnownPoint::id).collect()
        } else {
            let last_new =
                history.observations().iter().rfind(|it| it.trial.phase != Phase::Repeat);
            let window =
                if model.is_some() { schedule::race_length(context).max(FINAL_TRIALS) } else { 0 };
            let since = last_new.map_or(0, |it| it.trial.id.saturating_sub(window));
            // The baseline is repeated whatever its merit.
            let is_finalist = |known: &&KnownPoint| {
                !known.is_baseline() && known.successes().skip(1).any(|(id, _)| id > since)
            };
            history.repeated().filter(is_finalist).map(KnownPoint::id).collect()
        };
        Ranker { context, model, finalists, is_confirmation }
    }

    /// Until noise shows, and along a front, each probe takes another point. Otherwise they take the
    /// best; and after a proof of determinism, only if that has not been repeated.
    fn probe(&self, standings: &Standings, slots: usize, repeats: &mut Repeats) {
        if slots == 0 {
            return;
        }
        let context = repeats.context;
        let is_noisy = context.history.is_noisy();
        let surrogate = standings.surrogate.filter(|_| is_noisy != Some(false));
        let mut best = self.best_points(context, surrogate);
        let mut results = 2;
        if is_noisy.is_some() && context.history.objectives() == 1 {
            best.truncate(slots);
            if is_noisy == Some(true) {
                results = usize::MAX;
            }
        }
        repeats.fill(&best, results, slots);
    }

    fn plan(&self, context: Context, standings: &Standings, race: &Race) -> VecDeque<Point> {
        let best = self.best_points(context, standings.surrogate);
        if context.history.objectives() > 1 {
            let mut repeats = Repeats { context, room: race.length, points: Vec::new() };
            repeats.fill(&best, RESULTS_ON_THE_FRONT, race.length);
            return repeats.points.into();
        }
        let is_short =
            race.length <= LONGEST_RACE_OF_KNOWN_POINTS && context.history.is_noisy() == Some(true);
        let minimum = if is_short { None } else { (standings.minimum)() };
        let mut finalists = minimum.into_iter().chain(best.into_iter().cloned());
        // The likeliest answer runs twice in each lap.
        let mut lap =
            Vec::from_iter(finalists.next().into_iter().flat_map(|first| [first.clone(), first]));
        lap.extend(finalists.take(race.runners_up));
        lap.into_iter().cycle().take(race.length).collect()
    }

    /// The best points other than the baseline, which has repeats of its own. A front's ends come
    /// first: until both have repeats, the noise of large results would be charged to small ones.
    fn best_points<'a>(
        &self,
        context: Context<'a>,
        surrogate: Option<&Surrogate<'a>>,
    ) -> Vec<&'a Point> {
        let history = context.history;
        let is_feasible = |known: &&KnownPoint| {
            known.is_measured() && !known.is_unreliable() && known.violation().is_none()
        };
        let mut best = Vec::new();
        if history.objectives() > 1 {
            let feasible = Vec::from_iter(history.pool().into_iter().filter(is_feasible));
            best.extend((0..history.objectives()).filter_map(|objective| {
                let loss = |known: &KnownPoint| known.mean(objective).unwrap_or(f64::INFINITY);
                feasible.iter().copied().min_by(|a, b| loss(a).total_cmp(&loss(b)))
            }));
        } else if let Some(surrogate) = surrogate {
            best.extend(surrogate.ranked.iter().copied().filter(is_feasible));
        }
        if best.is_empty() || history.objectives() > 1 {
            best.extend(self.ranker(context, None).rank(history.pool()));
        }
        let mut seen = HashSet::new();
        best.retain(|known| !known.is_baseline() && seen.insert(known.id()));
        best.into_iter().map(|known| &known.point).collect()
    }
}

/// Over instances, the runs that it takes to be a finalist.
fn runs_of_a_finalist(history: &History) -> Option<usize> {
    history.points_since(0).next()?.summary()?;
    let feasible =
        history.points_since(0).filter(|it| it.may_be_answer() && it.violation().is_none());
    let most = feasible.map(KnownPoint::distinct_runs).max()?;
    Some(match history.objectives() {
        1 => most.div_ceil(RUNS_OF_THE_BEST_KNOWN).max(most.min(2)),
        _ => most.min(RESULTS_ON_THE_FRONT),
    })
}

/// A curve follows one objective, so a stop says nothing of the others. A stopped point that the
/// models put on the front is run in full, or that part of the front would never be measured.
fn stopped_on_the_front<'a>(context: Context<'a>, standings: &Standings) -> Vec<&'a Point> {
    match standings.surrogate {
        Some(surrogate)
            if context.history.objectives() > 1 && context.history.totals().stopped > 0 =>
        {
            let is_on_it = |known: &&KnownPoint| {
                surrogate.front.iter().any(|it| it.position == known.position)
            };
            context
                .history
                .only_stopped()
                .into_iter()
                .filter(is_on_it)
                .map(|known| &known.point)
                .collect()
        }
        _ => Vec::new(),
    }
}

impl Repeats<'_> {
    /// Gives one of `slots` to each of `points` in turn, unless it has one.
    fn once(&mut self, mut points: Vec<&Point>, slots: usize) {
        points.retain(|point| !self.points.contains(point));
        points.truncate(slots.min(self.room));
        self.room -= points.len();
        self.points.extend(points.into_iter().cloned());
    }

    /// Gives up to `slots` to `points`, each to the first with the fewest results, until all have
    /// `results`. Those that are awaited count.
    fn fill(&mut self, points: &[&Point], results: usize, slots: usize) {
        let mut counts = Vec::from_iter(points.iter().map(|&point| {
            let awaited = self.context.pending.iter().map(|trial| &trial.point).chain(&self.points);
            let known = self.context.history.at(point).map_or(0, KnownPoint::evaluations);
            known + awaited.filter(|&other| other == point).count()
        }));
        for _ in 0..slots.min(self.room) {
            let fewest = counts.iter_mut().zip(points).min_by_key(|(count, _)| **count);
            let Some((count, &point)) = fewest.filter(|(count, _)| **count < results) else {
                return;
            };
            *count += 1;
            self.room -= 1;
            self.points.push(point.clone());
        }
    }
}
