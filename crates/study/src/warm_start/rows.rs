//! What one row of a table says: a result, a point to try, or nothing that can be used.

use std::collections::{BTreeSet, HashMap};

use super::columns::{Columns, only};
use super::omission::Omission;
use super::state::State;
use super::tool::Tool;
use super::{Earlier, optuna};
use crate::error::{Error, Result};
use crate::measurement::Measurement;
use crate::sheet::cells::{self, Precision};
use crate::sheet::{self, Ending, Sheet, SheetRow};
use crate::space::{Domain, Point, Space, Value};
use crate::text::number::Number;

pub enum Entry {
    Result(Earlier),
    ToTry(Point),
    LeftOut(Omission),
}

pub struct Table<'a> {
    sheet: &'a Sheet,
    tool: Tool,
    columns: &'a Columns,
    space: &'a Space,
    /// The ids of failures that the earlier run blamed on a broken evaluator.
    disregarded: &'a BTreeSet<u64>,
    /// By line, the trials that only a comparison with the others shows to be unfinished.
    unfinished: HashMap<usize, Omission>,
}

/// What a parameter's cell gives.
enum Cell {
    Coordinate(f64),
    Empty,
    OutsideDomain,
}

impl<'a> Table<'a> {
    pub fn new(
        sheet: &'a Sheet,
        tool: Tool,
        columns: &'a Columns,
        space: &'a Space,
        disregarded: &'a BTreeSet<u64>,
    ) -> Self {
        let unfinished = match (tool, columns.state) {
            (Tool::Optuna, Some(state)) => {
                let lines = optuna::interrupted(sheet, state).into_iter();
                lines.map(|line| (line, Omission::Interrupted)).collect()
            }
            _ => ended_early(sheet, tool, columns),
        };
        Self { sheet, tool, columns, space, disregarded, unfinished }
    }

    pub fn entry(&self, row: &SheetRow) -> Result<Entry> {
        if self.is_torn(row)? {
            return Ok(Entry::LeftOut(Omission::Torn));
        }
        let state = State::named(text(row, self.columns.state));
        let is_disregarded =
            text(row, self.columns.id).parse().is_ok_and(|id| self.disregarded.contains(&id));
        let omission = match state {
            State::Unfinished => Some(Omission::Unfinished),
            State::Discarded => Some(Omission::Discarded),
            _ if is_disregarded => Some(Omission::Disregarded),
            _ => self.unfinished.get(&row.line).copied(),
        };
        if let Some(why) = omission {
            return Ok(Entry::LeftOut(why));
        }
        let point = match self.point(row)? {
            Ok(point) => point,
            Err(why) => return Ok(Entry::LeftOut(why)),
        };
        let metric = |(name, column): &(String, usize)| {
            Some((name.clone(), self.sheet.number(row.cell(*column)).finite()?))
        };
        let metrics = self.columns.metrics.iter().filter_map(metric).collect();
        Ok(match self.measurement(row, state)? {
            Some(it) => Entry::Result(Earlier { point, measurement: it.with_metrics(metrics) }),
            None if self.never_reported(state) => Entry::LeftOut(Omission::NoResult),
            None => Entry::ToTry(point),
        })
    }

    /// Whether a cell that is needed may be missing or cut short. A row that does not fit its
    /// columns for another reason is an error.
    fn is_torn(&self, row: &SheetRow) -> Result<bool> {
        let sheet = self.sheet;
        let misfit = |fault: &str, remedy: &str| {
            Err(Error::input(fault).at_line(&sheet.path, row.line).remedy(remedy))
        };
        if sheet.overflows(row) {
            return misfit(
                "the row has more cells than the header, which makes its columns ambiguous",
                "write decimals with a point, and put text that holds a comma in quotes",
            );
        }
        let is_last = sheet.rows.last().is_some_and(|last| last.line == row.line);
        let ending = if is_last { sheet.ending } else { Ending::LineBreak };
        let is_short = row.cells.len() < sheet.header.len();
        let last_cell = row.cells.len() - 1;
        let needs = |column: usize| self.columns.of_values().any(|needed| needed >= column);
        let has_no_state = self.columns.state == Some(last_cell)
            && matches!(State::named(row.cell(last_cell)), State::Unknown | State::NotGiven);
        match ending {
            Ending::InQuotes if row.cells.as_slice().trim_end().contains('\n') => {
                misfit("a quote in this row is never closed", "close it, or delete the row")
            }
            Ending::InQuotes => Ok(true),
            Ending::LineBreak if is_short && sheet.is_aligned && !is_last => misfit(
                "the row has fewer cells than the header, which makes its columns ambiguous",
                "fill in the missing cell, or delete the row",
            ),
            _ if is_short && sheet.is_aligned => Ok(true),
            // People leave out both empty cells at a row's end and the last line break.
            _ if self.tool == Tool::Other => Ok(false),
            Ending::LineBreak => {
                Ok(is_short && (needs(last_cell) || self.columns.state >= Some(last_cell)))
            }
            Ending::AfterCell => Ok(is_short),
            Ending::InCell => Ok(is_short || needs(last_cell) || has_no_state),
        }
    }

