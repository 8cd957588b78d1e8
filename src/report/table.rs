//! The table of evaluations. The tooltips of every chart are read from its rows.

use minijinja::{Value, context};

use super::{Facts, label};
use crate::store::Row;
use crate::text::phrase::{one_line, rounded, significant};

const MOST_METRICS: usize = 200;

pub fn section(facts: &Facts, sample: &[&Row]) -> Value {
    let metrics = &facts.metrics[..facts.metrics.len().min(MOST_METRICS)];
    let problem = facts.search.problem();
    let criteria = &problem.objective.criteria;
    let digits = objective_digits(facts);
    let number = |value: Option<f64>| value.map(rounded).unwrap_or_default();
    let row = |row: &&Row| {
        let objective = row.measurement.objective();
        let metrics = metrics.iter().map(|name| number(row.measurement.metrics.get(name).copied()));
        let later_objectives = (1..criteria.objectives.len())
            .map(|index| number(row.measurement.objectives().get(index).copied()));
        let feasible = criteria
            .has_limits()
            .then(|| objective.map_or(String::new(), |_| facts.is_feasible(row).to_string()));
        let instance = problem.instances.as_ref().map(|_| {
            let name = problem.instance_of(&row.trial).filter(|_| !row.measurement.is_unprepared);
            label(name.unwrap_or_default())
        });
        context! {
            id => row.trial.id,
            status => row.measurement.status().name(),
            objective => objective.map(|value| significant(value, digits)),
            exact => objective.map(|value| format!("{value:e}")),
            values => Value::from_iter(later_objectives.chain(instance).chain(facts.values(&row.trial.point)).chain(metrics).chain(feasible)),
            phase => row.phase_name(),
            zoom => row.trial.zoom,
            seconds => row.measurement.cost.seconds.map(|seconds| format!("{seconds:.3}")).unwrap_or_default(),
            message => one_line(&row.message, 1_000),
        }
    };
    let parameters = problem.space.parameters().iter().map(|parameter| &parameter.name);
    let names = (criteria.objective_names().skip(1))
        .chain(problem.instances.as_ref().map(|_| "instance"))
        .chain(parameters.chain(metrics).map(String::as_str));
    context! {
        objective => label(&criteria.objectives[0].0),
        names => Value::from_iter(names.chain(criteria.has_limits().then_some("feasible")).map(label)),
        rows => Value::from_iter(sample.iter().map(row)),
        total => facts.rows.len(),
        has_messages => sample.iter().any(|row| !row.message.is_empty()),
    }
}

/// Six, or more if the results differ only in later digits.
fn objective_digits(facts: &Facts) -> usize {
    let range = facts.scale.range;
    let shared = (range.min.abs() / (range.max - range.min)).log10();
    (shared as usize).saturating_add(5).clamp(6, 17)
}
