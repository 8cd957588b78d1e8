//! Where evaluations tend to fail. The paper has no failures, so this is an addition to it.

use super::rbf::Rbf;
use crate::numeric::stats;
use crate::optimizer::context::Context;
use crate::optimizer::history::subset;
use crate::optimizer::sampling::{Bounds, Candidates, Frame};

/// Enough to outline a failing region, at a cost that is small beside the surrogate's.
const MOST_POINTS: usize = 150;
/// The latest results, whose failures tighten the limit.
const RECENT: usize = 32;
/// How much likelier to fail than the typical success a position may be.
const TOLERATED_RISK: f64 = 0.25;
/// That tolerance falls to its least share as this share of the latest results fails.
const ALARMING_FAILURE_RATE: f64 = 0.25;
const LEAST_TOLERANCE: f64 = 0.15;

/// A regression of failure on position. Its cross-validation tells a region that fails from failures
/// that strike at random, which it smooths into a constant.
pub struct FailureRisk(Option<Regression>);

struct Regression {
    frame: Frame,
    rbf: Rbf,
    limit: f64,
}

impl FailureRisk {
    pub fn fit(context: Context) -> Self {
        Self(Regression::fit(context))
    }

    /// Drops the candidates that are likely to fail.
    pub fn screen(&self, candidates: &mut Candidates) {
        if let Some(Regression { frame, rbf, limit }) = &self.0 {
            let risks = rbf.predict(candidates.rows(), |axis, at| frame.coordinate(axis, at));
            candidates.retain(risks.into_iter().map(|risk| risk < *limit).collect());
        }
    }
}

impl Regression {
    /// `None` unless some points failed and some did not.
    fn fit(Context { space, history, .. }: Context) -> Option<Self> {
        let points = history.recent_points(MOST_POINTS);
        let failed: Vec<f64> = points.iter().map(|known| f64::from(known.has_failed())).collect();
        if !(failed.contains(&0.0) && failed.contains(&1.0)) {
            return None;
        }
        let frame = Frame::new(space, &Bounds::whole(space.dimension()));
        let rbf = Rbf::fit(frame.rows(&subset::positions(&points)), &failed, 0.0);
        let at_successes = rbf
            .fitted
            .iter()
            .zip(&failed)
            .filter(|&(_, &failed)| failed == 0.0)
            .map(|(&risk, _)| risk);
        // When the objective slopes into the failing region the search keeps testing its edge, so
        // each recent failure makes it keep further off.
        let lately = stats::mean(&failed[failed.len().saturating_sub(RECENT)..]);
        let limit = stats::median(at_successes.collect()).max(0.0)
            + TOLERATED_RISK * (1.0 - lately / ALARMING_FAILURE_RATE).max(LEAST_TOLERANCE);
        Some(Self { frame, rbf, limit })
    }
}
