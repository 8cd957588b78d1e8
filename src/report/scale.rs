//! The objective's axis, chosen so that a few wild results cannot flatten the rest.

use std::cmp::Ordering;

use crate::numeric::stats;
use crate::optimizer::Goal;
use crate::space::Interval;

/// Results beyond a jump in size of this factor are stand-ins, such as 1e30 for "diverged".
const ABSURD_JUMP: f64 = 1e4;
/// The share of the results, from the best on, that is always on the axis.
const BULK: f64 = 0.8;
/// How far the axis may reach from the best result, in lengths of the bulk.
const REACH: f64 = 3.0;
/// A loss whose bulk spans this factor gets a logarithmic axis.
const WIDE: f64 = 20.0;
const MARGIN: f64 = 0.05;

pub struct Scale {
    pub range: Interval,
    goal: Goal,
}

impl Scale {
    pub fn fit(mut values: Vec<f64>, goal: Goal) -> Self {
        let mut scale = Self { range: Interval { min: 0.0, max: 1.0, log: false }, goal };
        let limit = largest_plausible(&values);
        let is_gain = |value: f64| (value > 0.0) == (goal == Goal::Maximize) && value.abs() < 1e15;
        values.retain(|&value| value.abs() <= limit || is_gain(value));
        values.sort_by(|&a, &b| scale.rank(a, b));
        let Some(&best) = values.first() else { return scale };

        // Rounded up, so that among very few results none is called an outlier.
        let bulk = values[(values.len() as f64 * BULK).ceil() as usize - 1];
        let log = best > 0.0 && bulk / best >= WIDE;
        let stretch = |value: f64| stretch(value, log);
        let distance = |value: f64| (stretch(value) - stretch(best)).abs();
        let is_near = |value: &f64| bulk == best || distance(*value) <= REACH * distance(bulk);
        let worst = values.into_iter().rfind(is_near).unwrap_or(best);

        scale.range = with_margins(best, worst, log);
        scale
    }

    /// Orders results from the best to the worst.
    pub fn rank(&self, a: f64, b: f64) -> Ordering {
        if self.goal == Goal::Maximize { b.total_cmp(&a) } else { a.total_cmp(&b) }
    }

    pub fn holds(&self, value: f64) -> bool {
        (self.range.min..=self.range.max).contains(&value)
    }

    /// From 0 at the bottom to 1 at the top. A value that is off the scale is put on its edge.
    pub fn place(&self, value: f64) -> f64 {
        self.range.unit_of(value.clamp(self.range.min, self.range.max))
    }
}

/// An axis that holds all of `values`, and is logarithmic if they are all positive.
pub fn spanning(values: &[f64]) -> Interval {
    if values.is_empty() {
        return Interval { min: 0.0, max: 1.0, log: false };
    }
    let (min, max) = stats::extremes(values.iter().copied());
    with_margins(min, max, min > 0.0 && min < max)
}

fn with_margins(one_end: f64, other_end: f64, log: bool) -> Interval {
    let [low, high] = [one_end.min(other_end), one_end.max(other_end)].map(|it| stretch(it, log));
    let unstretch = |at: f64| if log { at.exp().max(f64::MIN_POSITIVE) } else { at * 2.0 };
    let margin = match (high - low) * MARGIN {
        0.0 if one_end.abs() < f64::MIN_POSITIVE => 0.5,
        0.0 => one_end.abs() * MARGIN,
        margin => margin,
    };
    let (min, max) =
        (unstretch(low - margin).max(f64::MIN), unstretch(high + margin).min(f64::MAX));
    Interval { min, max, log }
}

/// A value on the axis's own scale. A plain one is halved, so that no distance overflows.
fn stretch(value: f64, log: bool) -> f64 {
    if log { value.ln() } else { value / 2.0 }
}

fn largest_plausible(values: &[f64]) -> f64 {
    let mut sizes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
    sizes.retain(|&size| size > 0.0);
    sizes.sort_by(f64::total_cmp);
    // Jumps among the smallest quarter are a search closing in on zero.
    let jump = sizes.windows(2).skip(sizes.len() / 4).find(|pair| pair[1] / pair[0] > ABSURD_JUMP);
    jump.map_or(f64::INFINITY, |pair| pair[0])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn ordinary_and(others: &[f64]) -> Vec<f64> {
        (0..20).map(|k| 1.0 + f64::from(k) / 20.0).chain(others.iter().copied()).collect()
    }

    #[test]
    fn outliers_leave_the_ordinary_results_most_of_the_axis() {
        for outliers in [&[500.0][..], &[1e300, -1e300], &[1e30; 30]] {
            let scale = Scale::fit(ordinary_and(outliers), Goal::Minimize);
            assert!(scale.place(1.95) - scale.place(1.0) > 0.8, "{outliers:?}");
            assert!(!scale.holds(outliers[0]));
        }
    }

    #[test]
    fn a_result_far_ahead_of_the_rest_stays_on_the_axis() {
        assert!(Scale::fit(ordinary_and(&[500.0]), Goal::Maximize).holds(500.0));
        assert!(Scale::fit(ordinary_and(&[5e9]), Goal::Maximize).holds(5e9));
        assert!(!Scale::fit(ordinary_and(&[-500.0]), Goal::Maximize).holds(-500.0));
    }

    #[test]
    fn only_a_positive_loss_that_spans_decades_is_logarithmic() {
        let decades = || (0..8).map(|k| 10f64.powi(-k));
        assert!(Scale::fit(decades().collect(), Goal::Minimize).range.log);
        assert!(!Scale::fit(decades().collect(), Goal::Maximize).range.log);
        assert!(!Scale::fit(decades().chain([0.0]).collect(), Goal::Minimize).range.log);
    }

    proptest! {
        #![proptest_config(crate::seeded_properties())]

        #[test]
        fn any_results_have_a_place(values in prop::collection::vec(any::<f64>(), 0..8)) {
            let scale = Scale::fit(values.clone(), Goal::Minimize);
            for value in values {
                prop_assert!((0.0..=1.0).contains(&scale.place(value)), "{:?}", scale.range);
            }
        }
    }
}
