//! Every result so far, grouped by point. The order in which results arrive leaves no trace.

use std::collections::HashMap;

use super::{Goal, Observation, Outcome};
use crate::numeric::stats;
use crate::space::{Point, Space};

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
}

impl Ledger {
    pub fn new(goal: Goal) -> Self {
        Self {
            goal,
            observations: Vec::new(),
            site_indices: Vec::new(),
            sites: Vec::new(),
            by_point: HashMap::new(),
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
        if observation.outcome != Outcome::Excused {
            let loss = self.loss(&observation);
            let results = &mut self.sites[index].results;
            results.insert(results.partition_point(|&(other, _)| other < id), (id, loss));
        }
        let position = self.position(id);
        self.observations.insert(position, observation);
        self.site_indices.insert(position, index);
    }

    /// Forgets that evaluation `id` failed at its point.
    pub fn excuse(&mut self, id: u64) {
        if self.get(id).is_some_and(|observation| self.loss(observation).is_none()) {
            let position = self.position(id);
            self.observations[position].outcome = Outcome::Excused;
            self.sites[self.site_indices[position]].results.retain(|&(other, _)| other != id);
        }
    }

    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    pub fn get(&self, id: u64) -> Option<&Observation> {
        self.observations.get(self.position(id)).filter(|observation| observation.trial.id == id)
    }

    pub fn loss(&self, observation: &Observation) -> Option<f64> {
        match observation.outcome {
            Outcome::Value(value) if value.is_finite() => Some(self.goal.orient(value)),
            _ => None,
        }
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

    fn position(&self, id: u64) -> usize {
        self.observations.partition_point(|observation| observation.trial.id < id)
    }
}
