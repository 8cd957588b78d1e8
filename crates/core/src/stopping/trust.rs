//! How well the early part of a curve has foretold the result, in this run.

use super::Peer;
use crate::numeric::stats;

/// Fewer finished curves than this cannot show a correlation.
const FEWEST_CURVES: usize = 3;
/// Results count as tied if they differ by less than both these shares: of the best one's size, and
/// of their range. The order of networks that have all learnt nothing is no evidence.
const TIE_BY_SIZE: f64 = 1e-3;
const TIE_BY_RANGE: f64 = 0.05;

/// How the levels at one rung agree with the results, over the finished curves.
#[derive(Clone, Copy)]
pub struct Trust {
    /// A rank correlation, scaled so that levels in the order of the results give 1 despite ties.
    pub correlation: f64,
    /// The same in standard deviations of what chance alone would give.
    pub significance: f64,
}

impl Trust {
    /// `None` while too few curves have finished, or they all tie.
    pub fn at(rung: usize, peers: &[Peer]) -> Option<Self> {
        let pair = |peer: &Peer| Some((peer.result()?, peer.level(rung)?));
        let (results, levels): (Vec<f64>, Vec<f64>) = peers.iter().filter_map(pair).unzip();
        let (best, worst) = stats::extremes(results.iter().copied());
        let tie = (TIE_BY_SIZE * best.abs()).min(TIE_BY_RANGE * (worst - best));
        let (by_result, by_level) = (centred_ranks(&results, tie), centred_ranks(&levels, 0.0));
        // The ranks are whole numbers, so these sums are exact in any order.
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let agreement = dot(&by_result, &by_level);
        let variance = dot(&by_result, &by_result) * dot(&by_level, &by_level);
        (results.len() >= FEWEST_CURVES && variance > 0.0).then(|| Self {
            correlation: agreement / dot(&by_result, &centred_ranks(&results, 0.0)),
            significance: agreement / (variance / (results.len() as f64 - 1.0)).sqrt(),
        })
    }
}

/// For each value, how many are below it less how many are above, by more than `tie`.
fn centred_ranks(values: &[f64], tie: f64) -> Vec<f64> {
    let sorted: Vec<f64> = stats::ranking(values).into_iter().map(|index| values[index]).collect();
    let rank = |&value: &f64| {
        let below = sorted.partition_point(|&other| value - other > tie);
        let above = sorted.len() - sorted.partition_point(|&other| other - value <= tie);
        below as f64 - above as f64
    };
    values.iter().map(rank).collect()
}
