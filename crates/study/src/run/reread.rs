//! Brings the log up to date with an edit of how results are read.
//!
//! The edit is in the manifest before any row changes, and leaves it only once all have. Reading
//! again is idempotent, so after a kill it is simply done over, under whatever the problem is then.

use std::collections::{BTreeMap, BTreeSet};

use tracing::{info, warn};

use super::Run;
use super::readings::{self, CURVE, LIMITS};
use crate::error::Result;
use crate::measurement::{Measurement, Status};
use crate::search::Search;
use crate::spec::{MissingMetric, Objective};
use crate::stopping::{Curve, Step};
use crate::store::{ReadingEdit, Row, StepLog};
use crate::text::phrase::count;
use crate::warm_start;

/// What the output that an evaluation has left gives, under the problem as it is now.
#[derive(Default)]
pub struct Reread {
    /// One for each objective, or none if the evaluator itself failed or left nothing to read.
    pub objectives: Vec<Result<f64, Unreadable>>,
    /// Those whose output is kept.
    pub metrics: BTreeMap<String, Result<f64, Unreadable>>,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub struct Unreadable {
    /// For the log.
    pub message: String,
    pub flaw: Flaw,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    /// The number is not there, which says nothing against the point.
    Absent,
    /// What is there cannot be read, perhaps because an earlier script printed it.
    Garbled,
    /// It has been read, and is no result, as a `nan` is not.
    Void,
}

/// An objective or a metric whose reading has been edited.
struct Edited<'a> {
    key: String,
    edit: ReadingEdit,
    column: Column<'a>,
    /// Whether the logged numbers are what they would be now, going by those that could be read
    /// again. `None` if none could.
    is_unchanged: Option<bool>,
}

#[derive(Clone, Copy, PartialEq)]
enum Column<'a> {
    Objective(usize),
    Metric(&'a str),
}

impl Run {
    pub fn has_unread_edits(&self) -> bool {
        !self.manifest.unread.is_empty()
    }

    /// `read` is given each row that prosrs has evaluated itself.
    pub fn reread(&mut self, search: &mut Search, read: impl Fn(&Row) -> Reread) -> Result<()> {
        self.lock.require_ownership()?;
        let mut rows = self.log.rows().to_vec();
        let follows_curves = self.manifest.unread.contains_key(CURVE);
        let step_log = follows_curves.then(|| StepLog::open(self.folder.steps(), |_| true));
        let mut step_log = step_log.transpose()?.map(|(log, _)| log);

        let mut rereads = Vec::new();
        let mut without_steps = Vec::new();
        for row in &mut rows {
            let mut reread = if row.was_evaluated() { read(row) } else { Reread::default() };
            let steps = std::mem::take(&mut reread.steps);
            match &mut step_log {
                Some(log) if !steps.is_empty() => self.replace_curve(row, steps, log)?,
                _ => without_steps.push(row.trial.id),
            }
            rereads.push(reread);
        }

        let objective = &self.problem.objective;
        let edited = self.edited(objective, &rows, &rereads);
        edited.iter().for_each(|edited| edited.warn_of_doubt(&rows, &rereads));
        let mut excused = BTreeSet::new();
        for (row, reread) in rows.iter_mut().zip(&rereads) {
            if update(row, reread, &edited, objective) {
                excused.insert(row.trial.id);
            }
        }
        let is_rescaled = edited.iter().any(|it| it.is_objective() && it.is_stale());
        if let Some(mut log) = step_log {
            // The curves of another quantity would stop the wrong evaluations.
            without_steps.iter().filter(|_| is_rescaled).try_for_each(|&id| log.restart(id))?;
            log.sync()?;
        }
        self.store_reread(search, rows, &excused)
    }

    fn replace_curve(&self, row: &mut Row, mut steps: Vec<Step>, log: &mut StepLog) -> Result<()> {
        let Some(spec) = &self.problem.early_stopping else { return Ok(()) };
        let measurement = &mut row.measurement;
        if measurement.status() == Status::Stopped {
            // What it printed after it was told to stop is chance.
            steps.retain(|step| Some(step.number) <= measurement.cost.steps);
        }
        let curve = Curve::through(spec.config, &steps);
        if curve.has_history() {
            measurement.cost.steps = steps.last().map(|step| step.number);
        }
        measurement.last_value = curve.last_value();
        measurement.curve = Some(curve.into());
        log.restart(row.trial.id)?;
        log.append(row.trial.id, &steps)
    }

