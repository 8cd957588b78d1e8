//! How long the fastest point takes, which is what `timeout_factor` multiplies.

use std::collections::HashMap;

use crate::measurement::{Measurement, Status};
use crate::optimizer::Criteria;
use crate::space::Point;

/// A point takes the median of its times, so that repeats outvote one freakishly fast result.
#[derive(Default)]
pub struct Pace {
    /// In ascending order, for each point that could be the answer.
    times: HashMap<Point, Vec<f64>>,
    fastest: Option<f64>,
}

impl Pace {
    /// Notes an evaluation whose objective is its wall time.
    pub fn note(&mut self, point: &Point, measurement: &Measurement, criteria: &Criteria) {
        let is_repeat = self.times.contains_key(point);
        let seconds = match measurement.status() {
            Status::Timeout if is_repeat => measurement.cost.seconds,
            _ if criteria.is_feasible(point, measurement) => measurement.objective(),
            _ => None,
        };
        let Some(seconds) = seconds else { return };
        let times = self.times.entry(point.clone()).or_default();
        times.insert(times.partition_point(|&time| time < seconds), seconds);
        self.fastest = if is_repeat {
            // Of two times the slower counts, since a limit that is too tight costs results.
            self.times.values().map(|times| times[times.len() / 2]).reduce(f64::min)
        } else {
            Some(self.fastest.map_or(seconds, |fastest| fastest.min(seconds)))
        };
    }

    /// `None` until there is a result.
    pub fn seconds(&self) -> Option<f64> {
        self.fastest
    }
}

/// Whether an attempt that was ended after `seconds` might have beaten `limit`.
pub fn was_cut_too_soon(seconds: f64, limit: f64) -> bool {
    /// More than the log's rounding of `seconds` could explain.
    const CLEARLY_LONGER: f64 = 1.1;
    CLEARLY_LONGER * seconds < limit
}
