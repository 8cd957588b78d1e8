//! The points that one model is fitted to, with their losses freed of units.

use std::collections::BTreeSet;

use super::KnownPoint;
use crate::numeric::stats;

pub struct Subset<'a> {
    /// In evaluation order.
    pub points: Vec<&'a KnownPoint>,
}

impl<'a> Subset<'a> {
    /// At most `cap` of `points`: the best for half of it, and the rest spread evenly over time.
    pub fn best(points: Vec<&'a KnownPoint>, cap: usize) -> Self {
        Self::thinned(points, cap, |points| by_loss(points).into_iter().take(cap / 2).collect())
    }

    /// At most `cap` of `points`, mostly the latest. Choosing by loss would choose the lucky, and
    /// mislead a model about the noise, so only a few are kept for being good or repeated.
    pub fn recent(points: Vec<&'a KnownPoint>, cap: usize) -> Self {
        Self::thinned(points, cap, |points| {
            let order = by_loss(points);
            let latest = (0..points.len()).rev();
            let repeated = latest.clone().filter(|&index| points[index].evaluations() > 1);
            let leading = order.iter().copied().filter(|&index| points[index].evaluations() > 1);
            let few = order
                .iter()
                .copied()
                .take(cap / 8)
                .chain(repeated.take(cap / 16))
                .chain(leading.take(cap / 16));
            few.chain(latest.take(cap / 2)).collect()
        })
    }

    fn thinned(
        points: Vec<&'a KnownPoint>,
        cap: usize,
        favoured: impl FnOnce(&[&KnownPoint]) -> BTreeSet<usize>,
    ) -> Self {
        if points.len() <= cap {
            return Self { points };
        }
        let mut kept = favoured(&points);
        let others: Vec<usize> = (0..points.len()).filter(|index| !kept.contains(index)).collect();
        let room = cap - kept.len();
        kept.extend((0..room).map(|step| others[step * others.len() / room]));
        Self { points: kept.into_iter().map(|index| points[index]).collect() }
    }

    pub fn positions(&self) -> Vec<&'a [f64]> {
        self.points.iter().map(|known| known.position.as_slice()).collect()
    }

    /// The losses, from 0 for the best to 1 for the worst. A failure counts as the worst, which
    /// steers the search away from it.
    pub fn scaled_losses(&self) -> Vec<f64> {
        let (least, greatest) =
            stats::extremes(self.points.iter().filter_map(|known| known.loss()));
        let scaled = |loss: f64| if greatest > least { ratio(loss, least, greatest) } else { 0.0 };
        self.points.iter().map(|known| known.loss().map_or(1.0, scaled)).collect()
    }

    /// As [`Self::scaled_losses`], but logarithmic above the median, so that a few huge losses do
    /// not flatten the rest.
    pub fn tamed_losses(&self) -> Vec<f64> {
        let losses = self.scaled_losses();
        let knee = stats::median(losses.clone()).max(1e-30);
        losses.into_iter().map(|loss| (loss / knee).asinh() / knee.recip().asinh()).collect()
    }

    /// The successful point with the least of `fitted`: the paper's x*.
    pub fn best_by(&self, fitted: &[f64]) -> Option<&'a KnownPoint> {
        let successes = self.points.iter().zip(fitted).filter(|(known, _)| known.loss().is_some());
        successes.min_by(|a, b| a.1.total_cmp(b.1)).map(|(known, _)| *known)
    }
}

fn by_loss(points: &[&KnownPoint]) -> Vec<usize> {
    stats::ranking(
        &points.iter().map(|known| known.loss().unwrap_or(f64::INFINITY)).collect::<Vec<_>>(),
    )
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