    fn edited<'a>(
        &self,
        objective: &'a Objective,
        rows: &[Row],
        rereads: &[Reread],
    ) -> Vec<Edited<'a>> {
        let objectives = objective.results().enumerate().map(|(index, (name, _))| {
            (readings::objective_key(&objective.criteria, name), Column::Objective(index))
        });
        let metrics =
            objective.metrics.keys().map(|name| (readings::metric_key(name), Column::Metric(name)));
        let edited = |(key, column): (String, Column<'a>)| {
            let edit = *self.manifest.unread.get(&key)?;
            let agreements = (rows.iter().zip(rereads)).filter_map(|(row, reread)| {
                Some(Some(column.logged(row)?) == column.reread(reread)?)
            });
            Some(Edited { key, edit, column, is_unchanged: agreements.reduce(|a, b| a && b) })
        };
        objectives.chain(metrics).filter_map(edited).collect()
    }

    fn store_reread(
        &mut self,
        search: &mut Search,
        mut rows: Vec<Row>,
        excused: &BTreeSet<u64>,
    ) -> Result<()> {
        let mut changed = BTreeSet::new();
        let mut has_moved = self.manifest.unread.contains_key(LIMITS);
        let (criteria, curves) = (&self.problem.objective.criteria, &self.problem.early_stopping);
        for (was, is) in self.log.rows().iter().zip(&mut rows) {
            // With no curve to say otherwise, a success has run every step.
            if let Some(spec) = curves
                && was.measurement.is_failure()
                && !is.measurement.is_failure()
                && !is.measurement.curve.as_ref().is_some_and(|curve| curve.has_history())
            {
                is.measurement.cost.steps = Some(spec.config.steps);
            }
            if was.measurement != is.measurement || was.message != is.message {
                changed.insert(is.trial.id);
            }
            let standing = |Row { trial, measurement, .. }: &Row| {
                (measurement.objectives().to_vec(), criteria.is_feasible(&trial.point, measurement))
            };
            has_moved |= standing(was) != standing(is);
        }
        let recovered = (self.log.rows().iter().zip(&rows))
            .filter(|(was, is)| was.measurement.is_failure() && !is.measurement.is_failure());
        let recovered = BTreeSet::from_iter(recovered.map(|(_, row)| row.trial.id));

        // An excuse has no effect on a result, so it is safe to give before the row needs it.
        self.manifest.disregarded.extend(excused);
        self.write_manifest()?;
        if !changed.is_empty() {
            let copy = self.log.replace(rows)?;
            let rows = count(changed.len(), "row");
            info!("the stored output was read again, which has changed {rows} of the log{copy}");
        }
        if !excused.is_empty() {
            let evaluations = count(excused.len(), "evaluation");
            info!("the output of {evaluations} gives no result now, so those points may run again");
        }
        *search = self.read_search()?;
        search.clear_exhaustion();
        if has_moved {
            search.start_afresh();
        }
        self.save(search)?;
        let results =
            search.optimizer().history().iter().map(|it| (&it.trial.point, &it.measurement));
        warm_start::warn_of_unjudged(results, &self.problem);

        self.manifest.disregarded.retain(|id| !recovered.contains(id));
        self.manifest.unread.clear();
        self.write_manifest()
    }
}

