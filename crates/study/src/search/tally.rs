//! How many evaluations of each kind a search has had.

use crate::measurement::{Measurement, Status};
use crate::optimizer::Phase;

/// Running totals, so that no step has to read the whole history.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// Finished in this run; imported rows do not count.
    pub evaluations: u64,
    pub failed: u64,
    /// Those that were stopped early, and the steps that all the evaluations count as.
    pub stopped: u64,
    pub steps: u64,
    /// The sum of their durations.
    pub seconds: f64,
    pub imported: u64,
    /// On test instances, outside the budget.
    pub tests: u64,
    /// Among either kind: those that the user has withdrawn, and those that a change has left
    /// outside the space.
    pub discarded: u64,
    pub outside: u64,
}

impl Tally {
    pub(crate) fn count(&mut self, phase: Phase, measurement: &Measurement) {
        self.discarded += u64::from(measurement.status() == Status::Discarded);
        if phase == Phase::Imported {
            self.imported += 1;
        } else if phase == Phase::Test {
            self.tests += 1;
        } else {
            self.evaluations += 1;
            self.failed += u64::from(measurement.is_failure());
            self.stopped += u64::from(measurement.status() == Status::Stopped);
            self.seconds += measurement.cost.seconds.unwrap_or(0.0);
            self.steps += u64::from(measurement.cost.steps.unwrap_or(0));
        }
    }
}
