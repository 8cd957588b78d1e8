//! The race over instances, as a grid: which point has met which instance, and how it did there.

use std::cmp::Reverse;
use std::collections::HashMap;

use indexmap::IndexSet;
use minijinja::{Value, context};

use super::Facts;
use super::grid::{Cell, Column};
use crate::space::Point;
use crate::store::Row;
use crate::text::phrase::{one_line, rounded};

const MOST_POINTS: usize = 40;
const MOST_INSTANCES: usize = 80;
/// The style sheet has a colour for each.
const GRADES: usize = 5;
const LONGEST_HEADING: usize = 14;

/// `None` without instances, or without a result on any.
pub fn section(facts: &Facts) -> Option<Value> {
    let grid = facts.grid.as_ref().filter(|grid| grid.points().len() > 0)?;
    let marks: HashMap<&Point, &Row> =
        facts.marks.iter().map(|&it| (&it.trial.point, it)).collect();
    let estimate = |point: &Point| marks.get(point).and_then(|it| it.measurement.objective());
    let mut ranked = Vec::from_iter(grid.points());
    ranked.sort_by(|a, b| match (estimate(a), estimate(b)) {
        (Some(a), Some(b)) => facts.scale.rank(a, b),
        (a, b) => a.is_none().cmp(&b.is_none()),
    });
    ranked.sort_by_key(|point| Reverse(grid.instances_met(point)));
    let (answer, baseline) = (facts.answer().map(|it| &it.point), facts.baseline_point());
    let labelled = answer.into_iter().chain(baseline).filter(|it| grid.instances_met(it) > 0);
    let mut points: IndexSet<&Point> = labelled.chain(ranked).collect();
    points.truncate(MOST_POINTS);

    let mut columns = Vec::from_iter(grid.columns.iter().filter(|it| !it.is_test));
    let instances_met = columns.len();
    columns.sort_by_cached_key(|column| {
        Reverse(points.iter().filter(|&&point| column.cells.contains_key(point)).count())
    });
    columns.truncate(MOST_INSTANCES);

    let row = |&point: &&Point| {
        let roles = [(answer, "answer"), (baseline, "baseline")].into_iter();
        let roles = Vec::from_iter(roles.filter(|it| it.0 == Some(point)).map(|it| it.1));
        let cells = columns.iter().map(|it| Some(cell(facts, it, *it.cells.get(point)?)));
        context! {
            id => facts.search.optimizer().first_id_of(point),
            role => roles.join(", "),
            is_answer => answer == Some(point),
            estimate => estimate(point).map(rounded),
            cells => Value::from_iter(cells),
        }
    };
    let heading = |column: &&Column| {
        context! { name => &column.name, short => one_line(column.short_name(), LONGEST_HEADING) }
    };
    Some(context! {
        instances => Value::from_iter(columns.iter().map(heading)),
        rows => Value::from_iter(points.iter().map(row)),
        points => grid.points().len(),
        instances_met,
        training => facts.search.problem().instances.as_ref()?.names.training.len(),
    })
}

/// A result is graded by its rank among all on its instance, where any beats a run without one.
fn cell(facts: &Facts, column: &Column, cell: Cell) -> Value {
    let (own, total) = (cell.describe(), column.cells.len());
    let (class, tip) = match cell {
        Cell::Failed(_) => ("failed".to_owned(), own),
        Cell::Cut(_) => ("cut".to_owned(), own),
        Cell::Mean(_) if total == 1 => ("lone".to_owned(), format!("{own}, the only result")),
        Cell::Mean(value) => {
            let values = column.cells.values().filter_map(|it| it.value());
            let orders = values.map(|other| facts.scale.rank(other, value));
            let better = orders.clone().filter(|it| it.is_lt()).count();
            let tied = orders.filter(|it| it.is_eq()).count() - 1;
            let share = (better as f64 + tied as f64 / 2.0) / (total - 1) as f64;
            let grade = ((share * GRADES as f64) as usize).min(GRADES - 1);
            (format!("grade-{grade}"), format!("{own}, rank {} of {total}", better + 1))
        }
    };
    context! { class, tip }
}
