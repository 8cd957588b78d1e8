//! How well the early part of a curve has foretold the result, in this run.

use super::Peer;
use crate::numeric::stats;

/// Fewer finished curves than this cannot show a correlation.
const FEWEST_CURVES: usize = 3;

/// The rank correlation between the levels at one rung and the results, over the finished curves.
#[derive(Clone, Copy)]
pub struct Trust {
    pub correlation: f64,
    pub curves: usize,
}

impl Trust {
    /// `None` while too few curves have finished.
    pub fn at(rung: usize, peers: &[Peer]) -> Option<Self> {
        let pair = |peer: &Peer| Some((peer.result()?, peer.level(rung)?));
        let (results, levels): (Vec<f64>, Vec<f64>) = peers.iter().filter_map(pair).unzip();
        let curves = results.len();
        (curves >= FEWEST_CURVES)
            .then(|| Self { correlation: rank_correlation(&levels, &results), curves })
    }

    /// The correlation in standard deviations of what chance alone would give.
    pub fn significance(self) -> f64 {
        self.correlation * (self.curves as f64 - 1.0).sqrt()
    }
}

/// Spearman's, with ties given their mean rank. It is 0 if either side is constant.
fn rank_correlation(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (centred_ranks(a), centred_ranks(b));
    // The ranks are whole numbers, so these sums are exact in any order.
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let scale = (dot(&a, &a) * dot(&b, &b)).sqrt();
    if scale > 0.0 { dot(&a, &b) / scale } else { 0.0 }
}

/// For each value, how many are below it less how many are above.
fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let sorted: Vec<f64> = stats::ranking(values).into_iter().map(|index| values[index]).collect();
    let rank = |value: &f64| {
        let below = sorted.partition_point(|other| other < value);
        let above = sorted.len() - sorted.partition_point(|other| other <= value);
        below as f64 - above as f64
    };
    values.iter().map(rank).collect()
}
