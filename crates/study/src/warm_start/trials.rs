//! Groups a table's rows into trials. Most tables have a row for each trial, but some have one for
//! each step of its learning curve, and those must not pass for repeats.

use indexmap::IndexMap;
use tracing::{info, warn};

use super::columns::Columns;
use super::omission::{self, Omission};
use super::tool::Tool;
use crate::sheet::{self, Sheet, SheetRow};
use crate::text::phrase::count;

const TRIAL_COLUMNS: [&str; 5] = ["trial_id", "trial", "trial_number", "run_id", "run"];
/// The coarsest first, which is the one that trials are compared by.
const STEP_COLUMNS: [&str; 5] = ["epoch", "epochs", "step", "global_step", "_step"];
/// These count steps only within a trial that has an id. Elsewhere they count trials or batches.
const COUNTER_COLUMNS: [&str; 3] = ["iteration", "iter", "round"];

pub struct Trial<'a> {
    /// Its last step, which has its parameters and its state.
    pub row: &'a SheetRow,
    pub earlier_steps: Vec<&'a SheetRow>,
    /// Set if it got less far than others, so that its result does not compare.
    pub ended_early: Option<Omission>,
}

impl<'a> Trial<'a> {
    pub fn steps(&self) -> impl Iterator<Item = &'a SheetRow> {
        self.earlier_steps.iter().copied().chain([self.row])
    }
}

/// The trials, in the order of the table, and the columns that told them apart.
pub fn group<'a>(
    rows: &[&'a SheetRow],
    sheet: &Sheet,
    tool: Tool,
    columns: &Columns,
) -> (Vec<Trial<'a>>, Vec<usize>) {
    let find = |name: &'static str| {
        let column = sheet::column(&sheet.header, name)?;
        (!columns.parameters.contains(&Some(column))).then_some((name, column))
    };
    let id = TRIAL_COLUMNS.into_iter().find_map(find);
    let names = match tool {
        Tool::RayTune | Tool::ScikitLearn => Vec::from_iter(tool.progress_column()),
        Tool::SyneTune | Tool::Other => {
            let counters = COUNTER_COLUMNS.into_iter().filter(|_| id.is_some());
            STEP_COLUMNS.into_iter().chain(counters).chain(tool.progress_column()).collect()
        }
        _ => Vec::new(),
    };
    let progress = Progress { sheet, columns: names.into_iter().filter_map(find).collect() };
    let groups = by_trial(rows, sheet, tool, columns, id.map(|(_, column)| column));
    // The rounds of a halving search are separate fits.
    let has_curves = tool != Tool::ScikitLearn && progress.shows_curves(&groups, id.is_some());

    let mut trials = Vec::new();
    if has_curves {
        groups.iter().for_each(|group| trials.extend(progress.curves(group, columns)));
        trials.sort_by_key(|trial| trial.row.line);
        let step = &sheet.header[progress.columns[0].1];
        info!(
            "warm start: there is a row for each `{step}`, so {} make {}",
            count(rows.len(), "row"),
            count(trials.len(), "trial")
        );
    } else {
        let alone = |&row| Trial { row, earlier_steps: Vec::new(), ended_early: None };
        trials.extend(rows.iter().map(alone));
    }
    if let Some((name, _)) = id.filter(|(name, _)| !has_curves && *name == "trial_id") {
        warn_of_shared_ids(&groups, name);
    }
    if !has_curves && tool.progress_column().is_none() {
        return (trials, Vec::new());
    }
    progress.mark_short_trials(&mut trials, columns, has_curves);
    (trials, progress.columns.into_iter().chain(id).map(|(_, column)| column).collect())
}

/// The rows that agree in their id, if there is one, and in every parameter, declared or not.
fn by_trial<'a>(
    rows: &[&'a SheetRow],
    sheet: &Sheet,
    tool: Tool,
    columns: &Columns,
    id: Option<usize>,
) -> Vec<Vec<&'a SheetRow>> {
    let is_key = |&column: &usize| {
        Some(column) == id
            || columns.parameters.contains(&Some(column))
            || tool.is_parameter(&sheet.header[column])
    };
    let key = Vec::from_iter((0..sheet.header.len()).filter(is_key));
    let mut groups: IndexMap<Vec<&str>, Vec<&SheetRow>> = IndexMap::new();
    for &row in rows {
        groups.entry(key.iter().map(|&column| row.text(column)).collect()).or_default().push(row);
    }
    groups.into_values().collect()
}

