//! How well the early part of a curve has predicted the result, in this run.

use super::TrialCurve;
use crate::numeric::stats;

/// Fewer finished curves than this cannot show a correlation.
const FEWEST_CURVES: usize = 3;
/// Results count as tied if they differ by less than both these shares: of the best one's size, and
/// of their range. The order of networks that have all learnt nothing is no evidence.
const TIE_BY_SIZE: f64 = 1e-3;
const TIE_BY_RANGE: f64 = 0.05;

/// Spearman's rank correlation between the levels at one rung and the results, over the n finished
/// curves. Below, a and b are the centred ranks of the results and of the levels.
#[derive(Clone, Copy)]
pub struct RankCorrelation {
    /// a·b / a·a′, where a′ ranks the results without ties. So levels that are in the order of the
    /// results give 1 despite ties.
    pub coefficient: f64,
    /// a·b / √(|a|² |b|² / (n − 1)): standard deviations above what a random order would give.
    pub z_score: f64,
}

impl RankCorrelation {
    /// `None` while too few curves have finished, or they all tie.
    pub fn at(rung: usize, trials: &[TrialCurve]) -> Option<Self> {
        let pair = |trial: &TrialCurve| Some((trial.result()?, trial.level(rung)?));
        let (results, levels): (Vec<f64>, Vec<f64>) = trials.iter().filter_map(pair).unzip();
        let (best, worst) = stats::extremes(results.iter().copied());
        let tie = (TIE_BY_SIZE * best.abs()).min(TIE_BY_RANGE * (worst - best));
        let (by_result, by_level) = (centred_ranks(&results, tie), centred_ranks(&levels, 0.0));
        // The ranks are whole numbers, so these sums are exact in any order.
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let agreement = dot(&by_result, &by_level);
        let variance = dot(&by_result, &by_result) * dot(&by_level, &by_level);
        (results.len() >= FEWEST_CURVES && variance > 0.0).then(|| Self {
            coefficient: agreement / dot(&by_result, &centred_ranks(&results, 0.0)),
            z_score: agreement / (variance / (results.len() as f64 - 1.0)).sqrt(),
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
