//! What an optimizer offers only over instances.

use super::context::Context;
use super::instances::{Aggregates, Holdout, Instances, TestResult};
use super::{Difference, Observation, Optimizer, Phase, Profile, RawTrial};
use crate::measurement::Measurement;
use crate::space::Point;

impl Optimizer {
    /// Up to `count` of the evaluations on test instances that the answer and the baseline lack.
    pub fn ask_tests(&mut self, count: usize) -> Vec<RawTrial> {
        let Some(holdout) = self.holdout() else { return Vec::new() };
        let mut requests = holdout.requests(&self.points_to_test());
        requests.truncate(count);
        self.close_idle_iteration();
        self.hand_out(requests)
    }

    /// Whether an evaluation on a test instance is awaited, or yet to be handed out.
    pub fn owes_tests(&self) -> bool {
        let is_owed = |holdout: Holdout| {
            self.points_to_test().iter().any(|point| holdout.result(point).is_none())
        };
        self.pending().iter().any(|trial| trial.phase == Phase::Test)
            || self.holdout().is_some_and(is_owed)
    }

    /// `None` until `point` has met every test instance.
    pub fn test_result(&self, point: &Point) -> Option<TestResult> {
        self.holdout()?.result(point)
    }

    /// By how much `first` is better than `second` on the test instances.
    pub fn test_gain(&self, first: &Point, second: &Point, objective: usize) -> Option<Difference> {
        self.holdout()?.gain(first, second, objective)
    }

    /// The training instances on which every point so far has failed, each with how many did.
    pub fn unsolved_instances(&self) -> Vec<(u32, usize)> {
        self.history.unsolved().map(|it| (it, self.history.failures_on(it))).collect()
    }

    /// How many instances an aggregate is over.
    pub fn counted_instances(&self) -> usize {
        self.history.counted_instances()
    }

    /// The id of the first evaluation of `point`, whether that has ended or not.
    pub fn first_id_of(&self, point: &Point) -> Option<u64> {
        let awaited = self.pending().iter().find(|trial| trial.point == *point);
        self.history.first_id_of(point).into_iter().chain(awaited.map(|trial| trial.id)).min()
    }

    /// Of every point that has not failed: its first trial, with the estimates of its aggregates as
    /// the result. It reads the whole history.
    pub fn all_aggregates(&self) -> Vec<Observation> {
        let Some(instances) = &self.settings.instances else { return Vec::new() };
        let history = Aggregates::new(self.context(), instances, &[]).history;
        let estimate = |first: &Observation| {
            let known = history.at(&first.trial.point)?;
            let goals = self.settings.criteria.objectives.iter().enumerate();
            let values = goals.map(|(index, (_, goal))| Some(goal.orient(known.mean(index)?)));
            let measurement = Measurement::of_all(values.collect::<Option<_>>()?);
            let metrics = first.measurement.metrics.clone();
            Some(Observation::new(first.trial.clone(), measurement.with_metrics(metrics)))
        };
        history.observations().iter().filter_map(estimate).collect()
    }

    pub(super) fn feasible_answer(&self) -> Option<Profile> {
        self.leaders(1).pop().filter(|answer| answer.is_feasible)
    }

    fn points_to_test(&self) -> Vec<Point> {
        let Some(answer) = self.feasible_answer() else {
            return Vec::new();
        };
        let baseline = self.baseline().and_then(|trial| self.profile(&trial.point));
        let baseline = baseline.map(|it| it.point).filter(|point| *point != answer.point);
        std::iter::once(answer.point).chain(baseline).collect()
    }

    fn holdout(&self) -> Option<Holdout<'_>> {
        let instances = self.settings.instances.as_ref().filter(|it| it.test > 0)?;
        Some(Holdout { context: self.context(), instances })
    }

    pub(super) fn over_instances(&self) -> Option<(&Instances, &Aggregates)> {
        let instances = self.settings.instances.as_ref()?;
        let elites = &self.state.search.replication.elites;
        let aggregates = || Aggregates::new(self.context(), instances, elites);
        Some((instances, self.aggregates.get_or_init(aggregates)))
    }

    /// In which a point has one objective, even over instances.
    pub(super) fn point_context(&self) -> Context<'_> {
        match self.over_instances() {
            Some((_, aggregates)) => aggregates.context(self.context()),
            None => self.context(),
        }
    }

    /// Before the budget or `max_without_gain` ends the run, if that is known. None are left to search
    /// once the answer seems to have reached `target`, since it must then be completed.
    pub(super) fn trials_left(&self) -> Option<u64> {
        let budget = &self.settings.budget;
        let goal = self.settings.criteria.first_goal();
        let seems_reached = |target: f64| {
            let answer = self.feasible_answer();
            answer.is_some_and(|it| goal.orient(it.objectives[0].value) <= goal.orient(target))
        };
        if budget.target.is_some_and(seems_reached) {
            return Some(0);
        }
        let awaited = self.pending().len() as u64;
        let patience = budget.without_gain.map(|most| {
            let left = most.saturating_sub(self.without_gain() + awaited);
            // A gain can put the end off again and again, so the race before it is short.
            if left > most / 4 { u64::MAX } else { left }
        });
        self.progress().trials_left().into_iter().chain(patience).min()
    }
}
