//! Limits on results, as a penalty in the loss.

use crate::numeric::stats;
use crate::optimizer::history::{History, KnownPoint};

/// A point that breaks the limits by v counts as max(loss, best) + spread · v / (v + v̄), where v̄ is
/// the median violation. So it never beats the best feasible point, and leads back to the limits.
pub struct Penalty {
    /// The least feasible loss, if there is one.
    best: Option<f64>,
    spread: f64,
    median_violation: f64,
}

impl Penalty {
    pub fn new(history: &History) -> Self {
        let pool = if history.constraints().is_empty() { Vec::new() } else { history.pool() };
        let (least, greatest) = stats::extremes(pool.iter().filter_map(|known| known.loss()));
        let violations = pool.iter().filter_map(|known| known.violation());
        let median = stats::median(violations.filter(|it| it.is_normal()).collect());
        let feasible =
            pool.iter().filter(|known| known.is_measured() && known.violation().is_none());
        Self {
            best: feasible.filter_map(|known| known.loss()).reduce(f64::min),
            spread: if greatest > least { greatest - least } else { 1.0 },
            median_violation: if median.is_nan() { 1.0 } else { median },
        }
    }

    /// Of the point's mean; `None` if it has failed.
    pub fn loss(&self, known: &KnownPoint) -> Option<f64> {
        Some(self.apply(known, known.loss()?))
    }

    /// The id and the loss of the point's first success.
    pub fn first_loss(&self, known: &KnownPoint) -> Option<(u64, f64)> {
        let (id, outcome) = known.successes().next()?;
        Some((id, self.apply(known, outcome.get(0)?)))
    }

    fn apply(&self, known: &KnownPoint, loss: f64) -> f64 {
        let Some(violation) = known.violation() else { return loss };
        let share = 1.0 - self.median_violation / (self.median_violation + violation);
        self.best.map_or(share, |best| (loss.max(best) + self.spread * share).min(f64::MAX))
    }
}