/// Gives a row the numbers that it has now. Returns whether that leaves it a failure for which its
/// point is not to blame.
fn update(row: &mut Row, reread: &Reread, edited: &[Edited], objective: &Objective) -> bool {
    let edit_of = |column| edited.iter().find(|it| it.column == column);
    let was_evaluated = row.was_evaluated();
    let is_lost = |column| was_evaluated && edit_of(column).is_some_and(Edited::is_stale);
    // A metric may be read at the step that an objective picks.
    let has_new_objective = edited.iter().any(Edited::is_objective);
    for name in objective.metrics.keys() {
        let column = Column::Metric(name);
        match column.reread(reread) {
            Some(Some(value)) if has_new_objective || edit_of(column).is_some() => {
                row.measurement.metrics.insert(name.clone(), value);
            }
            Some(None) | None if is_lost(column) => drop(row.measurement.metrics.remove(name)),
            _ => {}
        }
    }

    let had_result = !row.measurement.objectives().is_empty();
    let is_misread = row.measurement.status() == Status::Failed && !reread.objectives.is_empty();
    if !had_result && !is_misread {
        return false;
    }
    let number = |index: usize| {
        let column = Column::Objective(index);
        match (column.logged(row), reread.objectives.get(index)) {
            (Some(_), Some(&Ok(number))) if edit_of(column).is_some() => Ok(number),
            (Some(logged), _) if !is_lost(column) => Ok(logged),
            (_, Some(read)) => read.clone(),
            (_, None) => Err(Unreadable::not_kept()),
        }
    };
    let numbers: Result<Vec<f64>, Unreadable> = (0..objective.readings.len()).map(number).collect();
    let earlier = row.measurement.clone();
    let (measurement, is_excused) = match numbers {
        Ok(numbers) => {
            let is_void = |name: &str| Column::Metric(name).reread(reread) == Some(None);
            match objective.measurement(&row.trial.point, numbers.clone(), earlier.metrics.clone())
            {
                Ok(measurement) if had_result => (measurement, false),
                Ok(measurement) => {
                    row.message.clear();
                    (measurement, false)
                }
                // A result that merely lacks the metric of a limit still informs the search.
                Err(MissingMetric { ref name, .. })
                    if had_result && (!is_void(name) || earlier.status() == Status::Discarded) =>
                {
                    (Measurement::of_all(numbers), false)
                }
                Err(MissingMetric { ref name, fault }) => {
                    if !row.message.starts_with(&fault) {
                        row.message = fault;
                    }
                    let is_edited = edited.iter().any(|it| it.column == Column::Metric(name));
                    (Measurement::failed(), is_edited && !is_void(name))
                }
            }
        }
        // What the user has withdrawn must not come back as a failure.
        Err(_) if earlier.status() == Status::Discarded => return false,
        Err(_) if !has_new_objective => return false,
        Err(Unreadable { message, flaw }) => {
            row.message = match earlier.objectives() {
                [] => message,
                logged => format!("{message}; before the edit it was {logged:?}"),
            };
            (Measurement::failed(), flaw == Flaw::Absent)
        }
    };
    row.measurement = earlier.with_result_of(measurement);
    is_excused
}

impl Unreadable {
    pub fn not_kept() -> Self {
        let message = "no result: too little of the output is kept to read it again".to_owned();
        Self { message, flaw: Flaw::Absent }
    }
}

impl Column<'_> {
    fn logged(self, row: &Row) -> Option<f64> {
        match self {
            Self::Objective(index) => row.measurement.objectives().get(index).copied(),
            Self::Metric(name) => row.measurement.metrics.get(name).copied(),
        }
    }

    /// `None` if it cannot be read again, and `Some(None)` if it now reads as no result.
    fn reread(self, reread: &Reread) -> Option<Option<f64>> {
        let read = match self {
            Self::Objective(index) => reread.objectives.get(index),
            Self::Metric(name) => reread.metrics.get(name),
        };
        match read? {
            Ok(number) => Some(Some(*number)),
            Err(unreadable) => (unreadable.flaw == Flaw::Void).then_some(None),
        }
    }
}

impl Edited<'_> {
    fn is_objective(&self) -> bool {
        matches!(self.column, Column::Objective(_))
    }

    /// Whether the logged numbers are known not to compare with new ones.
    fn is_stale(&self) -> bool {
        self.is_unchanged == Some(false)
    }

    /// Numbers that cannot be read again stay, unless they are known to be stale and can be had
    /// anew. A script and its pattern are often edited together, and the old results then still hold.
    fn warn_of_doubt(&self, rows: &[Row], rereads: &[Reread]) {
        const MOST_IDS: usize = 20;
        let is_in_doubt = |row: &Row| match (self.is_unchanged, row.was_evaluated()) {
            (Some(true), _) => false,
            (Some(false), was_evaluated) => !was_evaluated,
            (None, true) => self.edit != ReadingEdit::Added,
            (None, false) => self.edit == ReadingEdit::Rescaled,
        };
        let standing = rows.iter().zip(rereads).filter(|(row, reread)| {
            row.measurement.status() == Status::Ok
                && self.column.logged(row).is_some()
                && self.column.reread(reread).is_none()
                && is_in_doubt(row)
        });
        let ids = Vec::from_iter(standing.map(|(row, _)| row.trial.id.to_string()));
        if !ids.is_empty() {
            warn!(
                "`{}` is read differently now, but {} cannot be read again and will be compared as logged, so \
                 the answer may be wrong; `prosrs discard` any that would now read otherwise: {}{}",
                self.key,
                count(ids.len(), "result"),
                ids[..ids.len().min(MOST_IDS)].join(" "),
                if ids.len() > MOST_IDS { " …" } else { "" }
            );
        }
    }
}
