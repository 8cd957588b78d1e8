//! What a history keeps beside its points, over instances.

use super::{History, KnownPoint, Observation, Outcome, Phase, Run, Summary};
use crate::space::{Point, Space};

/// The evaluations on one training instance.
#[derive(Clone, Copy, Default)]
pub struct InstanceTally {
    successes: u32,
    failures: u32,
}

impl History {
    /// Counts `run` on its instance, or with a `change` of −1 takes it back.
    pub(super) fn tally_instance(&mut self, run: &Run, change: i32) {
        let Some(instance) = run.instance else { return };
        let tally = &mut self.instance_tallies[instance as usize];
        let count = if run.has_succeeded() { &mut tally.successes } else { &mut tally.failures };
        *count = count.saturating_add_signed(change);
        if tally.successes == 0 && tally.failures > 0 {
            self.unsolved.insert(instance);
        } else {
            self.unsolved.remove(&instance);
        }
    }

    /// The training instances, in the order in which they come into use.
    pub fn instance_order(&self) -> &[u32] {
        &self.instance_order
    }

    /// Whether some point has succeeded on it.
    pub fn is_solved(&self, instance: u32) -> bool {
        self.instance_tallies[instance as usize].successes > 0
    }

    pub fn failures_on(&self, instance: u32) -> usize {
        self.instance_tallies[instance as usize].failures as usize
    }

    pub fn failure_rate_on(&self, instance: u32) -> f64 {
        let InstanceTally { successes, failures } = self.instance_tallies[instance as usize];
        f64::from(failures) / f64::from((successes + failures).max(1))
    }

    /// The instances on which every point so far has failed.
    pub fn unsolved(&self) -> impl ExactSizeIterator<Item = u32> {
        self.unsolved.iter().copied()
    }

    /// How many instances an aggregate is over. Without a `failure_value` the unsolved are set aside.
    pub fn counted_instances(&self) -> usize {
        let is_priced =
            self.settings.instances.as_ref().is_some_and(|it| it.failure_value.is_some());
        self.instance_order.len() - if is_priced { 0 } else { self.unsolved.len() }
    }

    /// The results on test instances.
    pub fn tests(&self) -> impl Iterator<Item = &Observation> {
        self.test_ids.iter().filter_map(|&id| self.get(id))
    }

    pub fn first_id_of(&self, point: &Point) -> Option<u64> {
        Some(self.points[*self.by_point.get(point)?].first_id)
    }

    /// How many different points have been evaluated.
    pub fn point_count(&self) -> usize {
        self.points.len()
    }

    /// The [pool](Self::pool), the baseline, and the points of the evaluations `ids`.
    pub fn pool_with(&self, ids: &[u64]) -> Vec<&KnownPoint> {
        let ids = ids.iter().chain(&self.baseline_id);
        let mut pool = self.pool();
        pool.extend(ids.filter_map(|&id| self.at(&self.get(id)?.trial.point)));
        pool.sort_by_key(|known| known.id());
        pool.dedup_by_key(|known| known.id());
        pool
    }

    /// Adds a point whose one result is the estimate of its aggregate, or `None` if it has failed.
    /// `observation` is of its first evaluation, and must be later than all so far.
    pub fn record_summary(
        &mut self,
        space: &Space,
        observation: Observation,
        outcome: Option<Outcome>,
        summary: Summary,
    ) {
        let id = observation.trial.id;
        let index = self.index_of(space, &observation.trial.point);
        let lacks_objective = summary.outputs[..self.objectives()].iter().any(Option::is_none);
        let is_stand_in = summary.was_cut_short || lacks_objective;
        match outcome {
            Some(outcome) if is_stand_in => self.points[index].impute(id, Some(outcome)),
            outcome => self.add_result(index, Phase::Search, Run { id, instance: None, outcome }),
        }
        self.points[index].summary = Some(Box::new(summary));
        self.place(index, observation);
    }
}
