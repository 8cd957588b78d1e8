//! Whether one point is better than another. Every claim of "better" goes through here.

use super::estimate::Estimate;
use super::pooling::standard_error;
use crate::numeric::stats;

/// The standard errors by which a difference is significant.
const SIGNIFICANT: f64 = 2.0;

/// By how much one point's loss is below another's.
#[derive(Clone, Copy, Debug)]
pub struct Difference {
    pub amount: f64,
    pub standard_error: f64,
    /// Whether the error can be trusted: it does not rest on a single result of the first point,
    /// which may have been picked for its luck.
    pub is_confirmed: bool,
}

impl Difference {
    /// Between a point and itself.
    pub const NONE: Self = Self { amount: 0.0, standard_error: 0.0, is_confirmed: true };

    /// An error that both estimates share, as that of a sample of instances, cancels.
    pub fn between(first: &Estimate, second: &Estimate) -> Self {
        Self {
            amount: second.mean - first.mean,
            standard_error: first.paired_error.hypot(second.paired_error),
            is_confirmed: first.is_replicated || first.is_exact,
        }
    }

    /// The paired t test of the `gains` on some instances; `None` of none.
    pub fn paired(gains: &[f64]) -> Option<Self> {
        let is_confirmed = gains.len() > 1;
        (!gains.is_empty()).then(|| Self {
            amount: stats::mean(gains),
            standard_error: if is_confirmed { standard_error(gains) } else { 0.0 },
            is_confirmed,
        })
    }

    /// Of a quantity from zero, as of a margin from its limit.
    pub fn above_zero(estimate: &Estimate) -> Self {
        let is_confirmed = estimate.is_replicated || estimate.is_exact;
        Self { amount: estimate.mean, standard_error: estimate.standard_error, is_confirmed }
    }

    /// By how much the second point is better than the first.
    pub fn reversed(self) -> Self {
        Self { amount: -self.amount, ..self }
    }

    pub fn confirmed_error(self) -> Option<f64> {
        self.is_confirmed.then_some(self.standard_error)
    }

    /// Whether the first point is better by more than noise explains.
    pub fn is_significant(self) -> bool {
        self.exceeds(SIGNIFICANT)
    }

    pub fn exceeds(self, standard_errors: f64) -> bool {
        self.amount > standard_errors * self.standard_error
    }
}
