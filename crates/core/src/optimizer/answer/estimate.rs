//! What the results of one point say of a quantity's true value. No model has a part in it.

use std::collections::BTreeMap;

use crate::numeric::stats;
use crate::optimizer::Block;
use crate::optimizer::history::{History, KnownPoint};

/// The best of several finalists is still lucky, by about half a standard error on the benchmarks.
/// That is added to its error in quadrature.
const SELECTION_BIAS: f64 = 0.5;
/// Degrees of freedom at which a deviation is known to about a fifth.
const ENOUGH_FREEDOM: usize = 12;
/// The likelihood-ratio statistic above which the noise is taken to be a share of the value.
const PROOF_OF_PROPORTION: f64 = 4.0;

/// A number that each evaluation gives.
#[derive(Clone, Copy)]
pub enum Quantity<'a> {
    /// In the objective with this index.
    Loss(usize),
    /// By how much the limit with this index is met.
    Margin(usize),
    Metric(&'a str),
}

/// The estimate of one quantity at one point.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub mean: f64,
    /// For a single result it is the noise of other points; and 0 if none has been repeated.
    pub standard_error: f64,
    pub is_replicated: bool,
    /// The evaluator is known to be deterministic.
    pub is_exact: bool,
    /// The results that other points may share a block with.
    pub by_block: BTreeMap<Block, f64>,
}

/// Estimates one quantity, from each point's own results and the noise of all repeated points.
pub struct Estimator<'a> {
    history: &'a History,
    quantity: Quantity<'a>,
    /// The repeated points, in ascending order of mean.
    groups: Vec<Group>,
    is_noise_proportional: bool,
}

/// The results of one point.
struct Group {
    id: u64,
    mean: f64,
    /// The root of the sum of squared deviations from the mean.
    scatter: f64,
    freedom: usize,
}

impl<'a> Estimator<'a> {
    pub fn new(history: &'a History, quantity: Quantity<'a>) -> Self {
        let mut estimator =
            Self { history, quantity, groups: Vec::new(), is_noise_proportional: false };
        let mut groups =
            Vec::from_iter(history.repeated().filter_map(|known| estimator.group(known)));
        groups.sort_by(|a, b| a.mean.total_cmp(&b.mean));
        // A margin has no true zero.
        estimator.is_noise_proportional =
            !matches!(quantity, Quantity::Margin(_)) && is_proportional(&groups);
        Self { groups, ..estimator }
    }

    /// `None` if the point has given no value.
    ///
    /// A point is repeated because its first result was good, and so probably lucky: that one is left
    /// out. The baseline was not chosen for being good, so all its results count.
    pub fn estimate(&self, known: &KnownPoint) -> Option<Estimate> {
        let results = self.results(known);
        let is_replicated = results.len() > 1;
        let is_baseline = self.history.baseline().is_some_and(|trial| trial.point == known.point);
        let was_selected = is_replicated && !is_baseline;
        let values =
            Vec::from_iter(results.iter().skip(was_selected.into()).map(|&(_, value)| value));
        let (deviation, freedom) = self.noise(&self.group(known)?);
        let bias = if was_selected { SELECTION_BIAS } else { 0.0 };
        let blocks = results
            .iter()
            .filter_map(|&(id, value)| Some((self.history.get(id)?.trial.block, value)));
        Some(Estimate {
            mean: stats::mean(&values),
            standard_error: (standard_error(deviation, values.len(), freedom) * bias.hypot(1.0))
                .min(f64::MAX),
            is_replicated,
            is_exact: self.history.is_noisy() == Some(false),
            by_block: blocks.filter(|&(block, _)| block != Block::default()).collect(),
        })
    }

    /// The standard deviation of one evaluation near `known`; 0 until a repeat has shown any.
    pub fn deviation(&self, known: &KnownPoint) -> f64 {
        self.group(known).map_or(0.0, |group| self.noise(&group).0)
    }

