//! Evaluations that were stopped early: the losses that stand in for their results, and what
//! they left unspent.

use super::History;
use crate::measurement::Status;
use crate::numeric::stats;
use crate::space::Point;
use crate::stopping::{self, TrialState};

impl History {
    /// Gives each point that has only been stopped its estimate from all the curves so far. One
    /// that has none counts as never evaluated, since it was stopped on values that misled.
    pub fn revise_estimates(&mut self) {
        if !self.has_stopped {
            return;
        }
        let (offsets, peers): (Vec<usize>, Vec<_>) = (self.observations.iter().enumerate())
            .filter_map(|(offset, observation)| {
                Some((offset, observation.measurement.trial_curve()?))
            })
            .unzip();
        let estimates = stopping::estimates(&peers);
        for ((offset, peer), estimate) in offsets.into_iter().zip(&peers).zip(estimates) {
            if peer.state == TrialState::Stopped {
                let id = self.observations[offset].trial.id;
                self.points[self.point_indices[offset]].set_estimate(id, estimate);
            }
        }
    }

    /// The points whose every evaluation was stopped, the most promising first.
    pub fn only_stopped(&self) -> Vec<&Point> {
        let mut is_unfinished = vec![None; self.points.len()];
        let counted = self.observations.iter().zip(&self.point_indices);
        for (observation, &index) in counted.filter(|(it, _)| !it.is_disregarded) {
            *is_unfinished[index].get_or_insert(true) &=
                observation.measurement.status() == Status::Stopped;
        }
        let points = self.points.iter().zip(is_unfinished).filter(|(_, it)| *it == Some(true));
        let mut ranked = Vec::from_iter(points.map(|(known, _)| known));
        ranked.retain(|known| !known.results.is_empty());
        ranked.sort_by_key(|known| known.id());
        let losses = Vec::from_iter(ranked.iter().map(|it| it.loss().unwrap_or(f64::INFINITY)));
        stats::ranking(&losses).into_iter().map(|rank| &ranked[rank].point).collect()
    }

    /// How many evaluations have a count of steps, and the sum of those.
    pub fn steps(&self) -> (u64, u64) {
        self.steps
    }
}