    /// What the cell of an inactive parameter holds does not matter, since it has no effect.
    fn point(&self, row: &SheetRow) -> Result<Result<Point, Omission>> {
        let mut cells: Vec<Result<Cell>> =
            (0..self.columns.parameters.len()).map(|index| self.cell(row, index)).collect();
        let coordinate = |cell: &Result<Cell>| match cell {
            Ok(Cell::Coordinate(at)) => *at,
            _ => f64::NAN,
        };
        Ok(match self.space.point(cells.iter().map(coordinate).collect()) {
            Ok(point) if self.space.is_feasible(&point) => Ok(point),
            Ok(_) => Err(Omission::OutsideConstraints),
            Err(lacking) => Err(match cells.swap_remove(lacking)? {
                Cell::OutsideDomain => Omission::OutsideDomain,
                _ => Omission::EmptyParameter,
            }),
        })
    }

    fn cell(&self, row: &SheetRow, index: usize) -> Result<Cell> {
        let domain = &self.space.parameters()[index].domain;
        let fixed = matches!(domain, Domain::Fixed(_)).then_some(0.0);
        let Some(column) = self.columns.parameters[index] else {
            return Ok(fixed
                .or(self.space.default_of(index))
                .map_or(Cell::Empty, Cell::Coordinate));
        };
        if row.cell(column).trim().is_empty() {
            return Ok(fixed
                .or(self.level_of_nothing(domain))
                .map_or(Cell::Empty, Cell::Coordinate));
        }
        let read = cells::coordinate(self.sheet, row, column, domain, Precision::Exact);
        match read {
            Ok(Some(at)) => Ok(Cell::Coordinate(at)),
            _ if self.tool != Tool::Other && self.is_blank(row.cell(column)) => {
                Ok(self.level_of_nothing(domain).map_or(Cell::Empty, Cell::Coordinate))
            }
            read => read.map(|_| Cell::OutsideDomain),
        }
    }

    /// The choice that an empty cell stands for, if there is one.
    fn level_of_nothing(&self, domain: &Domain) -> Option<f64> {
        let listed = domain.listed();
        let is_none = |value: &Value| {
            value.as_str().is_some_and(|it| ["none", "null"].contains(&&*it.to_lowercase()))
        };
        let none = || {
            only((0..listed.len()).filter(|&level| is_none(&listed[level])))
                .filter(|_| self.tool.writes_none_as_nothing())
        };
        listed.iter().position(|it| it.as_str() == Some("")).or_else(none).map(|level| level as f64)
    }

    /// Whether a program means "no value" by it.
    fn is_blank(&self, cell: &str) -> bool {
        ["-", "--"].contains(&cell.trim()) || self.sheet.number(cell) == Number::Missing
    }

    /// `None` if the row has no result.
    fn measurement(&self, row: &SheetRow, state: State) -> Result<Option<Measurement>> {
        let cells = || self.columns.objectives.iter().map(|column| row.cell(column.index).trim());
        let is_empty = |cell: &str| cell.is_empty() || self.tool != Tool::Other && cell == "-";
        Ok(match state {
            State::TimedOut => Some(Measurement::timed_out()),
            State::Failed => Some(Measurement::failed()),
            _ if cells().any(|cell| self.sheet.number(cell) == Number::Missing) => {
                Some(Measurement::failed())
            }
            // A fit that fails scores NaN, which pandas writes as nothing.
            _ if cells().all(is_empty) => {
                (self.tool == Tool::ScikitLearn).then(Measurement::failed)
            }
            _ => {
                let columns = self.columns.objectives.iter();
                let values = columns.map(|it| Ok(it.sign * self.sheet.finite(row, it.index)?));
                Some(Measurement::of_all(values.collect::<Result<_>>()?))
            }
        })
    }

    /// Whether a row without a result is of a trial that ran, and not a point that is yet to be tried.
    fn never_reported(&self, state: State) -> bool {
        self.tool != Tool::Other
            && state != State::Waiting
            && (state == State::Finished || self.tool == Tool::RayTune)
    }
}

fn text(row: &SheetRow, column: Option<usize>) -> &str {
    column.map_or("", |column| row.cell(column).trim())
}

/// By line, the trials that got less far than others, so that their results do not compare.
fn ended_early(sheet: &Sheet, tool: Tool, columns: &Columns) -> HashMap<usize, Omission> {
    let Some(name) = tool.progress_column() else { return HashMap::new() };
    let number = |row: &SheetRow, column: usize| sheet.number(row.cell(column)).finite();
    // Where a parameter sets the length of a trial, a short one is whole.
    let is_tuned = |&progress: &usize| {
        let is_same = |&column: &usize| {
            sheet.rows.iter().all(|row| number(row, column) == number(row, progress))
        };
        columns.parameters.iter().flatten().any(is_same)
    };
    let column = sheet::column(&sheet.header, name).filter(|column| !is_tuned(column));
    let progress = |row: &SheetRow| number(row, column?);
    let furthest = sheet.rows.iter().filter_map(progress).reduce(f64::max);
    let (short, full): (Vec<_>, Vec<_>) =
        sheet.rows.iter().partition(|row| progress(row).is_some() && progress(row) < furthest);

    // Ray Tune leaves `done` false when a function simply returns, so only a contrast tells anything.
    let done = sheet::column(&sheet.header, "done");
    let says = |row: &SheetRow, word: &str| text(row, done).eq_ignore_ascii_case(word);
    let is_any_done = full.iter().any(|row| says(row, "true"));
    let running = full.iter().filter(|row| is_any_done && says(row, "false"));
    let short = short.iter().map(|row| (row.line, Omission::EndedEarly(name)));
    short.chain(running.map(|row| (row.line, Omission::Unfinished))).collect()
}
