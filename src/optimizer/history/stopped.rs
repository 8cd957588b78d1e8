//! Evaluations that were stopped early: the losses that stand in for their results, and what
//! they left unspent.

use super::History;
use crate::stopping::{self, Fate};

impl History {
    /// Gives each point that has only been stopped its estimate from all the curves so far. One
    /// that has none counts as never evaluated, since it was stopped on values that misled.
    pub fn revise_estimates(&mut self) {
        if !self.has_stopped {
            return;
        }
        let (offsets, peers): (Vec<usize>, Vec<_>) = (self.observations.iter().enumerate())
            .filter_map(|(offset, observation)| Some((offset, observation.measurement.as_peer()?)))
            .unzip();
        let estimates = stopping::estimates(&peers);
        for ((offset, peer), estimate) in offsets.into_iter().zip(&peers).zip(estimates) {
            if peer.fate == Fate::Stopped {
                let id = self.observations[offset].trial.id;
                self.points[self.point_indices[offset]].set_estimate(id, estimate);
            }
        }
    }

    /// How many evaluations have a count of steps, and the sum of those.
    pub fn steps(&self) -> (u64, u64) {
        self.steps
    }
}
