//! What the results of one point say of a quantity's true value. No model has a part in it.

use std::cell::OnceCell;

use super::Difference;
use super::pooling::{Group, Groups, Noise};
use crate::numeric::stats;
use crate::optimizer::history::{History, KnownPoint, Summary};

/// The best of several finalists is still lucky, by about this many standard errors on the benchmarks.
/// That is added to its error in quadrature.
const SELECTION_BIAS: f64 = 0.3;
/// The standard errors by which the baseline's first result must differ from its others to be left out.
const COLD_START: f64 = 2.5;
/// A rare result that the repeats may have missed is taken to lie this many deviations off, but no
/// further than this share of the way from the least value of all points to their median.
const RARE_DEVIATIONS: f64 = 15.0;
const RARE_SHARE: f64 = 0.04;
/// The points whose results bound the noise at a point between them.
const NEIGHBOURS: usize = 8;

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
    /// Another evaluation would give the same value.
    pub is_exact: bool,
    /// The part of the standard error that other points do not share.
    pub paired_error: f64,
}

/// Estimates one quantity, from each point's own results and the noise of all repeated points.
pub struct Estimator<'a> {
    history: &'a History,
    quantity: Quantity<'a>,
    /// Whether the baseline's first result is left out, of its estimate and of the noise.
    had_cold_start: bool,
    groups: Groups,
    survey: OnceCell<Survey<'a>>,
}

/// The quantity over all the points that still matter.
struct Survey<'a> {
    means: Vec<(&'a KnownPoint, f64)>,
    /// From the least of them to the median.
    spread: f64,
}

impl<'a> Estimator<'a> {
    pub fn new(history: &'a History, quantity: Quantity<'a>) -> Self {
        // The baseline's first result is the first of the whole run, and may have paid for a cold cache.
        if let Some(baseline) = history.baseline().and_then(|trial| history.at(&trial.point)) {
            let warm = Self::with_groups(history, quantity, true);
            if warm.first_result_stands_apart(baseline) {
                return warm;
            }
        }
        Self::with_groups(history, quantity, false)
    }

    fn with_groups(history: &'a History, quantity: Quantity<'a>, had_cold_start: bool) -> Self {
        let mut estimator = Self {
            history,
            quantity,
            had_cold_start,
            groups: Groups::default(),
            survey: OnceCell::new(),
        };
        let groups = history.repeated().filter_map(|known| estimator.group(known));
        estimator.groups = Groups::new(groups.collect(), !matches!(quantity, Quantity::Margin(_)));
        estimator
    }

    pub fn had_cold_start(&self) -> bool {
        self.had_cold_start
    }

    /// `None` if the point has given no value.
    ///
    /// A point is repeated because its first result was good, and so probably lucky: that one is left
    /// out. The baseline was not chosen for being good, so that one counts, unless it was a cold start.
    pub fn estimate(&self, known: &KnownPoint) -> Option<Estimate> {
        if let Some(summary) = known.summary() {
            return self.of_summary(summary);
        }
        let results = self.results(known);
        let noise = self.noise(known, &self.group(known)?);
        let is_replicated = results.len() > 1;
        let was_selected = is_replicated && !known.is_baseline();
        let skipped = usize::from(was_selected || is_replicated && self.had_cold_start);
        let values = Vec::from_iter(results[skipped..].iter().map(|&(_, value)| value));

        let mut standard_error = noise.standard_error(values.len());
        if was_selected {
            standard_error *= SELECTION_BIAS.hypot(1.0);
        }
        if is_replicated && noise.deviation > 0.0 {
            standard_error = standard_error.hypot(self.rare_results(noise));
        }
        let standard_error = standard_error.min(f64::MAX);
        Some(Estimate {
            mean: stats::mean(&values),
            standard_error,
            is_replicated,
            is_exact: self.history.is_exact(known),
            paired_error: standard_error,
        })
    }

    fn of_summary(&self, summary: &Summary) -> Option<Estimate> {
        let fitted = match self.quantity {
            Quantity::Loss(objective) => summary.outputs[objective]?,
            Quantity::Margin(limit) => summary.margins[limit]?,
            Quantity::Metric(name) => *summary.metrics.get(name)?,
        };
        let is_exact = summary.is_exact && fitted.standard_error == Some(0.0);
        Some(Estimate {
            mean: fitted.mean,
            standard_error: fitted.standard_error.unwrap_or(fitted.paired_error),
            is_replicated: is_exact || fitted.standard_error.is_some() && summary.runs > 1,
            is_exact,
            paired_error: fitted.paired_error,
        })
    }

    /// The standard deviation of one evaluation near `known`; 0 until a repeat has shown any.
    pub fn deviation(&self, known: &KnownPoint) -> f64 {
        self.group(known).map_or(0.0, |group| self.noise(known, &group).deviation)
    }

    fn noise(&self, known: &KnownPoint, own: &Group) -> Noise {
        self.groups.noise_at(own, || self.spread_of_neighbours(known, own.mean))
    }

    /// By how much results that are too rare to have shown may move the mean. Noise is often skewed,
    /// as when one run in thirty is slow. After n ordinary results, the chance of another kind is
    /// 1 / (n + 2), by Laplace's rule of succession.
    fn rare_results(&self, noise: Noise) -> f64 {
        let size = (RARE_DEVIATIONS * noise.deviation).min(RARE_SHARE * self.survey().spread);
        size / (noise.freedom + 2) as f64
    }

    /// The nearest points' results differ from `mean` by noise and by their true differences, so this
    /// bounds the noise. Ties bound nothing, since they may come of coarse results.
    fn spread_of_neighbours(&self, known: &KnownPoint, mean: f64) -> f64 {
        let others =
            Vec::from_iter(self.survey().means.iter().filter(|(it, _)| it.id() != known.id()));
        let distances = others.iter().map(|(other, _)| {
            other.position.iter().zip(&known.position).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        });
        let nearest = stats::ranking(&Vec::from_iter(distances));
        let Some(nearest) = nearest.get(..NEIGHBOURS) else { return f64::INFINITY };
        match nearest.iter().map(|&index| others[index].1 - mean).fold(0.0, f64::hypot) {
            0.0 => f64::INFINITY,
            scatter => scatter / (NEIGHBOURS as f64).sqrt(),
        }
    }

    fn first_result_stands_apart(&self, baseline: &KnownPoint) -> bool {
        let results = self.results(baseline);
        let ([(_, first), _, ..], Some(later)) = (&results[..], self.group(baseline)) else {
            return false;
        };
        let noise = self.noise(baseline, &later);
        let difference = Difference {
            amount: (first - later.mean).abs(),
            standard_error: noise.standard_error(1).hypot(noise.standard_error(later.freedom + 1)),
            is_confirmed: noise.freedom > 0,
        };
        difference.is_confirmed && difference.exceeds(COLD_START)
    }

    fn survey(&self) -> &Survey<'a> {
        self.survey.get_or_init(|| {
            let pool = self.history.pool().into_iter();
            let means = Vec::from_iter(pool.filter_map(|it| Some((it, self.group(it)?.mean))));
            let values = Vec::from_iter(means.iter().map(|&(_, mean)| mean));
            let (least, _) = stats::extremes(values.iter().copied());
            Survey { spread: stats::median(values) - least, means }
        })
    }

    fn group(&self, known: &KnownPoint) -> Option<Group> {
        let values = Vec::from_iter(self.results(known).into_iter().map(|(_, value)| value));
        let is_cold = self.had_cold_start && known.is_baseline() && values.len() > 1;
        Group::new(known.id(), &values[usize::from(is_cold)..])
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
