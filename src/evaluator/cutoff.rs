//! `timeout_factor`: a time limit that follows the fastest point so far.

use std::cell::RefCell;
use std::collections::HashSet;
use std::time::Duration;

use crate::measurement::{Measurement, Status};
use crate::optimizer::{Criteria, RawTrial, time_allowed};
use crate::run::{Pace, was_cut_too_soon};
use crate::space::Point;

#[derive(Default)]
pub struct Cutoff {
    factor: Option<f64>,
    pace: RefCell<Pace>,
    /// The id and the seconds of each timeout that still counts against its point.
    timeouts: RefCell<Vec<(u64, f64)>>,
    /// Never cut short: the baseline, which the gain is measured from, and repeated points,
    /// since a mean without its slow results would flatter them.
    spared: RefCell<HashSet<Point>>,
}

impl Cutoff {
    pub fn new(factor: Option<f64>) -> Self {
        Self { factor, ..Self::default() }
    }

    pub fn is_set(&self) -> bool {
        self.factor.is_some()
    }

    pub fn note(&self, trial: &RawTrial, measurement: &Measurement, criteria: &Criteria) {
        if !self.is_set() {
            return;
        }
        self.pace.borrow_mut().note(&trial.point, measurement, criteria);
        if let (Status::Timeout, Some(seconds)) = (measurement.status(), measurement.cost.seconds) {
            self.timeouts.borrow_mut().push((trial.id, seconds));
        }
    }

    /// The timeouts that repeats have since shown to be premature. Each is given once.
    pub fn take_premature(&self) -> Vec<u64> {
        let Some(fastest) = self.pace.borrow().seconds() else { return Vec::new() };
        let mut timeouts = self.timeouts.borrow_mut();
        let premature = timeouts.extract_if(.., |(_, seconds)| was_cut_too_soon(*seconds, fastest));
        premature.map(|(id, _)| id).collect()
    }

    pub fn spare(&self, point: &Point) {
        if self.is_set() {
            self.spared.borrow_mut().insert(point.clone());
        }
    }

    /// For an attempt at `point`, as things stand.
    pub fn limit(&self, point: &Point) -> Option<Duration> {
        if self.spared.borrow().contains(point) {
            return None;
        }
        let fastest = self.pace.borrow().seconds()?;
        Duration::try_from_secs_f64(time_allowed(self.factor?, fastest)).ok()
    }
}
