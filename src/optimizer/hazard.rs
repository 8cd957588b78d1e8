//! Where evaluations tend to fail.

use ndarray::ArrayView2;

use super::bounds::{Bounds, Frame};
use super::ledger::Site;
use super::rbf::Rbf;
use super::sample::Sample;
use crate::numeric::stats;
use crate::space::Space;

const MOST_SITES: usize = 150;
const RECENT: usize = 32;
/// How much likelier to fail than the typical success a place may be.
const TOLERATED_RISK: f64 = 0.25;

/// A regression of failure on place. Its cross-validation tells a region that fails from failures
/// that strike at random, which it smooths into a constant.
pub struct Hazard {
    frame: Frame,
    rbf: Rbf,
    limit: f64,
}

impl Hazard {
    /// `None` unless some of `sites` failed and some did not.
    pub fn fit(space: &Space, sites: Vec<&Site>) -> Option<Self> {
        let sample = Sample::recent(sites, MOST_SITES);
        let failed: Vec<f64> =
            sample.sites.iter().map(|site| f64::from(site.loss().is_none())).collect();
        if !(failed.contains(&0.0) && failed.contains(&1.0)) {
            return None;
        }
        let frame = Frame::new(space, &Bounds::whole(space.dimension()));
        let rbf = Rbf::fit(frame.rows(&sample.places()), &failed, 0.0);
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
            + TOLERATED_RISK * (1.0 - 4.0 * lately).max(0.15);
        Some(Self { frame, rbf, limit })
    }

    pub fn are_safe(&self, places: ArrayView2<f64>) -> Vec<bool> {
        let risks = self.rbf.predict(places, |axis, at| self.frame.coordinate(axis, at));
        risks.into_iter().map(|risk| risk < self.limit).collect()
    }
}
