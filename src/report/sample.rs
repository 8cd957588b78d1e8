//! The evaluations that are drawn and listed when there are too many for one page.

use std::collections::BTreeMap;

use super::Facts;
use crate::store::Row;

const MOST_ROWS: usize = 2_000;
/// More than this many marks make a browser slow.
const MOST_MARKS: usize = 50_000;

/// How many rows a page can hold, given that each is a mark in every chart.
pub fn room(facts: &Facts) -> usize {
    (MOST_MARKS / (facts.searched.len() + 2)).min(MOST_ROWS)
}

/// At most `room` of `rows`, which are in order of id: the notable ones, and an even spread of the rest.
pub fn choose<'a>(facts: &Facts, rows: &[&'a Row], room: usize) -> Vec<&'a Row> {
    let mut ranked: Vec<_> = facts.successes().collect();
    ranked.sort_by(|a, b| facts.scale.rank(a.1, b.1));
    let mut spread = rows.to_vec();
    // Multiples of the golden ratio spread evenly, and never fall into step with the batches.
    spread.sort_by_key(|row| row.trial.id.wrapping_mul(0x9e37_79b9_7f4a_7c15));

    let with_id = |id| Some(rows[rows.binary_search_by_key(&id, |row| row.trial.id).ok()?]);
    let leaders = facts
        .summary
        .leaders
        .iter()
        .chain(super::front::shown(facts))
        .filter_map(|leader| with_id(leader.id));
    let failures = spread.iter().copied().filter(|row| row.measurement.is_failure());
    let quota = room / 20;
    let extremes = ranked.iter().take(quota).chain(ranked.last()).copied();
    let improvements = facts.improvements().into_iter().rev().take(quota);
    let notable = extremes.chain(improvements).filter_map(|(mark, _)| with_id(mark.trial.id));
    let notable = notable.chain(failures.take(quota));

    let mut chosen = BTreeMap::new();
    for row in leaders.chain(notable).chain(spread.iter().copied()) {
        if chosen.len() == room {
            break;
        }
        chosen.insert(row.trial.id, row);
    }
    chosen.into_values().collect()
}
