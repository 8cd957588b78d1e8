//! `timeout_factor`: a time limit that follows the fastest result so far.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::time::Duration;

use crate::space::Point;

/// An attempt always gets this much longer than the fastest. Starting a process can take as long on
/// a busy machine, and ending it sooner would save nothing.
const SLACK_SECONDS: f64 = 0.1;

#[derive(Default)]
pub struct Cutoff {
    factor: Option<f64>,
    fastest_seconds: Cell<Option<f64>>,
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

    /// Notes a result that could be the answer.
    pub fn note(&self, seconds: f64) {
        self.fastest_seconds.update(|fastest| Some(fastest.unwrap_or(seconds).min(seconds)));
    }

    pub fn spare(&self, point: &Point) {
        if self.is_set() {
            self.spared.borrow_mut().insert(point.clone());
        }
    }

    /// For an attempt at `point`, as things stand.
    pub fn limit(&self, point: &Point) -> Option<Duration> {
        let fastest =
            self.fastest_seconds.get().filter(|_| !self.spared.borrow().contains(point))?;
        Duration::try_from_secs_f64((self.factor? * fastest).max(fastest + SLACK_SECONDS)).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_follows_the_fastest_and_passes_over_spared_points() {
        let [repeated, new] = [1.0, 2.0].map(|x| Point::from(vec![x]));
        let cutoff = Cutoff::new(Some(3.0));
        assert_eq!(cutoff.limit(&new), None);
        cutoff.note(2.0);
        cutoff.note(5.0);
        cutoff.spare(&repeated);
        assert_eq!(
            (cutoff.limit(&new), cutoff.limit(&repeated)),
            (Some(Duration::from_secs(6)), None)
        );
        cutoff.note(0.0);
        assert_eq!(cutoff.limit(&new), Some(Duration::from_millis(100)));
    }
}
