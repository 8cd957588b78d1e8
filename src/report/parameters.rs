//! The objective against each parameter, with the surrogate's slice through the answer.

use minijinja::{Value, context};

use super::chart::{Chart, percent};
use super::surrogate::Effect;
use super::{Facts, Searched, label, percentage, ticks};
use crate::space::{Axis, Domain};
use crate::store::Row;

/// With more levels than this there is no room to spread a level's marks.
const MOST_SPREAD_LEVELS: u64 = 30;

pub fn section(facts: &Facts, sample: &[&Row]) -> Value {
    let panel = |parameter: &Searched| {
        context! {
            name => &parameter.name,
            when => facts.search.problem().space.condition(parameter.index).map(|it| label(it.when.text())),
            is_log => parameter.domain.interval().is_some_and(|range| range.log),
            importance => parameter.share().map(|share| {
                context! { width => percent(share), text => percentage(share) }
            }),
            chart => chart(facts, parameter, sample),
        }
    };
    context! {
        panels => Value::from_iter(facts.searched.iter().map(panel)),
        has_surrogate => facts.searched.iter().any(|parameter| parameter.effect.is_some()),
    }
}

fn chart(facts: &Facts, parameter: &Searched, sample: &[&Row]) -> Chart {
    let (scale, spread) = (&facts.scale, spread(parameter.domain));
    let across = |row: &Row| {
        let nudge = (row.trial.id as f64 * std::f64::consts::SQRT_2).fract() - 0.5;
        parameter.place(&row.trial.point).unwrap_or_default() + spread * nudge
    };
    let is_active = |row: &&Row| parameter.coordinate(&row.trial.point).is_some();
    let active: Vec<&Row> = sample.iter().copied().filter(is_active).collect();
    let description = format!("The objective against {}", parameter.name);
    let x = ticks::of_domain(parameter.domain);
    let mut chart = Chart::scatter(description, x, facts, &active, across);
    // The slice runs through the answer, so a parameter that is inactive there has none.
    let Some(answer) = facts.answer() else { return chart };
    let Some(place) = parameter.place(&answer.point) else { return chart };
    match (&parameter.effect, parameter.domain) {
        (Some(effect), Domain::Unordered(_)) => chart.path("slice", dashes(effect, spread)),
        (Some(effect), _) => chart.path("slice", curves(effect)),
        (None, _) => {}
    }
    chart.mark_answer(answer, place, scale);
    chart
}

/// The width over which the marks of one level are spread, so that they do not hide each other.
fn spread(domain: &Domain) -> f64 {
    match domain.axis() {
        Some(Axis::Ordered { levels } | Axis::Unordered { levels })
            if levels <= MOST_SPREAD_LEVELS =>
        {
            // On a logarithmic scale the last level has the least room.
            0.8 * (1.0 - domain.unit_of(levels as f64 - 1.0))
        }
        _ => 0.0,
    }
}

/// Choices have nothing between them, so each gets a dash of its own.
fn dashes(effect: &Effect, spread: f64) -> Vec<[[f64; 2]; 2]> {
    let reach = (0.75 * spread).max(0.005);
    let dash =
        |&(at, height): &(f64, Option<f64>)| Some([[at - reach, height?], [at + reach, height?]]);
    effect.slice.iter().filter_map(dash).collect()
}

/// The slice is broken where it is infeasible, and may leave the chart, which clips it.
fn curves(effect: &Effect) -> Vec<Vec<[f64; 2]>> {
    let corner = |&(at, prediction): &(f64, Option<f64>)| Some([at, prediction?]);
    let runs = effect.slice.split(|(_, prediction)| prediction.is_none());
    runs.map(|run| run.iter().filter_map(corner).collect()).collect()
}
