//! Whether to stop a curve that has just reached a rung.

use super::trust::Trust;
use super::{Curve, Fate, Peer};

/// Below this correlation with the results, a rung's levels are not acted on. It is high, because
/// most parameters show early even where the one that makes a slow starter does not.
const LEAST_CORRELATION: f64 = 0.9;
/// Stopped curves may use this many steps for each step of the finished ones, times the square of
/// the correlation's significance.
const STAKE: f64 = 2.5;
/// The share of all curves that go on from a rung is this, over the share of the whole length that
/// the rung lies at. So every doubling of the steps costs about the same.
const KEPT_SHARE: f64 = 0.011;

/// Whether `curve` should end at the last rung that it has reached.
pub fn should_stop(curve: &Curve, peers: &[Peer]) -> bool {
    let (course, Some(rung)) = (curve.course(), curve.rungs_reached().checked_sub(1)) else {
        return false;
    };
    if curve.step_of(rung) < course.min_steps || curve.reached() >= course.steps {
        return false;
    }
    // Weak evidence may stake only a few steps. The curve that is let through then adds to it.
    let is_trusted = Trust::at(rung, peers).is_some_and(|trust| {
        trust.correlation >= LEAST_CORRELATION && stake(peers) <= STAKE * trust.significance.powi(2)
    });
    let this = Peer { curve, fate: Fate::Running };
    let ends = |peer: &Peer| Some((peer.result()?, peer.level(rung)?));
    let incumbent = peers.iter().filter_map(ends).reduce(|a, b| if b < a { b } else { a });
    let (Some((_, its_level)), Some(level)) = (incumbent, this.level(rung)) else {
        return false;
    };
    // A curve that is ahead of where the best one was goes on, however slow a starter that was.
    is_trusted && level >= its_level && is_outranked(this, rung, peers)
}

/// The steps of the stopped curves, for each step of the finished ones.
fn stake(peers: &[Peer]) -> f64 {
    let steps = |is_counted: fn(Fate) -> bool| {
        let counted = peers.iter().filter(|peer| is_counted(peer.fate));
        counted.map(|peer| f64::from(peer.curve.reached())).sum::<f64>()
    };
    steps(|fate| fate == Fate::Stopped) / steps(|fate| matches!(fate, Fate::Finished(_)))
}

/// Where a curve may hope to end, from its level and its trend at a rung.
pub fn outlook(peer: &Peer, rung: usize) -> Option<f64> {
    Some(peer.level(rung)? + peer.curve.trend(rung))
}

/// Whether too many curves were ahead at this rung, both by level and by outlook. The second
/// saves a slow starter.
fn is_outranked(this: Peer, rung: usize, peers: &[Peer]) -> bool {
    let ahead = |measure: fn(&Peer, usize) -> Option<f64>| {
        let own = measure(&this, rung);
        peers.iter().filter_map(|peer| measure(peer, rung)).filter(|&it| Some(it) <= own).count()
    };
    let progress = f64::from(this.curve.step_of(rung)) / f64::from(this.curve.course().steps);
    let kept = (KEPT_SHARE / progress * (peers.len() + 1) as f64).max(1.0);
    ahead(|peer, rung| peer.level(rung)).min(ahead(outlook)) as f64 >= kept
}
