//! Every result so far, grouped by point. The order in which results arrive leaves no trace.

mod known;
mod noise;
mod stopped;
mod subset;

use std::collections::{BTreeMap, HashMap};

use super::{Criteria, Goal, Noise, Observation, Phase};
use crate::measurement::Status;
use crate::space::{Point, Space};

pub use known::KnownPoint;
pub use subset::{Subset, ratio};

/// How many of the latest, the best and the latest repeated points a step may look at. They keep its
/// cost flat however long the run is.
const RECENT: usize = 1000;
const BEST: usize = 128;
const REPEATED: usize = 256;

pub struct History {
    goal: Goal,
    criteria: Criteria,
    /// What the problem file says of the noise.
    declared_noise: Noise,
    /// How many repeats the run can afford for proving that there is none.
    affordable_repeats: usize,
    /// In ascending order of id.
    observations: Vec<Observation>,
    /// For each observation, its index in `points`.
    point_indices: Vec<usize>,
    points: Vec<KnownPoint>,
    by_point: HashMap<Point, usize>,
    /// The loss and id of the best results that meet the limits, in that order.
    best: Vec<(f64, u64)>,
    /// The points with several successes, by the id of the last.
    repeated: BTreeMap<u64, usize>,
    /// The successes beyond each point's first.
    repeat_count: usize,
    /// Whether any point has given two different results.
    has_disagreement: bool,
    /// Whether the loss is wall time.
    is_timed: bool,
    /// Whether the noise may be found to be a share of the loss, which needs a true zero.
    may_scale: bool,
    /// Whether any evaluation was stopped early.
    has_stopped: bool,
    /// See [`Self::steps`].
    steps: (u64, u64),
}

impl History {
    pub fn new(goal: Goal, declared_noise: Noise) -> Self {
        Self {
            goal,
            criteria: Criteria::default(),
            declared_noise,
            affordable_repeats: usize::MAX,
            observations: Vec::new(),
            point_indices: Vec::new(),
            points: Vec::new(),
            by_point: HashMap::new(),
            best: Vec::new(),
            repeated: BTreeMap::new(),
            repeat_count: 0,
            has_disagreement: false,
            is_timed: false,
            may_scale: false,
            has_stopped: false,
            steps: (0, 0),
        }
    }

    /// An empty history of a run in which these criteria count too.
    pub fn judged_by(self, criteria: Criteria) -> Self {
        Self { criteria, ..self }
    }

    /// An empty history of a run whose loss is wall time, or is not.
    pub fn timed(self, is_timed: bool) -> Self {
        Self { is_timed, ..self }
    }

    pub fn record(&mut self, space: &Space, observation: Observation) {
        let (id, point) = (observation.trial.id, &observation.trial.point);
        let index = *self.by_point.entry(point.clone()).or_insert_with(|| {
            self.points.push(KnownPoint {
                point: point.clone(),
                position: space.encode(point),
                results: Vec::new(),
                is_estimate: false,
            });
            self.points.len() - 1
        });
        let loss = self.loss(&observation);
        // A row that was pasted twice is no evidence that the evaluator is deterministic.
        let is_copy = observation.trial.phase == Phase::Imported
            && self.points[index].results.iter().any(|&(_, other)| other == loss);
        // A stopped evaluation has no metrics, so under limits it is steered round as a failure is.
        let is_stopped =
            observation.measurement.status() == Status::Stopped && self.criteria.is_plain();
        self.has_stopped |= is_stopped;
        if let Some(steps) = observation.measurement.cost.steps {
            self.steps = (self.steps.0 + 1, self.steps.1 + u64::from(steps));
        }
        if let Some(least) = self.least_loss(&observation) {
            self.points[index].set_estimate(id, Some(least));
        } else if !observation.is_disregarded && !is_copy && !is_stopped {
            self.points[index].set_estimate(id, None);
            loss.into_iter().for_each(|loss| self.note_success(index, &observation, loss));
            let results = &mut self.points[index].results;
            results.insert(results.partition_point(|&(other, _)| other < id), (id, loss));
        }
        let offset = self.offset(id);
        self.observations.insert(offset, observation);
        self.point_indices.insert(offset, index);
    }

    /// For a new point that timed out, where time is the loss. To the models it is then a slow
    /// point, from which they learn a slope, and not one that crashes.
    fn least_loss(&self, observation: &Observation) -> Option<f64> {
        let is_slow = self.is_timed
            && self.criteria.is_plain()
            && observation.measurement.status() == Status::Timeout
            && matches!(observation.trial.phase, Phase::Design | Phase::Search)
            && !observation.is_disregarded;
        observation.measurement.cost.seconds.filter(|_| is_slow)
    }

