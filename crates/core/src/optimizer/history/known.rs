//! A point that has been evaluated.

use crate::numeric::stats;
use crate::space::Point;

/// One evaluated point, with all its results.
#[derive(Debug)]
pub struct KnownPoint {
    pub point: Point,
    /// Where it is in the unit cube.
    pub position: Vec<f64>,
    /// Ids in ascending order, each with its loss, or `None` for a failure.
    pub(super) results: Vec<(u64, Option<f64>)>,
    /// It was stopped early, and its one loss is only what it would probably have come to.
    pub(super) is_estimate: bool,
}

impl KnownPoint {
    /// The id of its first evaluation.
    pub fn id(&self) -> u64 {
        self.results[0].0
    }

    /// The same point with each of its losses changed.
    pub fn with_losses(&self, change: impl Fn(f64) -> f64) -> Self {
        let results = self.results.iter().map(|&(id, loss)| (id, loss.map(&change))).collect();
        Self { point: self.point.clone(), position: self.position.clone(), results, ..*self }
    }

    /// Such a point informs the models, but is neither repeated nor the answer.
    pub fn is_estimate(&self) -> bool {
        self.is_estimate
    }

    /// Replaces or removes its estimate, unless it has a true result.
    pub(super) fn set_estimate(&mut self, id: u64, loss: Option<f64>) {
        if self.is_estimate || self.results.is_empty() {
            self.results = loss.map(|loss| (id, Some(loss))).into_iter().collect();
            self.is_estimate = loss.is_some();
        }
    }

    /// How often it was evaluated, failures included.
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
