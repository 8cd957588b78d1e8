//! The losses that stand in for the results of evaluations that were stopped early.

use super::{History, KnownPoint, Outcome};
use crate::measurement::Status;
use crate::stopping::{self, TrialState};

impl History {
    /// Imputes the loss of each point that has only been stopped, from all the curves so far. One
    /// that gets none counts as never evaluated, since it was stopped on values that misled.
    pub fn impute_stopped(&mut self) {
        if self.totals.stopped == 0 {
            return;
        }
        let (offsets, curves): (Vec<usize>, Vec<_>) = (self.observations.iter().enumerate())
            .filter_map(|(offset, observation)| {
                Some((offset, observation.measurement.trial_curve()?))
            })
            .unzip();
        let estimates = stopping::estimates(&curves);
        for ((offset, trial), estimate) in offsets.into_iter().zip(&curves).zip(estimates) {
            if trial.state == TrialState::Stopped {
                let objective = trial.curve.config().objective;
                let outcome = estimate.map(|loss| Outcome::imputed(objective, loss));
                let id = self.observations[offset].trial.id;
                self.points[self.point_indices[offset]].impute(id, outcome);
            }
        }
    }

    /// The points whose one evaluation was stopped, the most promising first.
    pub fn only_stopped(&self) -> Vec<&KnownPoint> {
        let was_stopped = |known: &&KnownPoint| {
            self.get(known.id()).is_some_and(|it| it.measurement.status() == Status::Stopped)
        };
        let loss = |known: &KnownPoint| {
            (0..self.objectives()).find_map(|objective| known.mean(objective)).unwrap_or_default()
        };
        let mut points = Vec::from_iter(self.points_since(0).filter(was_stopped));
        points.sort_by(|a, b| loss(a).total_cmp(&loss(b)));
        points
    }
}
