//! Every number that is known of a point, each with its error bar.

use std::collections::{BTreeMap, BTreeSet};

use super::{Difference, Estimator, Quantity};
use crate::optimizer::context::Context;
use crate::optimizer::history::{History, KnownPoint};
use crate::space::Point;

#[derive(Clone, Debug)]
pub struct Profile {
    /// Of the point's first evaluation.
    pub id: u64,
    pub point: Point,
    /// Its successful evaluations.
    pub repeats: usize,
    pub failures: usize,
    /// How many instances it has met, if there are any.
    pub instances: Option<usize>,
    /// Another evaluation would give the same result.
    pub is_exact: bool,
    /// Its first result stands apart from the others in an objective, and is left out of that
    /// estimate. Only the baseline's can: every other point's is left out anyway.
    pub had_cold_start: bool,
    /// With the user's signs.
    pub objectives: Vec<Mean>,
    pub metrics: BTreeMap<String, Mean>,
    /// By how much it meets each limit; `None` where the limit is waived or cannot be judged.
    pub margins: Vec<Option<Mean>>,
    pub is_feasible: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Mean {
    pub value: f64,
    /// `None` when the point was evaluated once.
    pub standard_error: Option<f64>,
}

impl Mean {
    /// Whether it has an error, and is not significantly above zero.
    pub fn may_be_negative(self) -> bool {
        self.standard_error.is_some_and(|standard_error| {
            !Difference { amount: self.value, standard_error, is_confirmed: true }.is_significant()
        })
    }
}

/// One for each of `points`, which must all be measured.
pub fn profiles(
    Context { history, settings, .. }: Context,
    points: &[&KnownPoint],
) -> Vec<Profile> {
    let criteria = &settings.criteria;
    let results =
        points.iter().flat_map(|known| known.successes()).filter_map(|(id, _)| history.get(id));
    let names: BTreeSet<&String> = results.flat_map(|it| it.measurement.metrics.keys()).collect();
    let estimator = |quantity| Estimator::new(history, quantity);
    let losses = Vec::from_iter((0..history.objectives()).map(Quantity::Loss).map(estimator));
    let margins = Vec::from_iter((0..criteria.limits.len()).map(Quantity::Margin).map(estimator));
    let metrics = Vec::from_iter(names.iter().map(|name| estimator(Quantity::Metric(name))));

    let profile = |known: &&KnownPoint| {
        let mean = |estimator: &Estimator| {
            let estimate = estimator.estimate(known)?;
            Some(Mean {
                value: estimate.mean,
                standard_error: estimate.is_replicated.then_some(estimate.standard_error),
            })
        };
        let objectives = losses.iter().filter_map(mean).zip(&criteria.objectives);
        let metrics = names.iter().zip(&metrics);
        let summary = known.summary();
        Profile {
            id: known.id(),
            point: known.point.clone(),
            repeats: summary.map_or_else(|| known.successes().count(), |it| it.successes),
            failures: summary.map_or_else(|| known.failures(), |it| it.runs - it.successes),
            instances: summary.map(|it| it.instances),
            is_exact: summary.map_or_else(|| history.is_exact(known), |it| it.is_exact),
            had_cold_start: known.is_baseline() && losses.iter().any(Estimator::had_cold_start),
            objectives: objectives
                .map(|(loss, (_, goal))| Mean { value: goal.orient(loss.value), ..loss })
                .collect(),
            metrics: metrics.filter_map(|(&name, it)| Some((name.clone(), mean(it)?))).collect(),
            margins: margins.iter().map(mean).collect(),
            is_feasible: known.violation().is_none(),
        }
    };
    points.iter().map(profile).collect()
}

/// By how much `first` is better than `second` in each objective; empty unless both are measured.
pub fn differences(history: &History, first: &Point, second: &Point) -> Vec<Difference> {
    let difference = |objective| {
        let estimator = Estimator::new(history, Quantity::Loss(objective));
        let estimate = |point| estimator.estimate(history.at(point)?);
        let difference = Difference::between(&estimate(first)?, &estimate(second)?);
        Some(if first == second { Difference::NONE } else { difference })
    };
    (0..history.objectives()).filter_map(difference).collect()
}
