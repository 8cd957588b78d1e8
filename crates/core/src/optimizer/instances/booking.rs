//! The instance, the seed and the cap of a point's next evaluation.

use std::collections::{BTreeMap, HashMap, HashSet};

use rand::Rng;
use rand::seq::IndexedRandom;

use super::{Aggregates, Instances, NEARLY_THE_TIMEOUT, shared_seed};
use crate::numeric::stats;
use crate::optimizer::context::Context;
use crate::optimizer::history::KnownPoint;
use crate::optimizer::{Block, Phase, Request, time_allowed};
use crate::space::Point;

/// The points that must fail on an instance before no other is sent there.
const TRIES_OF_AN_UNSOLVED_INSTANCE: usize = 5;
const POINTS_ON_A_FIRST_INSTANCE: usize = 4;
/// The weight of an instance on which points always fail, beside a typical one's of 1.
const WEIGHT_OF_FAILURES: f64 = 10.0;

/// The evaluations that are made, awaited or chosen.
pub struct Bookings<'a> {
    /// In which a trial is an evaluation.
    context: Context<'a>,
    instances: &'a Instances,
    aggregates: &'a Aggregates,
    /// The instances and seeds of each point that await a result, or are chosen.
    awaited: HashMap<Point, Vec<Block>>,
    /// How many of those there are on each instance.
    awaited_on: HashMap<u32, usize>,
    /// The point whose times set the caps.
    pub incumbent: Option<&'a Point>,
}

impl<'a> Bookings<'a> {
    pub fn new(context: Context<'a>, instances: &'a Instances, aggregates: &'a Aggregates) -> Self {
        let mut bookings = Self {
            context,
            instances,
            aggregates,
            awaited: HashMap::new(),
            awaited_on: HashMap::new(),
            incumbent: None,
        };
        let training = context.pending.iter().filter(|trial| trial.phase != Phase::Test);
        training.for_each(|trial| bookings.note(&trial.point, trial.block));
        bookings
    }

    fn note(&mut self, point: &Point, block: Block) {
        self.awaited.entry(point.clone()).or_default().push(block);
        if let Some(instance) = block.instance {
            *self.awaited_on.entry(instance).or_default() += 1;
        }
    }

    /// How many evaluations of `point` await a result, or are chosen.
    pub fn awaited(&self, point: &Point) -> usize {
        self.awaited.get(point).map_or(0, Vec::len)
    }

    /// How often `point` is booked on each instance that it has met.
    pub fn passes(&self, point: &Point) -> BTreeMap<u32, usize> {
        let made = self.context.history.at(point).into_iter().flat_map(KnownPoint::runs);
        let awaited = self.awaited.get(point).into_iter().flatten();
        let mut passes = BTreeMap::new();
        for instance in made.map(|run| run.instance).chain(awaited.map(|it| it.instance)).flatten()
        {
            *passes.entry(instance).or_default() += 1;
        }
        passes
    }

    /// An instance in use that `point` has not met. The likeliest are those that rule points out, and
    /// those on which points differ most, since they decide the mean (Neyman, 1934). It is drawn, so
    /// that neighbouring points meet different instances and the model does not learn the optimum of one.
    pub fn unmet(&self, point: &Point, rng: &mut impl Rng) -> Option<u32> {
        let passes = self.passes(point);
        let Aggregates { columns, scales, .. } = self.aggregates;
        let unmet = columns.iter().zip(scales).filter(|(it, _)| !passes.contains_key(it));
        let weight = |&(&instance, scale): &(&u32, &f64)| {
            let is_fatal = self.instances.failure_value.is_none();
            let risk = if is_fatal { self.context.history.failure_rate_on(instance) } else { 0.0 };
            scale.max(1e-9) + WEIGHT_OF_FAILURES * risk
        };
        Vec::from_iter(unmet).choose_weighted(rng, weight).ok().map(|&(&instance, _)| instance)
    }

    /// The instance on which another result of `point` would take most from the noise in its mean.
    pub fn worth_repeating(&self, point: &Point) -> Option<u32> {
        let repeatable = self.repeatable(point);
        let gain = |&(_, scale, passes): &(u32, f64, usize)| {
            scale * scale / (passes * (passes + 1)) as f64
        };
        stats::least(repeatable.iter().map(|it| -gain(it))).map(|index| repeatable[index].0)
    }

    /// For a noise probe: any instance that `point` has met least often, since only some may be noisy.
    pub fn to_probe(&self, point: &Point, rng: &mut impl Rng) -> Option<u32> {
        let mut repeatable = self.repeatable(point);
        let fewest = repeatable.iter().map(|&(.., passes)| passes).min()?;
        repeatable.retain(|&(.., passes)| passes == fewest);
        repeatable.choose(rng).map(|&(instance, ..)| instance)
    }

