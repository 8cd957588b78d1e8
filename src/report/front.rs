//! The front of a run with several objectives: each pair of them against each other, and its points.

use minijinja::{Value, context};

use super::chart::{Chart, staircase};
use super::scale::Scale;
use super::{Facts, label, ticks};
use crate::evaluator::Setup;
use crate::optimizer::Goal;
use crate::search::Answer;
use crate::store::Row;
use crate::text::phrase::{one_line, with_error};

/// A longer front is thinned, evenly along its first objective.
const MOST_POINTS: usize = 300;
const LONGEST_COMMAND: usize = 4_000;

/// `None` with one objective.
pub fn section(facts: &Facts, sample: &[&Row]) -> Option<Value> {
    let objectives = &facts.search.problem().objective.criteria.objectives;
    if objectives.len() == 1 {
        return None;
    }
    let front = Vec::from_iter(shown(facts));
    let scales = Vec::from_iter((0..objectives.len()).map(|index| scale(facts, &front, index)));
    let pairs = (0..objectives.len()).flat_map(|y| (0..y).map(move |x| [x, y]));
    let panel = |pair: [usize; 2]| {
        let [x, y] = pair.map(|index| {
            let (name, goal) = &objectives[index];
            context! { name => label(name), better => if *goal == Goal::Maximize { "higher" } else { "lower" } }
        });
        context! { x, y, chart => chart(facts, &front, sample, &scales, pair) }
    };
    // A page is passed around, and a fixed variable may be a password.
    let mut problem = facts.search.problem().clone();
    let mut withheld = Vec::new();
    if let Some(evaluator) = &mut problem.evaluator {
        let fixed = evaluator.env.extract_if(.., |_, value| value.placeholders().next().is_none());
        withheld.extend(fixed.map(|(name, _)| label(&name)));
    }
    let setup = Setup::new(&problem).ok();
    let point = |point: &&Answer| {
        let command =
            setup.as_ref().and_then(|setup| setup.command_for(point, facts.search, facts.folder));
        context! {
            id => point.id,
            objectives => Value::from_iter(point.objectives.values().map(|it| with_error(it.value, it.standard_error))),
            repeats => point.repeats_cell(),
            values => facts.values(&point.point),
            exact => one_line(&serde_json::json!(point.parameters).to_string(), LONGEST_COMMAND),
            command => command.filter(|command| command.len() <= LONGEST_COMMAND),
        }
    };
    Some(context! {
        names => Value::from_iter(objectives.iter().map(|(name, _)| label(name))),
        panels => Value::from_iter(pairs.map(panel)),
        points => Value::from_iter(front.iter().map(point)),
        withheld,
        total => facts.summary.front.len(),
    })
}

/// The points of the front that the page has room for. The most balanced is always among them.
pub fn shown<'a>(facts: &'a Facts) -> impl Iterator<Item = &'a Answer> {
    let (front, balanced) = (&facts.summary.front, facts.answer().map(|answer| answer.id));
    let stride = front.len().div_ceil(MOST_POINTS);
    let is_shown = move |&(index, point): &(usize, &Answer)| {
        index % stride == 0 || index + 1 == front.len() || Some(point.id) == balanced
    };
    front.iter().enumerate().filter(is_shown).map(|(_, point)| point)
}

/// It spans the front, and as many of the other results as leave the front room.
fn scale(facts: &Facts, front: &[&Answer], index: usize) -> Scale {
    let goal = facts.search.problem().objective.criteria.objectives[index].1;
    let results = facts.successes().map(|(row, _)| row.measurement.objectives()[index]);
    let mut scale = Scale::fit(results.collect(), goal);
    for point in front {
        let value = point.objectives[index].value;
        (scale.range.min, scale.range.max) =
            (scale.range.min.min(value), scale.range.max.max(value));
    }
    scale.range.log &= scale.range.min > 0.0;
    scale
}

fn chart(
    facts: &Facts,
    front: &[&Answer],
    sample: &[&Row],
    scales: &[Scale],
    pair: [usize; 2],
) -> Chart {
    let objectives = &facts.search.problem().objective.criteria.objectives;
    let description =
        format!("{} against {}", label(&objectives[pair[1]].0), label(&objectives[pair[0]].0));
    let [x, y] = pair.map(|index| ticks::of_reals(scales[index].range));
    let mut chart = Chart::new(description, x, y);
    // Over instances, a rough estimate may lie ahead of the front without being on it.
    let others = if facts.grid.is_some() { "other" } else { "dominated" };
    for row in sample.iter().filter(|row| row.measurement.objective().is_some()) {
        let values = row.measurement.objectives();
        if pair.iter().all(|&index| scales[index].holds(values[index])) {
            let class = if facts.is_feasible(row) { others } else { "infeasible" };
            chart.dot(class, row.trial.id, pair.map(|index| scales[index].place(values[index])));
        }
    }
    let place =
        |point: &Answer| pair.map(|index| scales[index].place(point.objectives[index].value));
    front.iter().for_each(|point| chart.dot("front", point.id, place(point)));
    // With more objectives, a pair of them shows the front only as a cloud.
    if objectives.len() == 2 {
        let mut corners = staircase(front.iter().map(|point| place(point)));
        corners.pop();
        chart.path("edge", [corners]);
    }
    if let Some(answer) = facts.answer().filter(|answer| answer.is_feasible) {
        chart.mark_answer_at(answer, place(answer));
    }
    chart
}
