//! The test instances, which show whether a gain holds beyond the instances that it was found on.

use std::collections::{BTreeMap, HashSet};

use super::{Instances, shared_seed};
use crate::numeric::stats;
use crate::optimizer::answer::{Difference, Mean, standard_error};
use crate::optimizer::context::Context;
use crate::optimizer::{Block, Observation, Phase, Request};
use crate::space::Point;

/// Names the seeds of the test instances. No training instance is ever repeated so often.
const TEST_PASS: u64 = (1 << 14) - 1;

/// The test instances of a run.
pub struct Holdout<'a> {
    pub context: Context<'a>,
    pub instances: &'a Instances,
}

/// How a point did on them. They are a sample of the instances that it will meet, so its standard
/// error is that of a mean over them.
pub struct TestResult {
    /// One for each objective; `None` if it has no result.
    pub objectives: Vec<Option<Mean>>,
    pub failures: usize,
}

impl<'a> Holdout<'a> {
    /// The evaluations that `points` still lack, and that are not awaited.
    pub fn requests(&self, points: &[Point]) -> Vec<Request> {
        let Context { settings, pending, .. } = self.context;
        let awaited = pending.iter().filter(|trial| trial.phase == Phase::Test);
        let awaited = HashSet::<_>::from_iter(awaited.map(|it| (&it.point, it.block.instance)));
        let made = Vec::from_iter(points.iter().map(|point| self.results(point)));
        let mut requests = Vec::new();
        for instance in 0..self.instances.test {
            let seed = shared_seed(settings.seed, instance, TEST_PASS);
            let block = Block { instance: Some(instance), seed: Some(seed) };
            for (point, made) in points.iter().zip(&made) {
                if !made.contains_key(&instance) && !awaited.contains(&(point, block.instance)) {
                    requests.push(Request { block, ..Request::new(point.clone(), Phase::Test) });
                }
            }
        }
        requests
    }

    /// `None` until `point` has met every test instance.
    pub fn result(&self, point: &Point) -> Option<TestResult> {
        let results = self.results(point);
        let mean = |objective| {
            let values = Vec::from_iter(self.values(point, objective).into_values());
            let (value, slope) = self.instances.aggregate.back(stats::mean(&values));
            let standard_error = (values.len() > 1).then(|| standard_error(&values) * slope);
            (!values.is_empty()).then_some(Mean { value, standard_error })
        };
        (results.len() == self.instances.test as usize).then(|| TestResult {
            objectives: (0..self.context.history.objectives()).map(mean).collect(),
            failures: results.values().filter(|it| it.measurement.is_failure()).count(),
        })
    }

    /// By how much `first` is better than `second` in one objective. Instances on which `second` has
    /// no result are left out. If it has one where `first` has not, there is no gain to give.
    pub fn gain(&self, first: &Point, second: &Point, objective: usize) -> Option<Difference> {
        if first == second {
            return Some(Difference::NONE);
        }
        let (firsts, seconds) = (self.values(first, objective), self.values(second, objective));
        let own: Vec<f64> =
            seconds.keys().map(|it| firsts.get(it).copied()).collect::<Option<_>>()?;
        let other = Vec::from_iter(seconds.into_values());
        let (_, goal) = self.context.settings.criteria.objectives[objective];
        let gains = own.iter().zip(&other).map(|(own, other)| goal.orient(other - own));
        let paired = Difference::paired(&Vec::from_iter(gains))?;
        // Under a geometric mean the pairs give the logarithm of a ratio.
        let [own, other] = [own, other].map(|it| self.instances.aggregate.back(stats::mean(&it)));
        let amount = goal.orient(other.0 - own.0);
        let slope = if paired.amount == 0.0 { own.1 } else { (amount / paired.amount).abs() };
        Some(Difference { amount, standard_error: paired.standard_error * slope, ..paired })
    }

    /// By instance, on the scale on which the aggregate is a mean.
    fn values(&self, point: &Point, objective: usize) -> BTreeMap<u32, f64> {
        let Instances { aggregate, failure_value, .. } = *self.instances;
        let penalty = failure_value.filter(|&(index, _)| index == objective).map(|(_, it)| it);
        let value = |(instance, result): (u32, &Observation)| {
            let value = result.measurement.objective_at(objective).or(penalty)?;
            Some((instance, aggregate.forward(value)?))
        };
        self.results(point).into_iter().filter_map(value).collect()
    }

    /// A point that cannot be prepared has failed on every instance that it has no result on.
    fn results(&self, point: &Point) -> BTreeMap<u32, &'a Observation> {
        let tests = self.context.history.tests();
        let own = tests.filter(|it| it.trial.point == *point && !it.is_disregarded);
        let (unprepared, run): (Vec<_>, Vec<_>) = own.partition(|it| it.measurement.is_unprepared);
        let everywhere = |&failure| (0..self.instances.test).map(move |index| (index, failure));
        let run = run.into_iter().filter_map(|it| Some((it.trial.block.instance?, it)));
        unprepared.first().into_iter().flat_map(everywhere).chain(run).collect()
    }
}
