//! What the stopped curves would have come to.
//!
//! An early value is on another scale than a result, so only its rank is used: a curve that stood
//! third among those that went on from its rung is given the third best of their results. Rungs
//! are taken from the last to the first, so that those results may be estimates themselves.

use super::rule::outlook;
use super::trust::Trust;
use super::{Fate, Peer};

/// A rung keeps its estimates on less trust than it takes to stop a curve there. Without them the
/// search would go back to the same poor places.
const LEAST_CORRELATION: f64 = 0.75;

/// For each peer that was stopped, a loss above the best result, unless its rung has since been
/// found to say nothing of results. `None` for the others.
pub fn estimates(peers: &[Peer]) -> Vec<Option<f64>> {
    let mut losses: Vec<Option<f64>> = peers.iter().map(Peer::result).collect();
    let Some(best) = losses.iter().flatten().copied().reduce(f64::min) else { return losses };
    let is_stopped = |peer: &Peer| peer.fate == Fate::Stopped;
    let rungs = peers.iter().map(|peer| peer.curve.rungs_reached()).max().unwrap_or(0);
    for rung in (0..rungs).rev() {
        if Trust::at(rung, peers).is_none_or(|trust| trust.correlation < LEAST_CORRELATION) {
            continue;
        }
        let known = peers.iter().zip(&losses);
        let map =
            QuantileMap::new(known.filter_map(|(peer, &loss)| Some((outlook(peer, rung)?, loss?))));
        for (peer, loss) in peers.iter().zip(&mut losses) {
            if is_stopped(peer) && peer.curve.rungs_reached() == rung + 1 {
                let estimate = outlook(peer, rung).map(|outlook| map.at(outlook));
                *loss = estimate.filter(|it| it.is_finite()).map(|it| it.max(best.next_up()));
            }
        }
    }
    peers.iter().zip(losses).map(|(peer, loss)| loss.filter(|_| is_stopped(peer))).collect()
}

/// The rising line through the pairs of equal rank in two samples.
struct QuantileMap {
    from: Vec<f64>,
    to: Vec<f64>,
}

impl QuantileMap {
    /// There must be at least one pair.
    fn new(pairs: impl Iterator<Item = (f64, f64)>) -> Self {
        let (mut from, mut to): (Vec<f64>, Vec<f64>) = pairs.unzip();
        from.sort_by(f64::total_cmp);
        to.sort_by(f64::total_cmp);
        Self { from, to }
    }

    /// Beyond the samples, it goes on with the slope from their first pair to their last.
    fn at(&self, value: f64) -> f64 {
        let (above, last) = (self.from.partition_point(|&from| from <= value), self.from.len() - 1);
        let (low, high) = if (1..=last).contains(&above) { (above - 1, above) } else { (0, last) };
        let width = self.from[high] - self.from[low];
        if width > 0.0 {
            self.to[low] + (self.to[high] - self.to[low]) * ((value - self.from[low]) / width)
        } else {
            self.to[high]
        }
    }
}
