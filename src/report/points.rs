//! The marks of a run over instances. Its rows do not compare, so each point is drawn once, with
//! the estimate of its aggregate.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use minijinja::{Value, context};

use super::{Facts, label};
use crate::measurement::Measurement;
use crate::optimizer::Phase;
use crate::search::Search;
use crate::space::Point;
use crate::store::Row;
use crate::text::phrase::rounded;

/// For each point, its first row with its estimates in place of its result. `rows` and these are
/// in order of id. `None` without instances.
pub fn estimates(search: &Search, rows: &[&Row]) -> Option<Vec<Row>> {
    search.problem().instances.as_ref()?;
    let optimizer = search.optimizer();
    let aggregates = optimizer.all_aggregates().into_iter();
    let mut aggregates: HashMap<_, _> =
        aggregates.map(|it| (it.trial.point, (it.trial.id, it.measurement))).collect();
    let unsolved: HashSet<u32> =
        optimizer.unsolved_instances().into_iter().map(|it| it.0).collect();
    let excused = super::excused(search);
    let is_to_blame = |row: &&Row| {
        row.measurement.is_failure()
            && !excused.contains(&row.trial.id)
            && row.trial.block.instance.is_none_or(|it| !unsolved.contains(&it))
    };
    let mark = |(point, rows): (&Point, Vec<&Row>)| {
        let (id, measurement) = match aggregates.remove(point) {
            Some(estimate) => estimate,
            None if rows.iter().any(is_to_blame) => (rows[0].trial.id, Measurement::failed()),
            None => return None,
        };
        let first = rows.iter().find(|row| row.trial.id == id).unwrap_or(&rows[0]);
        Some(Row::untimed(first.trial.clone(), measurement, None))
    };
    let mut marks = Vec::from_iter(by_point(rows).into_iter().filter_map(mark));
    marks.sort_by_key(|mark| mark.trial.id);
    Some(marks)
}

/// The rows of each point, but for those on test instances.
fn by_point<'a>(rows: &[&'a Row]) -> IndexMap<&'a Point, Vec<&'a Row>> {
    let mut points: IndexMap<&Point, Vec<&Row>> = IndexMap::new();
    for row in rows.iter().filter(|row| row.trial.phase != Phase::Test) {
        points.entry(&row.trial.point).or_default().push(row);
    }
    points
}

/// The table from which the tooltips of `marks` are read. `None` without instances.
pub fn section(facts: &Facts, marks: &[&Row]) -> Option<Value> {
    let (problem, grid) = (facts.search.problem(), facts.grid.as_ref()?);
    let criteria = &problem.objective.criteria;
    let row = |mark: &&Row| {
        let estimates = (0..criteria.objectives.len())
            .map(|index| mark.measurement.objective_at(index).map_or("failed".to_owned(), rounded));
        let met = grid.instances_met(&mark.trial.point).to_string();
        let cells = estimates.chain([met]).chain(facts.values(&mark.trial.point));
        context! { id => mark.trial.id, cells => Value::from_iter(cells) }
    };
    let estimates = criteria.objective_names().map(|name| format!("{}, estimated", label(name)));
    let parameters = problem.space.parameters().iter().map(|it| label(&it.name));
    Some(context! {
        names => Value::from_iter(estimates.chain(["instances".to_owned()]).chain(parameters)),
        rows => Value::from_iter(marks.iter().map(row)),
        total => facts.marks.len(),
    })
}
