//! Carries a run over into a space that has been changed.

use std::collections::BTreeSet;

use jiff::Timestamp;
use tracing::{info, warn};

use super::stored::StoredProblem;
use super::{changes, space_changes};
use crate::error::Result;
use crate::search::Search;
use crate::space::{Domain, Point, Space};
use crate::spec::Problem;
use crate::store::changes::Change;
use crate::store::{self, Checkpoint, Misfit, Record, RunFolder, Spaces, Ticket, domain_in};
use crate::template::shell::quote_path;
use crate::text::phrase::count;

/// The most evaluations that a change spends on a first look at what it has added.
const MOST_PROBES: usize = 12;
/// The values of a range that are checked for being new.
const RANGE_SAMPLES: u32 = 64;

/// A run that is about to change its space.
pub struct Changing<'a> {
    pub folder: &'a RunFolder,
    pub checkpoint: Option<&'a Checkpoint>,
    /// Its points are handed out by `ask`, so any that is pending may be in someone's hands.
    pub is_asked: bool,
}

impl Changing<'_> {
    /// Makes `problem` the run's, and records the change of space if there is one. The rest of the
    /// folder follows from that record, so a kill at any later instant loses nothing.
    pub fn apply(&self, stored: &mut StoredProblem, problem: Problem) -> Result<()> {
        let differences = space_changes::describe(&stored.problem.space, &problem.space);
        if differences.is_empty() {
            stored.problem = problem;
            return Ok(());
        }
        let before = Record::read(&self.folder.log(), &stored.problem, &stored.spaces)?;
        let logged: BTreeSet<u64> = before.rows.iter().map(|row| row.trial.id).collect();
        let last_id = logged.last().copied().max(self.checkpoint.map(|it| it.last_id));
        let change = Change {
            first_id: last_id.unwrap_or(0) + 1,
            time: format!("{:.0}", Timestamp::now()),
            differences: differences.clone(),
            problem: problem.text.clone(),
        };
        stored.push(problem, change);
        let StoredProblem { problem, spaces, changes } = &*stored;
        let after = Record::read(&self.folder.log(), problem, spaces)?;
        let refusal =
            after.outside.iter().find_map(|(&id, misfit)| unexplained(id, misfit, spaces));
        if let Some((reason, remedy)) = refusal.or(self.stranded(spaces, &logged)?) {
            return Err(changes::refusal(problem, &differences, &reason, &remedy, self.folder));
        }
        store::changes::write(self.folder, changes)?;
        changes::announce(problem, &differences);
        announce_effect(spaces, &after);
        warn_of_replaced_values(spaces, &before, &after);
        Ok(())
    }

    /// The reason and the remedy, if a result is still to come that the new space has no place for.
    fn stranded(
        &self,
        spaces: &Spaces,
        logged: &BTreeSet<u64>,
    ) -> Result<Option<(String, String)>> {
        let Some(Checkpoint { revision, optimizer, .. }) = self.checkpoint else { return Ok(None) };
        let run = quote_path(self.folder.path());
        for trial in optimizer.pending().iter().filter(|trial| !logged.contains(&trial.id)) {
            let (id, Err(misfit)) = (trial.id, spaces.carry(*revision, &trial.point)) else {
                continue;
            };
            let ticket = Ticket::read(&self.folder.evaluation(id))?;
            let remedy = if ticket.is_some_and(|ticket| ticket.submission.is_some()) {
                format!("first run `prosrs cancel {run}`, which logs the jobs that have ended")
            } else if self.is_asked {
                format!("first run `prosrs tell {run} --id {id}` with its --objective, or --failed")
            } else {
                continue;
            };
            let reason = format!("evaluation {id} awaits its result, and is outside the new space");
            return Ok(unexplained(id, &misfit, spaces).or(Some((reason, remedy))));
        }
        Ok(None)
    }
}

/// The reason and the remedy, if the latest change leaves it open what an evaluation stands for.
fn unexplained(id: u64, misfit: &Misfit, spaces: &Spaces) -> Option<(String, String)> {
    let was_there = |name| spaces.at(spaces.revision() - 1).index_of(name).is_some();
    match misfit {
        Misfit::Unknown(name) if !was_there(name) => Some((
            format!("nothing says what value evaluation {id} had for the new parameter `{name}`"),
            format!("give `{name}` a `default`: the value that the evaluations so far have had"),
        )),
        Misfit::Removed(name) if was_there(name) => Some((
            format!("evaluation {id} has a value for `{name}`, and nothing says which it has now"),
            format!("fix it instead, as in `{name} = {{ value = … }}`"),
        )),
        _ => None,
    }
}

