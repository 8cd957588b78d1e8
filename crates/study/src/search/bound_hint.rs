//! The hint that the answer sits on a bound which is worth moving.

use super::{Answer, Search};
use crate::numeric::stats;
use crate::optimizer::Phase;
use crate::space::{Domain, Grid, Interval, Value};
use crate::text::phrase::significant;

/// A real is on a bound within this share of its range.
const NEAR: f64 = 0.005;
/// A parameter matters if it can undo this share of the way from a typical result to the answer.
const NOTICEABLE: f64 = 0.05;
/// How much a logarithmic range is widened by. A linear one is doubled.
const LOG_FACTOR: f64 = 10.0;
const SLICE_STEPS: u32 = 8;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Lower,
    Upper,
}

/// A bound that the answer is on.
struct Bound<'a> {
    name: &'a str,
    axis: usize,
    side: Side,
    /// What to do about it.
    edit: String,
}

impl Search {
    pub(super) fn bound_hint(&self, answer: &Answer) -> Option<String> {
        let space = &self.problem.space;
        let bound = |axis| {
            let index = space.parameter_of(axis);
            let (name, domain) =
                (&space.parameters()[index].name, &space.parameters()[index].domain);
            let side = side(domain, answer.point.get(index)?)?;
            Some(Bound { name, axis, side, edit: edit(name, domain, side)? })
        };
        let mut bounds: Vec<Bound> = (0..space.dimension()).filter_map(bound).collect();
        if !bounds.is_empty() {
            self.retain_those_that_matter(&mut bounds, answer);
        }
        let place = |Bound { name, side, .. }: &Bound| {
            format!(
                "the {} bound of `{name}`",
                if *side == Side::Lower { "lower" } else { "upper" }
            )
        };
        let places: Vec<String> = bounds.iter().map(place).collect();
        let edits: Vec<&str> = bounds.iter().map(|bound| bound.edit.as_str()).collect();
        (!bounds.is_empty()).then(|| {
            format!(
                "the answer sits on {}, and a wider range may hold a better one. If your program allows it, {}, then resume with a larger budget",
                places.join(", and on "),
                edits.join(" and ")
            )
        })
    }

    /// Keeps the bounds away from which the model sees the objective grow noticeably worse. With
    /// too few results for a model, all stay.
    fn retain_those_that_matter(&self, bounds: &mut Vec<Bound>, answer: &Answer) {
        let (space, goal) = (&self.problem.space, self.problem.objective.criteria.first_goal());
        let Some(typical) = self.typical_objective() else { return };
        let gain = (typical - answer.objective).abs();
        if gain == 0.0 {
            return bounds.clear();
        }
        // Wild results are pulled in, lest they hide everything else.
        let landscape = self.optimizer.landscape(typical - 3.0 * gain..=typical + 3.0 * gain);
        let Some(predict) = landscape.surrogate() else { return };
        let centre = space.encode(&answer.point);
        let least = (NOTICEABLE * gain).max(answer.standard_error.unwrap_or(0.0));
        bounds.retain(|bound| {
            let along = (0..=SLICE_STEPS).map(|step| {
                let mut position = centre.clone();
                position[bound.axis] = f64::from(step) / f64::from(SLICE_STEPS);
                space.snap(&mut position);
                position
            });
            let positions: Vec<_> = std::iter::once(centre.clone()).chain(along).collect();
            let losses: Vec<f64> =
                predict(&positions).into_iter().map(|it| goal.orient(it)).collect();
            losses.iter().any(|loss| loss - losses[0] > least)
        });
    }

    /// The median of the points that the search did not choose, or the worst result if that is the
    /// best already.
    fn typical_objective(&self) -> Option<f64> {
        if self.problem.instances.is_some() {
            let aggregates = self.optimizer.all_aggregates().into_iter();
            let median =
                stats::median(aggregates.filter_map(|it| it.measurement.objective()).collect());
            return Some(median).filter(|median| median.is_finite());
        }
        let goal = self.problem.objective.criteria.first_goal();
        let losses = |keeps: fn(Phase) -> bool| {
            let results = self.optimizer.history().iter().filter(|it| keeps(it.trial.phase));
            let objectives = results.filter_map(|result| result.measurement.objective());
            let mut losses: Vec<f64> = objectives.map(|objective| goal.orient(objective)).collect();
            losses.sort_by(f64::total_cmp);
            losses
        };
        let all = losses(|_| true);
        let unchosen = losses(|phase| matches!(phase, Phase::Design | Phase::Imported));
        let median = unchosen.get(unchosen.len() / 2).filter(|&&median| median > all[0]);
        median.or(all.last()).map(|&loss| goal.orient(loss))
    }
}