    /// Keeps the running totals. It must be called before the result joins its point.
    fn note_success(&mut self, index: usize, success: &Observation, loss: f64) {
        let (id, measurement) = (success.trial.id, &success.measurement);
        if self.criteria.is_feasible(&success.trial.point, measurement) {
            self.best.insert(self.best.partition_point(|&other| other < (loss, id)), (loss, id));
            self.best.truncate(BEST);
        }
        if let Some((last_id, last_loss)) = self.points[index].successes().last() {
            self.repeated.remove(&last_id);
            self.repeated.insert(last_id.max(id), index);
            self.repeat_count += 1;
            let differs = |last: &Observation| self.criteria.differ(&last.measurement, measurement);
            self.has_disagreement |= loss != last_loss || self.get(last_id).is_some_and(differs);
        }
    }

    /// Forgets that evaluation `id` failed at its point.
    pub fn disregard(&mut self, id: u64) {
        if self.get(id).is_some_and(|observation| self.loss(observation).is_none()) {
            let offset = self.offset(id);
            self.observations[offset].is_disregarded = true;
            self.points[self.point_indices[offset]].results.retain(|&(other, _)| other != id);
        }
    }

    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    pub fn get(&self, id: u64) -> Option<&Observation> {
        self.observations.get(self.offset(id)).filter(|observation| observation.trial.id == id)
    }

    fn loss(&self, observation: &Observation) -> Option<f64> {
        observation.measurement.objective().map(|value| self.goal.orient(value))
    }

    pub fn at(&self, point: &Point) -> Option<&KnownPoint> {
        self.by_point
            .get(point)
            .map(|&index| &self.points[index])
            .filter(|known| !known.results.is_empty())
    }

    /// The points that were first evaluated as `id` or later, in that order.
    pub fn points_since(&self, id: u64) -> impl Iterator<Item = &KnownPoint> {
        let start = self.offset(id);
        self.observations[start..].iter().zip(&self.point_indices[start..]).filter_map(
            |(observation, &index)| {
                let known = &self.points[index];
                (known.results.first()?.0 == observation.trial.id).then_some(known)
            },
        )
    }

    /// The points that still matter, in order of id: the latest, the best and the repeated.
    pub fn pool(&self) -> Vec<&KnownPoint> {
        let recent = &self.point_indices[self.point_indices.len().saturating_sub(RECENT)..];
        let best = self.best.iter().map(|&(_, id)| self.point_indices[self.offset(id)]);
        let points = recent.iter().copied().chain(best).map(|index| &self.points[index]);
        let mut pool: Vec<&KnownPoint> =
            points.filter(|known| !known.results.is_empty()).chain(self.repeated()).collect();
        pool.sort_by_key(|known| known.id());
        pool.dedup_by_key(|known| known.id());
        pool
    }

    pub fn best(&self) -> Option<&Observation> {
        self.get(self.best.first()?.1)
    }

    /// The points that were repeated last, the latest first.
    pub fn repeated(&self) -> impl Iterator<Item = &KnownPoint> {
        self.repeated.values().rev().take(REPEATED).map(|&index| &self.points[index])
    }

    pub fn repeat_count(&self) -> usize {
        self.repeat_count
    }

    /// The share of the best results that tie with another point's, as rounded or counted ones do.
    fn tied_share(&self) -> f64 {
        let ties = self.best.windows(2).filter(|pair| pair[0].0 == pair[1].0).count();
        ties.saturating_sub(self.repeat_count) as f64 / self.best.len().max(1) as f64
    }

    fn offset(&self, id: u64) -> usize {
        self.observations.partition_point(|observation| observation.trial.id < id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measurement::{Cost, Measurement};
    use crate::optimizer::RawTrial;
    use crate::space::{Domain, Parameter};

    #[test]
    fn a_timeout_is_a_slow_point_only_where_time_is_the_loss() {
        let parameter = Parameter { name: "x".to_owned(), domain: Domain::real(0.0, 1.0) };
        let (space, point) = (Space::new(vec![parameter], Vec::new()), Point::from(vec![0.5]));
        for (is_timed, loss) in [(true, Some(3.0)), (false, None)] {
            let mut history = History::new(Goal::Minimize, Noise::Auto).timed(is_timed);
            let cost = Cost { seconds: Some(3.0), ..Cost::default() };
            let trial = RawTrial {
                id: 1,
                iteration: 1,
                phase: Phase::Search,
                zoom: 0,
                point: point.clone(),
            };
            history
                .record(&space, Observation::new(trial, Measurement::timed_out().with_cost(cost)));
            let known = history.at(&point).unwrap();
            assert_eq!((known.loss(), known.is_estimate()), (loss, is_timed));
            assert!(history.best().is_none());
        }
    }
}