/// A `when` says that an inactive parameter has no effect. But with `otherwise` the evaluator still
/// gets a value, so that is worth a second look if the rows so far had others.
fn warn_of_replaced_values(spaces: &Spaces, before: &Record, after: &Record) {
    let (earlier, space) = (spaces.at(spaces.revision() - 1), spaces.current());
    let counts = |id| !before.outside.contains_key(id) && !after.outside.contains_key(id);
    for &index in space.conditional_parameters() {
        let name = space.parameters()[index].name.as_str();
        let Some(otherwise) = space.condition(index).and_then(|it| it.otherwise.as_ref()) else {
            continue;
        };
        let had_another = |point: &Point| {
            earlier
                .inputs(point)
                .get(name)
                .is_some_and(|it| it.to_string() != otherwise.to_string())
        };
        let rows = before.rows.iter().zip(&after.rows).map(|(was, is)| (&was.trial, &is.trial));
        let ids: Vec<String> = rows
            .filter(|(was, is)| {
                counts(&is.id) && is.point.get(index).is_none() && had_another(&was.point)
            })
            .map(|(_, is)| is.id.to_string())
            .collect();
        if !ids.is_empty() {
            warn!(
                "in {} `{name}` is inactive and had another value than {otherwise}, which is taken \
                 to have had no effect; if it had, `prosrs discard` them: {}",
                count(ids.len(), "row"),
                ids.join(" ")
            );
        }
    }
}

fn announce_effect(spaces: &Spaces, record: &Record) {
    let (before, space) = (spaces.at(spaces.revision() - 1), spaces.current());
    for (index, parameter) in space.parameters().iter().enumerate() {
        if let (None, Some(default)) = (before.index_of(&parameter.name), space.default_of(index)) {
            let (name, value) = (&parameter.name, parameter.domain.value(default));
            info!("the evaluations so far are taken to have had {name} = {value}");
        }
    }
    if !record.outside.is_empty() {
        info!(
            "outside the new space: {} of {}, which stay in the log but cannot be the answer",
            record.outside.len(),
            count(record.rows.len(), "row")
        );
    }
}

/// Tells the Slurm jobs of a checkpoint that is behind the space what their points are now.
pub fn move_jobs(checkpoint: &Checkpoint, spaces: &Spaces, folder: &RunFolder) -> Result<()> {
    for trial in checkpoint.optimizer.pending() {
        if let Ok(point) = spaces.carry(checkpoint.revision, &trial.point)
            && point != trial.point
            && let Some(ticket) = Ticket::read(&folder.evaluation(trial.id))?
        {
            ticket.move_point(&trial.point, point)?;
        }
    }
    Ok(())
}

/// Queues the answer with each value that `before` did not allow. A model has no evidence about
/// those, and might otherwise never try them.
pub fn probe_additions(search: &mut Search, before: &Space) {
    let Some(answer) = search.leaders(1).pop() else { return };
    let space = &search.problem().space;
    let mut additions = Vec::new();
    for (index, parameter) in space.parameters().iter().enumerate() {
        let domain = &parameter.domain;
        let as_default = space.default_of(index).map(|at| Domain::Fixed(domain.value(at)));
        if let Some(earlier) = domain_in(before, &parameter.name).or(as_default.as_ref()) {
            additions.extend(new_coordinates(earlier, domain).into_iter().map(|at| (index, at)));
        }
    }
    // A model can extrapolate along a range, but not to a new choice, so those come first.
    additions.sort_by_key(|&(index, _)| space.parameters()[index].domain.interval().is_some());
    let probes = additions.into_iter().filter_map(|(index, at)| {
        moved(space, &answer.point, index, at).filter(|point| space.is_feasible(point))
    });
    let probes: Vec<Point> = probes.take(MOST_PROBES).collect();
    probes.into_iter().for_each(|point| search.enqueue(point));
}

/// Each new level of a list, or the middle of each new end of a range.
fn new_coordinates(before: &Domain, after: &Domain) -> Vec<f64> {
    if after.interval().is_none() {
        let is_new = |&level: &usize| before.coordinate_of(&after.listed()[level]).is_none();
        return (0..after.listed().len()).filter(is_new).map(|level| level as f64).collect();
    }
    let known: Vec<f64> = before.extremes().iter().filter_map(|value| value.as_f64()).collect();
    let sample = |step| after.coordinate_at(f64::from(step) / f64::from(RANGE_SAMPLES));
    let middle_of_end = |is_beyond: fn(&f64, &f64) -> bool| {
        let is_new = |&at: &f64| {
            let number = after.value(at).as_f64();
            number.is_some_and(|number| known.iter().all(|known| is_beyond(&number, known)))
        };
        let end: Vec<f64> = (0..=RANGE_SAMPLES).map(sample).filter(is_new).collect();
        end.get(end.len() / 2).copied()
    };
    [f64::lt, f64::gt].into_iter().filter_map(middle_of_end).collect()
}

/// `point` with one coordinate changed. A parameter that this activates takes its default, or else
/// the middle of its range.
fn moved(space: &Space, point: &Point, index: usize, at: f64) -> Option<Point> {
    let filled = |other: usize| {
        let middle = || space.parameters()[other].domain.coordinate_at(0.5);
        point.get(other).or(space.default_of(other)).unwrap_or_else(middle)
    };
    let mut coordinates: Vec<f64> = (0..space.parameters().len()).map(filled).collect();
    coordinates[index] = at;
    space.point(coordinates).ok().filter(|moved| moved.get(index).is_some())
}
