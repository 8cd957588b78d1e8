//! Which of the numbers that are read from an evaluation an edit of the problem bears on.

use crate::optimizer::Criteria;
use crate::readout::Pick;
use crate::spec::{Problem, Quantity, Source};
use crate::store::{Manifest, ReadingEdit};

/// The edits are named by their keys in the problem file.
pub const LIMITS: &str = "constraints";
pub const CURVE: &str = "early_stopping";

pub fn objective_key(criteria: &Criteria, name: &str) -> String {
    if criteria.has_several_objectives() { format!("objectives.{name}") } else { name.to_owned() }
}

pub fn metric_key(name: &str) -> String {
    format!("objective.metrics.{name}")
}

/// Adds the edits to those that the log does not follow yet. `last_id` is the run's.
pub fn note_edits(before: &Problem, after: &Problem, last_id: u64, manifest: &mut Manifest) {
    let earlier = quantities(before);
    for (key, is) in quantities(after) {
        let edit = match earlier.iter().find(|(earlier, _)| *earlier == key) {
            None => ReadingEdit::Added,
            Some((_, was)) if is_rescaled(was, is) => ReadingEdit::Rescaled,
            Some((_, was)) if *was != is => ReadingEdit::Moved,
            Some(_) if is.reader.pick == Pick::SameEpoch && picking(before) != picking(after) => {
                ReadingEdit::Moved
            }
            Some(_) => continue,
        };
        let noted = manifest.unread.entry(key).or_insert(edit);
        *noted = edit.max(*noted);
    }
    if have_other_limits(before, after) {
        manifest.unread.insert(LIMITS.to_owned(), ReadingEdit::Added);
        manifest.limited_after = last_id;
    }
}

pub fn have_other_limits(before: &Problem, after: &Problem) -> bool {
    let [was, is] = [before, after].map(|problem| {
        let limits = problem.objective.criteria.limits.iter();
        let mut texts = Vec::from_iter(limits.map(|it| super::space_changes::compact(it.text())));
        texts.sort();
        texts
    });
    was != is
}

fn quantities(Problem { objective, early_stopping, .. }: &Problem) -> Vec<(String, &Quantity)> {
    let results =
        objective.results().map(|(name, it)| (objective_key(&objective.criteria, name), it));
    let metrics = objective.metrics.iter().map(|(name, it)| (metric_key(name), it));
    let curve = early_stopping.iter().map(|spec| (CURVE.to_owned(), &spec.curve));
    results.chain(metrics).chain(curve).collect()
}

/// The objective that chooses the epoch at which the other quantities are read.
fn picking(Problem { objective, .. }: &Problem) -> Option<&Quantity> {
    Some(&objective.readings[objective.picking()?])
}

fn is_rescaled(was: &Quantity, is: &Quantity) -> bool {
    let scale = |Quantity { reader, source }: &Quantity| {
        let resource = if let Source::Measured(resource) = source { Some(*resource) } else { None };
        (reader.units, reader.pick, resource)
    };
    scale(was) != scale(is)
}
