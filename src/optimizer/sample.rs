//! The sites that one model is fitted to, with their losses freed of units.

use super::bounds::Frame;
use super::ledger::Site;
use super::rbf::Rbf;
use crate::numeric::stats;

pub struct Sample<'a> {
    /// In evaluation order.
    pub sites: Vec<&'a Site>,
}

impl<'a> Sample<'a> {
    /// At most `cap` of `sites`, which keeps the cost of a fit flat however long a run is. The
    /// best half of the cap is kept whole, and the rest is spread evenly over time.
    pub fn new(mut sites: Vec<&'a Site>, cap: usize) -> Self {
        if sites.len() > cap {
            let losses: Vec<f64> =
                sites.iter().map(|site| site.loss().unwrap_or(f64::INFINITY)).collect();
            let mut order = stats::ranking(&losses);
            let mut others = order.split_off(cap / 2);
            others.sort_unstable();
            let room = cap - order.len();
            order.extend((0..room).map(|step| others[step * others.len() / room]));
            order.sort_unstable();
            sites = order.into_iter().map(|index| sites[index]).collect();
        }
        Self { sites }
    }

    pub fn places(&self) -> Vec<&'a [f64]> {
        self.sites.iter().map(|site| site.place.as_slice()).collect()
    }

    /// The least and the greatest loss.
    pub fn extremes(&self) -> (f64, f64) {
        stats::extremes(self.sites.iter().filter_map(|site| site.loss()))
    }

    /// The losses, from 0 for the best to 1 for the worst. A failure counts as the worst, which
    /// steers the search away from it.
    pub fn scaled_losses(&self) -> Vec<f64> {
        let (least, greatest) = self.extremes();
        let scaled = |loss: f64| if greatest > least { ratio(loss, least, greatest) } else { 0.0 };
        self.sites.iter().map(|site| site.loss().map_or(1.0, scaled)).collect()
    }

    pub fn rbf(&self, frame: &Frame, gamma: f64) -> Rbf {
        Rbf::fit(frame.rows(&self.places()), &self.scaled_losses(), gamma)
    }

    /// The successful site with the least of `fitted`: the paper's x*.
    pub fn best_by(&self, fitted: &[f64]) -> Option<&'a Site> {
        let successes = self.sites.iter().zip(fitted).filter(|(site, _)| site.loss().is_some());
        successes.min_by(|a, b| a.1.total_cmp(b.1)).map(|(site, _)| *site)
    }
}

/// Where `loss` lies on the scale from `zero` to `one`.
///
/// It is rounded to single precision, which erases the last-digit traces of the objective's units
/// and offset: the search would otherwise amplify them into another run.
pub fn ratio(loss: f64, zero: f64, one: f64) -> f64 {
    // Halved, so that no difference overflows.
    let exact = (loss / 2.0 - zero / 2.0) / (one / 2.0 - zero / 2.0).max(f64::MIN_POSITIVE);
    f64::from(exact.clamp(-1e30, 1e30) as f32)
}
