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

    /// It is a paired t test if the points share two blocks or more, since what a block adds to both
    /// then cancels. Otherwise the two estimates are independent.
    pub fn between(first: &Estimate, second: &Estimate) -> Self {
        let pairs = first
            .by_block
            .iter()
            .filter_map(|(block, loss)| Some(second.by_block.get(block)? - loss));
        let pairs = Vec::from_iter(pairs);
        if pairs.len() > 1 {
            let standard_error = standard_error(&pairs);
            return Self { amount: stats::mean(&pairs), standard_error, is_confirmed: true };
        }
        Self {
            amount: second.mean - first.mean,
            standard_error: first.standard_error.hypot(second.standard_error),
            is_confirmed: first.is_replicated || first.is_exact,
        }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::optimizer::Block;

    fn on_instances(first: u32, losses: [f64; 3]) -> Estimate {
        let blocks = (first..).map(|instance| Block { instance: Some(instance), seed: None });
        Estimate {
            mean: stats::mean(&losses),
            standard_error: standard_error(&losses),
            is_replicated: true,
            is_exact: false,
            by_block: blocks.zip(losses).collect(),
        }
    }

    #[test]
    fn a_small_steady_gain_shows_only_on_shared_blocks() {
        let fast = on_instances(0, [1.0, 50.0, 900.0]);
        let slow = [2.0, 51.1, 900.9];
        let paired = Difference::between(&fast, &on_instances(0, slow));
        assert!(paired.is_significant() && (paired.amount - 1.0).abs() < 1e-9, "{paired:?}");
        assert!(!Difference::between(&on_instances(0, slow), &fast).is_significant());
        assert!(!Difference::between(&fast, &on_instances(2, slow)).is_significant());
    }
}