    /// The instances on which `point` has succeeded, each with its scale and the point's passes. A
    /// failure would probably come again, and may cost a whole `timeout`.
    fn repeatable(&self, point: &Point) -> Vec<(u32, f64, usize)> {
        let runs = self.context.history.at(point).into_iter().flat_map(KnownPoint::runs);
        let solved: HashSet<u32> =
            runs.filter(|run| run.has_succeeded()).filter_map(|run| run.instance).collect();
        let passes = self.passes(point);
        let Aggregates { columns, scales, .. } = self.aggregates;
        let columns = columns.iter().zip(scales).filter(|(instance, _)| solved.contains(instance));
        columns.map(|(instance, &scale)| (*instance, scale, passes[instance])).collect()
    }

    /// Among the first `count` of the random order, an instance that is not in use and that `point`
    /// could bring into use.
    pub fn unused(&self, point: &Point, count: usize) -> Option<u32> {
        let history = self.context.history;
        let passes = self.passes(point);
        let is_open = |instance: &&u32| {
            self.aggregates.columns.binary_search(instance).is_err()
                && !self.awaited_on.contains_key(instance)
                && !passes.contains_key(instance)
                && (history.is_solved(**instance) || history.failures_on(**instance) == 0)
        };
        history.instance_order().iter().take(count).find(is_open).copied()
    }

    /// An instance that is set aside, that too few points have tried, and that `point` has not.
    pub fn unsolved(&self, point: &Point) -> Option<u32> {
        let history = self.context.history;
        history.unsolved().find(|instance| {
            self.instances.failure_value.is_none()
                && history.failures_on(*instance) < TRIES_OF_AN_UNSOLVED_INSTANCE
                && !self.awaited_on.contains_key(instance)
                && !self.passes(point).contains_key(instance)
        })
    }

    /// For a point that has no result to compare. While no instance is in use, a few points share each,
    /// and one that has seen a failure is passed over, since it may be broken.
    pub fn first_instance(&self, point: &Point, rng: &mut impl Rng) -> Option<u32> {
        let history = self.context.history;
        let least_tried = || {
            let passes = self.passes(point);
            let order = history.instance_order().iter().filter(|it| !passes.contains_key(it));
            order.copied().min_by_key(|instance| {
                let awaited = self.awaited_on.get(instance).copied().unwrap_or(0);
                history.failures_on(*instance) + awaited / POINTS_ON_A_FIRST_INSTANCE
            })
        };
        self.unmet(point, rng).or_else(least_tried)
    }

    /// Books `point` on `instance`, with the first of the instance's seeds that it has not had.
    pub fn book(&mut self, point: &Point, instance: u32, phase: Phase) -> Request {
        let history = self.context.history;
        let made = history.at(point).into_iter().flat_map(KnownPoint::runs);
        let made = made.filter(|run| run.instance == Some(instance));
        let made = made.filter_map(|run| history.get(run.id)).map(|it| it.trial.block);
        let blocks = made.chain(self.awaited.get(point).into_iter().flatten().copied());
        let used: HashSet<u32> =
            blocks.filter(|it| it.instance == Some(instance)).filter_map(|it| it.seed).collect();
        let seeds =
            (0..=used.len() as u64).map(|it| shared_seed(self.context.settings.seed, instance, it));
        let seed = seeds.into_iter().find(|seed| !used.contains(seed));
        let block = Block { instance: Some(instance), seed };
        self.note(point, block);
        Request { point: point.clone(), phase, block, cap: None }
    }

    /// [`Self::book`], with the seconds after which the point has shown itself to be too slow.
    ///
    /// That is `timeout_factor` times the incumbent's time on the instance, and what the point has
    /// saved by the same rule on its earlier ones (Hutter et al., 2009). A solver's times scatter so
    /// widely that without the savings one unlucky instance would end nearly every race.
    pub fn book_capped(&mut self, point: &Point, instance: u32, phase: Phase) -> Request {
        Request { cap: self.cap(point, instance), ..self.book(point, instance, phase) }
    }

    fn cap(&self, point: &Point, instance: u32) -> Option<f64> {
        let factor = self.instances.cap_factor?;
        let incumbent = self.incumbent.filter(|&incumbent| incumbent != point)?;
        let known = self.context.history.at(point);
        if known.is_some_and(KnownPoint::is_baseline) {
            return None;
        }
        let mut times: BTreeMap<u32, Vec<f64>> = BTreeMap::new();
        for run in self.context.history.at(incumbent)?.runs() {
            if let Some((instance, time)) = run.instance.zip(run.loss(0)) {
                times.entry(instance).or_default().push(time);
            }
        }
        let allowance =
            |instance: u32| Some(time_allowed(factor, stats::mean(times.get(&instance)?)));
        let runs = known.into_iter().flat_map(KnownPoint::runs);
        let saved: f64 =
            runs.filter_map(|run| Some(allowance(run.instance?)? - run.loss(0)?)).sum();
        let cap = allowance(instance)? + saved.max(0.0);
        // One that is nearly `timeout` could not be told from that in the log.
        let latest = self.instances.timeout.unwrap_or(f64::MAX) * NEARLY_THE_TIMEOUT.powi(2);
        (cap < latest).then_some(cap)
    }
}
