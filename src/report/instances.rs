//! The answer on each instance: against the baseline, or else alone.

use std::cmp::Ordering;

use minijinja::{Value, context};

use super::chart::Chart;
use super::grid::{Cell, Column};
use super::ticks::{self, Tick};
use super::{Facts, scale};
use crate::optimizer::Goal;
use crate::space::Interval;

/// Of the training instances, and again of the test instances.
const MOST_MARKS: usize = 750;
const MOST_NAMES: usize = 20;
const SETS: [(bool, &str); 2] = [(false, "training"), (true, "test")];

/// What is known on one instance.
#[derive(Clone, Copy)]
struct Pair<'a> {
    column: &'a Column<'a>,
    answer: Cell,
    baseline: Option<Cell>,
}

/// The objective's, which spans every result.
#[derive(Clone, Copy)]
struct Axis {
    range: Interval,
    /// The edge on which failures are put.
    worst: f64,
}

/// `None` without instances, or without an answer.
pub fn section(facts: &Facts) -> Option<Value> {
    let (grid, answer) = (facts.grid.as_ref()?, &facts.answer()?.point);
    let baseline = facts.baseline_point().filter(|&point| point != answer);
    let mut pairs = Vec::from_iter(grid.columns.iter().filter_map(|column| {
        let baseline = baseline.and_then(|point| column.cells.get(point).copied());
        Some(Pair { column, answer: *column.cells.get(answer)?, baseline })
    }));
    let met = pairs.len();
    let is_paired = pairs.iter().any(|pair| pair.baseline.is_some());
    pairs.retain(|pair| pair.baseline.is_some() == is_paired);
    let size = |pair: &Pair| pair.answer.value().unwrap_or(f64::INFINITY);
    pairs.sort_by(|a, b| size(a).total_cmp(&size(b)));

    let sets = SETS.map(|(is_test, name)| {
        (name, Vec::from_iter(pairs.iter().copied().filter(|it| it.column.is_test == is_test)))
    });
    let shown = Vec::from_iter(sets.iter().flat_map(|(name, pairs)| {
        let stride = pairs.len().div_ceil(MOST_MARKS).max(1);
        pairs.iter().step_by(stride).map(|&pair| (*name, pair))
    }));
    let cells = shown.iter().flat_map(|(_, pair)| pair.baseline.into_iter().chain([pair.answer]));
    let range = scale::spanning(&Vec::from_iter(cells.filter_map(Cell::value)));
    let goal = facts.search.problem().objective.criteria.first_goal();
    let axis = Axis { range, worst: if goal == Goal::Maximize { 0.0 } else { 1.0 } };
    let tallies = sets.iter().filter(|(_, pairs)| is_paired && !pairs.is_empty());
    Some(context! {
        chart => if is_paired { against_baseline(&shown, axis) } else { alone(&shown, axis) },
        is_paired,
        is_log => range.log,
        tallies => Value::from_iter(tallies.map(|(name, pairs)| tally(facts, name, pairs))),
        shown => shown.len(),
        total => pairs.len(),
        unpaired => met - pairs.len(),
    })
}

fn against_baseline(shown: &[(&'static str, Pair)], axis: Axis) -> Chart {
    let description = "The answer's result on each instance, against the baseline's";
    let mut chart =
        Chart::new(description, ticks::of_reals(axis.range), ticks::of_reals(axis.range));
    chart.path("own", [[[0.0, 0.0], [1.0, 1.0]]]);
    for &(set, Pair { column, answer, baseline }) in shown {
        let Some(baseline) = baseline else { continue };
        let (own, other) = (answer.describe(), baseline.describe());
        let tip = format!("{} ({set}): answer {own}, baseline {other}", column.name);
        let class = if answer.value().and(baseline.value()).is_some() { set } else { "failed" };
        chart.dot_with_tip(class, tip, [baseline, answer].map(|cell| axis.place(cell)));
    }
    chart
}

fn alone(shown: &[(&'static str, Pair)], axis: Axis) -> Chart {
    let ranks = Interval { min: 0.5, max: shown.len() as f64 + 0.5, log: false };
    let across = |index: usize| ranks.unit_of(index as f64 + 1.0);
    let name = |(index, (_, pair)): (usize, &(_, Pair))| Tick {
        at: across(index),
        label: pair.column.short_name().to_owned(),
    };
    let x = match shown.len() {
        ..=MOST_NAMES => shown.iter().enumerate().map(name).collect(),
        _ => ticks::of_counts(ranks),
    };
    let mut chart =
        Chart::new("The answer's result on each instance", x, ticks::of_reals(axis.range));
    for (index, &(set, Pair { column, answer, .. })) in shown.iter().enumerate() {
        let tip = format!("{} ({set}): {}", column.name, answer.describe());
        let class = if answer.value().is_some() { set } else { "failed" };
        chart.dot_with_tip(class, tip, [across(index), axis.place(answer)]);
    }
    chart
}

impl Axis {
    fn place(self, cell: Cell) -> f64 {
        cell.value().map_or(self.worst, |value| self.range.unit_of(value))
    }
}

/// On how many of a set's instances the answer is better than the baseline, and on how many worse.
fn tally(facts: &Facts, name: &str, pairs: &[Pair]) -> Value {
    let order = |pair: &Pair| match (pair.answer.value(), pair.baseline.and_then(Cell::value)) {
        (Some(answer), Some(baseline)) => facts.scale.rank(answer, baseline),
        (answer, baseline) => answer.is_none().cmp(&baseline.is_none()),
    };
    let [better, worse] = [Ordering::Less, Ordering::Greater]
        .map(|wanted| pairs.iter().filter(|pair| order(pair) == wanted).count());
    context! { name, better, worse, total => pairs.len() }
}
