//! Every result so far, grouped by point. The order in which results arrive leaves no trace.

use std::collections::{BTreeMap, HashMap};

use super::{Goal, Observation, Phase};
use crate::numeric::stats;
use crate::space::{Point, Space};

/// How many of the latest, the best and the latest repeated sites a step may look at. They keep its
/// cost flat however long the run is.
const RECENT: usize = 1000;
const BEST: usize = 128;
const REPEATED: usize = 256;

/// One evaluated point, with all its results. NaN and infinity stop here.
#[derive(Debug)]
pub struct Site {
    pub point: Point,
    /// In the unit cube.
    pub place: Vec<f64>,
    /// Ids in ascending order, each with its loss, or `None` for a failure.
    results: Vec<(u64, Option<f64>)>,
}

impl Site {
    /// Of its first evaluation.
    pub fn id(&self) -> u64 {
        self.results[0].0
    }

    /// The same site with each of its losses changed.
    pub fn with_losses(&self, change: impl Fn(f64) -> f64) -> Self {
        let results = self.results.iter().map(|&(id, loss)| (id, loss.map(&change))).collect();
        Self { point: self.point.clone(), place: self.place.clone(), results }
    }

    /// Failures included.
    pub fn evaluations(&self) -> usize {
        self.results.len()
    }

    /// The id and loss of each successful evaluation.
    pub fn successes(&self) -> impl Iterator<Item = (u64, f64)> {
        self.results.iter().filter_map(|&(id, loss)| Some((id, loss?)))
    }

    pub fn losses(&self) -> Vec<f64> {
        self.successes().map(|(_, loss)| loss).collect()
    }

    /// The mean loss; `None` if no evaluation succeeded.
    pub fn loss(&self) -> Option<f64> {
        match self.results[..] {
            [(_, only)] => only,
            _ => Some(stats::mean(&self.losses())).filter(|mean| !mean.is_nan()),
        }
    }
}

pub struct Ledger {
    goal: Goal,
    /// In ascending order of id.
    observations: Vec<Observation>,
    /// For each observation, its index in `sites`.
    site_indices: Vec<usize>,
    sites: Vec<Site>,
    by_point: HashMap<Point, usize>,
    /// The loss and id of the best results, in that order.
    best: Vec<(f64, u64)>,
    /// The sites with several successes, by the id of the last.
    repeated: BTreeMap<u64, usize>,
    /// The successes beyond each site's first.
    repeat_count: usize,
    has_disagreement: bool,
}

impl Ledger {
    pub fn new(goal: Goal) -> Self {
        Self {
            goal,
            observations: Vec::new(),
            site_indices: Vec::new(),
            sites: Vec::new(),
            by_point: HashMap::new(),
            best: Vec::new(),
            repeated: BTreeMap::new(),
            repeat_count: 0,
            has_disagreement: false,
        }
    }

    pub fn record(&mut self, space: &Space, observation: Observation) {
        let (id, point) = (observation.trial.id, &observation.trial.point);
        let index = *self.by_point.entry(point.clone()).or_insert_with(|| {
            self.sites.push(Site {
                point: point.clone(),
                place: space.encode(point),
                results: Vec::new(),
            });
            self.sites.len() - 1
        });
        let loss = self.loss(&observation);
        // A row that was pasted twice is no evidence that the evaluator is deterministic.
        let is_copy = observation.trial.phase == Phase::Imported
            && self.sites[index].results.iter().any(|&(_, other)| other == loss);
        if !observation.is_excused && !is_copy {
            loss.into_iter().for_each(|loss| self.note_success(index, id, loss));
            let results = &mut self.sites[index].results;
            results.insert(results.partition_point(|&(other, _)| other < id), (id, loss));
        }
        let position = self.position(id);
        self.observations.insert(position, observation);
        self.site_indices.insert(position, index);
    }

    /// Before the result joins its site.
    fn note_success(&mut self, index: usize, id: u64, loss: f64) {
        self.best.insert(self.best.partition_point(|&other| other < (loss, id)), (loss, id));
        self.best.truncate(BEST);
        if let Some((last_id, last_loss)) = self.sites[index].successes().last() {
            self.repeated.remove(&last_id);
            self.repeated.insert(last_id.max(id), index);
            self.repeat_count += 1;
            self.has_disagreement |= loss != last_loss;
        }
    }

    /// Forgets that evaluation `id` failed at its point.
    pub fn excuse(&mut self, id: u64) {
        if self.get(id).is_some_and(|observation| self.loss(observation).is_none()) {
            let position = self.position(id);
            self.observations[position].is_excused = true;
            self.sites[self.site_indices[position]].results.retain(|&(other, _)| other != id);
        }
    }

    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    pub fn get(&self, id: u64) -> Option<&Observation> {
        self.observations.get(self.position(id)).filter(|observation| observation.trial.id == id)
    }

    fn loss(&self, observation: &Observation) -> Option<f64> {
        observation.measurement.objective().map(|value| self.goal.orient(value))
    }

    pub fn site_at(&self, point: &Point) -> Option<&Site> {
        self.by_point
            .get(point)
            .map(|&index| &self.sites[index])
            .filter(|site| !site.results.is_empty())
    }

    /// The sites that were first evaluated as `id` or later, in that order.
    pub fn sites_since(&self, id: u64) -> impl Iterator<Item = &Site> {
        let start = self.position(id);
        self.observations[start..].iter().zip(&self.site_indices[start..]).filter_map(
            |(observation, &index)| {
                let site = &self.sites[index];
                (site.results.first()?.0 == observation.trial.id).then_some(site)
            },
        )
    }

    /// The sites that still matter, in order of id: the latest, the best and the repeated.
    pub fn pool(&self) -> Vec<&Site> {
        let recent = &self.site_indices[self.site_indices.len().saturating_sub(RECENT)..];
        let best = self.best.iter().map(|&(_, id)| self.site_indices[self.position(id)]);
        let sites = recent.iter().copied().chain(best).map(|index| &self.sites[index]);
        let mut pool: Vec<&Site> =
            sites.filter(|site| !site.results.is_empty()).chain(self.repeated()).collect();
        pool.sort_by_key(|site| site.id());
        pool.dedup_by_key(|site| site.id());
        pool
    }

    pub fn best(&self) -> Option<&Observation> {
        self.get(self.best.first()?.1)
    }

    /// The sites that were repeated last, the latest first.
    pub fn repeated(&self) -> impl Iterator<Item = &Site> {
        self.repeated.values().rev().take(REPEATED).map(|&index| &self.sites[index])
    }

    pub fn repeat_count(&self) -> usize {
        self.repeat_count
    }

    /// Whether different points often share a loss, as rounded or counted ones do.
    pub fn is_coarse(&self) -> bool {
        let ties = self.best.windows(2).filter(|pair| pair[0].0 == pair[1].0).count();
        4 * ties.saturating_sub(self.repeat_count) >= self.best.len()
    }

    /// Whether any point has given two different losses.
    pub fn has_disagreement(&self) -> bool {
        self.has_disagreement
    }

    fn position(&self, id: u64) -> usize {
        self.observations.partition_point(|observation| observation.trial.id < id)
    }
}
