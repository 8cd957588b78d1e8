//! Failed evaluations, grouped by cause.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::sync::LazyLock;

use indexmap::{IndexMap, IndexSet};
use minijinja::{Value, context};
use regex::Regex;

use super::chart::percent;
use super::{Facts, Searched, label, percentage};
use crate::numeric::stats;
use crate::optimizer::Phase;
use crate::space::Domain;
use crate::store::Row;
use crate::text::phrase::one_line;

const MOST_GROUPS: usize = 12;
const MOST_IDS: usize = 8;
/// Fewer failures than this lie close together by chance.
const FEWEST_FOR_A_PATTERN: usize = 4;

/// What a failure is evidence of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Bearing {
    Point,
    /// No point has succeeded on its instance.
    Instance,
    /// It is excused, or of a test, which only two points take.
    Nothing,
}

pub fn section(facts: &Facts) -> Value {
    let excused = super::excused(facts.search);
    let instance = |row: &Row| {
        facts.search.problem().instance_of(&row.trial).filter(|_| !row.measurement.is_unprepared)
    };
    let successes = facts.rows.iter().filter(|row| row.measurement.objective().is_some());
    let solved: HashSet<&str> = successes.filter_map(|row| instance(row)).collect();
    let bearing = |row: &Row| match instance(row) {
        _ if excused.contains(&row.trial.id) || row.trial.phase == Phase::Test => Bearing::Nothing,
        Some(name) if !solved.contains(name) => Bearing::Instance,
        _ => Bearing::Point,
    };
    let evidence = facts.rows.iter().copied().filter(|row| bearing(row) == Bearing::Point);
    let evidence = Vec::from_iter(evidence);
    let mut groups: IndexMap<(String, Bearing), Vec<&Row>> = IndexMap::new();
    for row in facts.rows.iter().filter(|row| row.measurement.is_failure()) {
        groups.entry((cause(message(row)), bearing(row))).or_default().push(row);
    }
    groups.sort_by_key(|_, rows| Reverse(rows.len()));
    let total: usize = groups.values().map(Vec::len).sum();
    let group = |rows: &Vec<&Row>| {
        let example = one_line(message(rows[0]), 1_000);
        let (summary, detail) = example.split_once("; ").unwrap_or((&example, ""));
        let unsolved = rows.iter().filter(|row| bearing(row) == Bearing::Instance);
        let unsolved: IndexSet<&str> = unsolved.filter_map(|row| instance(row)).collect();
        context! {
            summary,
            detail,
            count => rows.len(),
            width => percent(rows.len() as f64 / total as f64),
            ids => Value::from_iter(rows.iter().take(MOST_IDS).map(|row| row.trial.id)),
            pattern => if bearing(rows[0]) == Bearing::Point { pattern(facts, rows, &evidence) } else { None },
            unsolved => Value::from_iter(unsolved.iter().take(MOST_IDS).map(|name| label(name))),
            more_unsolved => unsolved.len().saturating_sub(MOST_IDS),
        }
    };
    context! {
        total,
        share => percentage(total as f64 / facts.rows.len() as f64),
        groups => Value::from_iter(groups.values().take(MOST_GROUPS).map(group)),
        others => groups.values().skip(MOST_GROUPS).map(Vec::len).sum::<usize>(),
    }
}

fn message(row: &Row) -> &str {
    if row.message.is_empty() { row.measurement.status().name() } else { &row.message }
}

/// What messages with one cause have in common: how the evaluator ended and its last line of
/// stderr, less the numbers that differ from one evaluation to the next.
fn cause(message: &str) -> String {
    static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
        let number = r"(exit status [0-9]+)|0x[0-9a-fA-F]+|-?[0-9][0-9.]*(?:[eE][-+]?[0-9]+)?";
        Regex::new(number).expect("a valid regex")
    });
    let summary = message.split("; ").next().unwrap_or_default();
    let stderr = message.split_once("; stderr: ").map_or("", |(_, lines)| lines);
    let last_line = stderr.rsplit(" | ").next().unwrap_or_default();
    NUMBER.replace_all(&format!("{summary}; {last_line}"), "$1").into_owned()
}

/// The range of one parameter that holds all of `failures` and few other `rows`, if there is one.
fn pattern(facts: &Facts, failures: &[&Row], rows: &[&Row]) -> Option<Value> {
    // One point that fails on many instances shows nothing of any one of its parameters.
    let points: HashSet<_> = failures.iter().map(|row| &row.trial.point).collect();
    if facts.grid.is_some() && points.len() < FEWEST_FOR_A_PATTERN {
        return None;
    }
    let range = |parameter: &Searched| {
        let coordinate = |row: &&Row| parameter.coordinate(&row.trial.point);
        let failed_at: Vec<f64> = failures.iter().map(coordinate).collect::<Option<_>>()?;
        let (low, high) = stats::extremes(failed_at);
        let all = rows.iter().filter_map(coordinate);
        let has_meaning = low == high || !matches!(parameter.domain, Domain::Unordered(_));
        has_meaning.then(|| (all.filter(|at| (low..=high).contains(at)).count(), low, high))
    };
    let ranges = facts.searched.iter().filter_map(|parameter| Some((parameter, range(parameter)?)));
    let (parameter, (inside, low, high)) = ranges.min_by_key(|(_, (inside, ..))| *inside)?;
    let (others_inside, others) = (inside - failures.len(), rows.len() - failures.len());
    let is_telling =
        failures.len() >= FEWEST_FOR_A_PATTERN.max(others_inside) && 2 * others_inside < others;
    is_telling.then(|| {
        let span = parameter.span(low, high);
        context! { name => &parameter.name, is_range => low < high, span, inside }
    })
}

#[cfg(test)]
mod tests {
    use super::cause;

    #[test]
    fn numbers_and_earlier_lines_do_not_split_a_cause() {
        assert_eq!(
            cause("exit status 1; stderr: epoch one | no 2.5 GiB at 0x7f3a, rate -1e-05"),
            cause("exit status 1; stderr: warming up | no 16 GiB at 0xbeef, rate 0.3"),
        );
    }

    #[test]
    fn the_exit_status_and_the_last_line_do() {
        assert_ne!(cause("exit status 1"), cause("exit status 2"));
        assert_ne!(
            cause("exit status 1; stderr: KeyError"),
            cause("exit status 1; stderr: OSError")
        );
    }
}