    /// A pooled deviation and its degrees of freedom. Noise often grows with the value, so it takes in
    /// only as many repeated points as it needs, the nearest in value first.
    fn noise(&self, own: &Group) -> (f64, usize) {
        let (below, above) =
            self.groups.split_at(self.groups.partition_point(|it| it.mean < own.mean));
        let nearby =
            below.iter().rev().take(ENOUGH_FREEDOM).chain(above.iter().take(ENOUGH_FREEDOM + 1));
        let mut nearby = Vec::from_iter(nearby.filter(|other| other.id != own.id));
        nearby.sort_by(|a, b| (a.mean - own.mean).abs().total_cmp(&(b.mean - own.mean).abs()));
        let mut scatter = own.scatter;
        let mut freedom = own.freedom;
        for other in nearby {
            if freedom >= ENOUGH_FREEDOM {
                break;
            }
            let ratio = own.mean / other.mean;
            let scale = if self.is_noise_proportional && ratio > 0.0 { ratio } else { 1.0 };
            scatter = scatter.hypot(scale * other.scatter);
            freedom += other.freedom;
        }
        (scatter / (freedom.max(1) as f64).sqrt(), freedom)
    }

    fn group(&self, known: &KnownPoint) -> Option<Group> {
        let values = Vec::from_iter(self.results(known).into_iter().map(|(_, value)| value));
        let freedom = values.len().checked_sub(1)?;
        Some(Group {
            id: known.id(),
            mean: stats::mean(&values),
            scatter: stats::scatter(&values),
            freedom,
        })
    }

    fn results(&self, known: &KnownPoint) -> Vec<(u64, f64)> {
        if known.is_imputed() {
            return Vec::new();
        }
        let results = known.successes().filter_map(|(id, outcome)| {
            let value = match self.quantity {
                Quantity::Loss(objective) => outcome.get(objective),
                Quantity::Margin(limit) => outcome.slacks[limit].margin(),
                Quantity::Metric(name) => {
                    self.history.get(id)?.measurement.metrics.get(name).copied()
                }
            };
            Some((id, value?))
        });
        results.collect()
    }
}

/// Of a mean of `count` values. It is widened by t(0.97725, `freedom`) / 2, so that two standard errors
/// cover 95% however roughly the deviation is known. The series is within 2.5% of Student's t.
pub fn standard_error(deviation: f64, count: usize, freedom: usize) -> f64 {
    let freedom = freedom.max(1) as f64;
    let widening = 1.0 + 1.25 / freedom + 1.6 / freedom.powi(2) + 3.1 / freedom.powi(4);
    deviation / (count as f64).sqrt() * widening
}

/// Whether the scatter within `groups` is likelier to be a fixed share of their means than a fixed
/// amount, as that of a run time is. All must be well to one side of zero.
fn is_proportional(groups: &[Group]) -> bool {
    let is_clear_of_zero = |it: &Group| {
        it.mean * groups[0].mean > 0.0
            && it.mean.abs() > it.scatter / (it.freedom.max(1) as f64).sqrt()
    };
    let absolute = groups.iter().map(|it| it.scatter).fold(0.0, f64::hypot);
    let relative = groups.iter().map(|it| it.scatter / it.mean).fold(0.0, f64::hypot);
    let log_ratio = |it: &Group| it.freedom as f64 * (absolute / (relative * it.mean.abs())).ln();
    groups.iter().all(is_clear_of_zero)
        && 2.0 * groups.iter().map(log_ratio).sum::<f64>() > PROOF_OF_PROPORTION
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_is_proportional_only_if_it_grows_with_values_of_one_sign() {
        let judge = |groups: [&[f64]; 2]| {
            is_proportional(&groups.map(|values| Group {
                id: 1,
                mean: stats::mean(values),
                scatter: stats::scatter(values),
                freedom: values.len() - 1,
            }))
        };
        assert!(judge([&[0.98, 1.0, 1.03], &[97.0, 100.0, 102.0]]));
        assert!(judge([&[-0.98, -1.0, -1.03], &[-97.0, -100.0, -102.0]]));
        assert!(!judge([&[0.98, 1.0, 1.03], &[99.97, 100.0, 100.02]]));
        assert!(!judge([&[-0.98, -1.0, -1.03], &[97.0, 100.0, 102.0]]));
        assert!(!judge([&[1.0, 1.0], &[100.0, 100.0]]));
    }

    #[test]
    fn two_standard_errors_reach_students_quantile() {
        // The 97.725th percentiles, which is 2 for the normal distribution.
        for (freedom, quantile) in [(1, 13.97), (2, 4.527), (4, 2.869), (10, 2.284), (50, 2.051)] {
            let error = standard_error(3.0, 9, freedom);
            assert!((2.0 * error / quantile - 1.0).abs() < 0.025, "{freedom}: {error}");
        }
    }
}
