//! The objective against the evaluation's id, with the best so far and the answer.

use minijinja::{Value, context};

use super::chart::{Chart, staircase};
use super::{Facts, ticks};
use crate::space::Interval;
use crate::store::Row;

/// Enough for a line to look smooth at any width.
const MOST_STEPS: usize = 2_000;

pub fn section(facts: &Facts, sample: &[&Row]) -> Value {
    let (ids, scale) = (id_range(facts), &facts.scale);
    let across = |row: &Row| ids.unit_of(row.trial.id as f64);
    let description = "The objective of each evaluation, in order";
    let mut chart = Chart::scatter(description, ticks::of_counts(ids), facts, sample, across);

    if let Some(answer) = facts.answer() {
        let [low, middle, high] = [-2.0, 0.0, 2.0].map(|errors| {
            scale.place(answer.objective + errors * answer.standard_error.unwrap_or(0.0))
        });
        chart.path("band", [[[0.0, low], [1.0, low], [1.0, high], [0.0, high]]]);
        chart.path("level", [[[0.0, middle], [1.0, middle]]]);
        chart.mark_answer(answer, ids.unit_of(answer.id as f64), scale);
    }
    let own = facts.summary.baseline.as_ref().and_then(|baseline| baseline.measured.as_ref());
    let level = own.filter(|own| scale.holds(own.objective)).map(|own| scale.place(own.objective));
    chart.path("own", level.map(|level| [[0.0, level], [1.0, level]]));
    let improvements = facts.improvements();
    let stride = improvements.len().div_ceil(MOST_STEPS).max(1);
    let steps = improvements.iter().step_by(stride).chain(improvements.last());
    chart.path("best", [staircase(steps.map(|&(row, best)| [across(row), scale.place(best)]))]);
    context! { chart, has_baseline => level.is_some(), is_log => scale.range.log }
}

/// The axis of ids, with a margin at each end.
pub fn id_range(facts: &Facts) -> Interval {
    let last = facts.rows.last().map_or(1, |row| row.trial.id) as f64;
    let margin = (last * 0.01).max(0.5);
    Interval { min: 1.0 - margin, max: last + margin, log: false }
}
