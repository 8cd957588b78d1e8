//! Choosing a value for a real parameter, once halving has found a float that is allowed.

use super::line::{Line, Ranks};
use crate::space::Domain;
use crate::space::constraint::Span;

/// An equality forgives rounding, and so holds for up to 33 neighbouring floats. A run of allowed
/// floats that is shorter than this is one value.
const FLOATS_IN_ONE_VALUE: i64 = 64;
/// How far inside the edge of a stretch a value is put, as a share of the axis, so that a script
/// that checks the same inequality without forgiveness agrees.
const CLEARANCE: f64 = 1e-9;

pub enum Choice {
    /// No other value near it is allowed.
    Isolated(f64),
    /// It is one of a continuum.
    Sample(f64),
}

/// The next value of a real parameter. After a [`Choice::Isolated`], `line` may be asked again.
pub fn choose(
    domain: &Domain,
    line: &mut Line<'_>,
    mut allows: impl FnMut(Span) -> bool,
) -> Option<Choice> {
    let found = line.next(&mut allows)?;
    let ranks = Ranks(domain);
    let beside = |floats: i64| ranks.coordinate(ranks.rank(found) + floats);
    let mut is_allowed = |number: f64| domain.holds(number) && allows(Span::at(number));
    let reach = [-FLOATS_IN_ONE_VALUE, FLOATS_IN_ONE_VALUE];
    if reach.into_iter().any(|floats| is_allowed(beside(floats))) {
        let inwards = (found - line.target()).signum();
        let inside = domain.coordinate_at(domain.unit_of(found) + inwards * CLEARANCE);
        let is_moved = found != line.target() && is_allowed(inside);
        return Some(Choice::Sample(if is_moved { inside } else { found }));
    }
    let mut end = |direction: i64| {
        let further = (1..FLOATS_IN_ONE_VALUE).map(|floats| beside(direction * floats));
        further.take_while(|&number| is_allowed(number)).last().unwrap_or(found)
    };
    let run = Span { low: end(-1), high: end(1) };
    line.skip(run);
    Some(Choice::Isolated(plainest(run)))
}

/// The number in `run` as a person would write it, or else its middle.
fn plainest(Span { low, high }: Span) -> f64 {
    const MOST_DIGITS: usize = 12;
    let middle = low.midpoint(high);
    let rounded = format!("{middle:.*e}", MOST_DIGITS - 1).parse().ok();
    rounded.filter(|number| (low..=high).contains(number)).unwrap_or(middle)
}