fn side(domain: &Domain, at: f64) -> Option<Side> {
    let (is_lower, is_upper) = match (domain, domain.levels()) {
        (Domain::Real(range), _) => (range.unit_of(at) <= NEAR, range.unit_of(at) >= 1.0 - NEAR),
        // With two levels, every value is on a bound.
        (Domain::Stepped(_) | Domain::Ordered(_), Some(levels @ 3..)) => {
            (at == 0.0, at + 1.0 == levels as f64)
        }
        _ => return None,
    };
    is_lower.then_some(Side::Lower).or(is_upper.then_some(Side::Upper))
}

/// `None` if the range cannot be widened there.
fn edit(name: &str, domain: &Domain, side: Side) -> Option<String> {
    let bound = match domain {
        Domain::Real(range) => {
            let wider = wider(*range, side);
            // Rounded only if that leaves most of the gain.
            let short = significant(wider, 2).parse::<f64>().ok();
            let slack =
                (wider - if side == Side::Lower { range.min } else { range.max }).abs() / 4.0;
            Value::Real(short.filter(|short| (short - wider).abs() <= slack).unwrap_or(wider))
        }
        Domain::Stepped(grid) => grid.value(wider_level(grid, side)?),
        _ => {
            let (listed, last) = (domain.listed(), domain.listed().len() - 1);
            let (word, end) = if side == Side::Lower { ("before", 0) } else { ("after", last) };
            let is_numeric = listed.iter().all(|value| value.as_f64().is_some());
            return is_numeric.then(|| format!("give `{name}` a value {word} {}", listed[end]));
        }
    };
    let key = if side == Side::Lower { "min" } else { "max" };
    bound.as_f64()?.is_finite().then(|| format!("give `{name}` {key} = {bound}"))
}

/// A range that keeps to one side of zero is not taken across it, unless it starts there.
fn wider(Interval { min, max, log }: Interval, side: Side) -> f64 {
    match (side, log) {
        (Side::Lower, true) => min / LOG_FACTOR,
        (Side::Upper, true) => max * LOG_FACTOR,
        (Side::Lower, false) if min > 0.0 => (min - (max - min)).max(0.0),
        (Side::Lower, false) => min - (max - min),
        (Side::Upper, false) if max < 0.0 => (max + (max - min)).min(0.0),
        (Side::Upper, false) => max + (max - min),
    }
}

/// A level beyond the grid's end, so that the values which it has stay on it.
fn wider_level(grid: &Grid, side: Side) -> Option<f64> {
    let range = grid.interval();
    let level = ((wider(range, side) - range.min) / grid.step() * (1.0 + 1e-12)).trunc();
    (level < 0.0 || level >= grid.levels() as f64).then_some(level)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_widens_the_range_and_keeps_its_values() {
        let range = |min, max, log| Interval { min, max, log };
        let integers = |range, step| Domain::Stepped(Grid::integers(range, step));
        for (domain, lower, upper) in [
            (Domain::real(0.0, 1.0), Some("min = -1"), "max = 2"),
            (Domain::real(0.1, 0.3), Some("min = 0"), "max = 0.5"),
            (Domain::real(1000.0, 1001.0), Some("min = 999"), "max = 1002"),
            (Domain::Real(range(1e-5, 0.3, true)), Some("min = 1e-6"), "max = 3"),
            (integers(range(10.0, 22.0, false), 4.0), Some("min = 2"), "max = 34"),
            (integers(range(1.0, 64.0, true), 1.0), None, "max = 640"),
            (
                Domain::Stepped(Grid::reals(range(0.2, 0.5, false), 0.1)),
                Some("min = 0"),
                "max = 0.8",
            ),
        ] {
            let expected = |text| format!("give `x` {text}");
            assert_eq!(edit("x", &domain, Side::Lower), lower.map(expected));
            assert_eq!(edit("x", &domain, Side::Upper), Some(expected(upper)));
        }
    }
}