fn warn_of_shared_ids(groups: &[Vec<&SheetRow>], id: &str) {
    if let Some(group) = groups.iter().find(|group| group.len() > 1) {
        let lines = omission::list(&Vec::from_iter(group.iter().map(|row| row.line)));
        warn!(
            "warm start: rows that share a `{id}` are taken as repeats ({lines}); if they are the steps \
             of one trial, call the column that counts them `step`"
        );
    }
}

/// The columns that say how far a trial has got, with their names.
struct Progress<'a> {
    sheet: &'a Sheet,
    columns: Vec<(&'static str, usize)>,
}

impl Progress<'_> {
    fn number(&self, row: &SheetRow, column: usize) -> Option<f64> {
        self.sheet.number(row.cell(column)).finite()
    }

    /// Orders the steps of one trial.
    fn of(&self, row: &SheetRow) -> Vec<Option<f64>> {
        self.columns.iter().map(|&(_, column)| self.number(row, column)).collect()
    }

    /// Without ids, repeats that ended at different epochs look like a curve too. But curves begin
    /// at the same step.
    fn shows_curves(&self, groups: &[Vec<&SheetRow>], has_ids: bool) -> bool {
        let Some(&(_, column)) = self.columns.first() else { return false };
        let advances = |group: &Vec<&SheetRow>| {
            group.array_windows().any(|[earlier, later]| self.of(earlier) != self.of(later))
        };
        let start = |group: &Vec<&SheetRow>| {
            group.iter().filter_map(|row| self.number(row, column)).reduce(f64::min)
        };
        let first = groups.iter().filter_map(start).reduce(f64::min);
        let from_the_first = groups.iter().filter(|group| start(group) == first).count();
        groups.iter().any(advances) && (has_ids || 2 * from_the_first > groups.len())
    }

    /// One trial, or several if the last step comes more than once, as it does for folds or seeds.
    /// The nth row of each step is then taken to be of the nth trial.
    fn curves<'a>(&self, group: &[&'a SheetRow], columns: &Columns) -> Vec<Trial<'a>> {
        // A logger may give the training loss rows of its own, in which the objective is empty.
        let has_result =
            |row: &&SheetRow| columns.objectives.iter().any(|it| !row.text(it.index).is_empty());
        let mut rows = Vec::from_iter(group.iter().copied().filter(has_result));
        if rows.is_empty() {
            rows.extend(group.last());
        }
        let mut rows = Vec::from_iter(rows.into_iter().map(|row| (self.of(row), row)));
        rows.sort_by(|(a, _), (b, _)| a.partial_cmp(b).expect("the numbers are finite"));
        let steps = Vec::from_iter(rows.chunk_by(|(a, _), (b, _)| a == b));
        let Some((last, earlier)) = steps.split_last() else { return Vec::new() };
        let trial = |(nth, &(_, row)): (usize, &(_, &'a SheetRow))| Trial {
            row,
            earlier_steps: earlier.iter().filter_map(|step| Some(step.get(nth)?.1)).collect(),
            ended_early: None,
        };
        last.iter().enumerate().map(trial).collect()
    }

    fn mark_short_trials(&self, trials: &mut [Trial], columns: &Columns, has_curves: bool) {
        let Some(&(name, column)) = self.columns.first() else { return };
        let reached = |trial: &Trial| self.number(trial.row, column);
        // Where a parameter sets the length of a trial, a short one is whole. Steps may count from 0.
        let sets_length = |&parameter: &usize| {
            let gaps = trials
                .iter()
                .filter_map(|trial| Some((self.number(trial.row, parameter), reached(trial)?)));
            [0.0, 1.0].iter().any(|gap| gaps.clone().all(|(set, end)| set == Some(end + gap)))
        };
        if columns.parameters.iter().flatten().any(sets_length) {
            return;
        }
        let furthest = trials.iter().filter_map(reached).reduce(f64::max);
        for trial in trials.iter_mut().filter(|it| reached(it).is_some() && reached(it) < furthest)
        {
            trial.ended_early = Some(Omission::EndedEarly { column: name, has_curves });
        }
    }
}
