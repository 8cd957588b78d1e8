//! Reads `evaluations.csv`, also after a crash has torn it or a spreadsheet has saved it.

use std::collections::HashMap;
use std::path::Path;

use super::row::{LEADING_COLUMNS, Layout, PHASES, Row, TRAILING_COLUMNS};
use crate::error::{Error, Result};
use crate::measurement::{Cost, Measurement};
use crate::optimizer::RawTrial;
use crate::sheet::cells::{self, Precision};
use crate::sheet::{self, Sheet, SheetRow};
use crate::space::{Point, Space};
use crate::spec::Problem;
use crate::text::{cell, encoding};

const REPAIR: &str =
    "repair the line, or delete it to have that evaluation run again; nothing was changed";

/// The contents of a log.
pub struct Record {
    pub(super) layout: Layout,
    pub rows: Vec<Row>,
    pub(super) condition: Condition,
}

#[derive(Debug, PartialEq)]
pub enum Condition {
    /// Rows can be appended as it is.
    Sound,
    /// It is not on disk yet, or lacks only its final line break.
    Unwritten,
    /// Its last row, on this line, was cut short and is left out.
    Torn { line: usize },
    /// It has other columns, or another program's dialect.
    Foreign,
}

impl Record {
    /// A log that is yet to be written.
    pub fn new(problem: &Problem, rows: Vec<Row>) -> Self {
        let layout = Layout {
            space: problem.space.clone(),
            metrics: problem.objective.metrics.keys().cloned().collect(),
        };
        Self { layout, rows, condition: Condition::Unwritten }
    }

    pub fn read(path: &Path, problem: &Problem) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| {
            Error::unreadable(path, &cause).remedy("it is the run's record: put it back")
        })?;
        Self::parse(path, &bytes, Self::new(problem, Vec::new()).layout)
    }

    pub fn metric_names(&self) -> &[String] {
        &self.layout.metrics
    }

    pub(super) fn parse(path: &Path, bytes: &[u8], mut layout: Layout) -> Result<Self> {
        let decoded = encoding::decode_expecting(bytes, layout.space.words());
        let is_header = |cells: &[String]| {
            usize::from(LEADING_COLUMNS.iter().all(|name| sheet::column(cells, name).is_some()))
        };
        let mut sheet = Sheet::parse(path, &decoded.text, is_header).ok_or_else(|| {
            Error::input("the log has no header")
                .at_line(path, 1)
                .remedy(format!("put back its first line: {}", layout.header().join(",")))
        })?;
        for name in sheet.header.iter().filter_map(|cell| cell.strip_prefix("metric_")) {
            if !layout.metrics.iter().any(|known| known == name) {
                layout.metrics.push(name.to_owned());
            }
        }
        let columns = Columns::find(&sheet, &layout)?;
        sheet.learn_decimal_mark(&columns.numeric(&layout));

        let native = bytes.starts_with(format!("{}\n", layout.header().join(",")).as_bytes())
            && !decoded.guessed
            && !sheet.decimal_commas;
        let unterminated = !decoded.text.ends_with('\n');
        let last_line = decoded.text.matches('\n').count() + 1;
        // Only `message` follows the last comma, and it is empty in a successful row.
        let is_torn = |row: &mut SheetRow| {
            row.line == last_line
                && (row.cells.len() <= columns.seconds
                    || native
                        && (row.cells.len() < sheet.header.len()
                            || row.cell(columns.status) != "ok"))
        };
        let torn = sheet.rows.pop_if(is_torn);
        let condition = match torn {
            Some(row) => Condition::Torn { line: row.line },
            None if !native => Condition::Foreign,
            None if unterminated => Condition::Unwritten,
            None => Condition::Sound,
        };

        let mut line_of_id = HashMap::with_capacity(sheet.rows.len());
        let rows = sheet.rows.iter().map(|cells| {
            let row = columns.row(&sheet, cells, &layout).map_err(|error| error.remedy(REPAIR))?;
            match line_of_id.insert(row.trial.id, cells.line) {
                Some(first) => Err(sheet
                    .bad_cell(cells, columns.id, &format!("is also on line {first}"))
                    .remedy("delete one of the two lines")),
                None => Ok(row),
            }
        });
        let rows = rows.collect::<Result<_>>()?;
        Ok(Self { layout, rows, condition })
    }
}

struct Columns {
    id: usize,
    iteration: usize,
    status: usize,
    objective: usize,
    parameters: Vec<usize>,
    metrics: Vec<Option<usize>>,
    seed: usize,
    phase: usize,
    zoom: usize,
    attempts: usize,
    started: usize,
    seconds: usize,
    message: usize,
}

impl Columns {
    fn find(sheet: &Sheet, layout: &Layout) -> Result<Self> {
        let required = |name: &str| {
            sheet::column(&sheet.header, name).ok_or_else(|| {
                Error::input(format!("the log has no column `{name}`"))
                    .at_line(&sheet.path, 1)
                    .remedy("put the column back")
            })
        };
        let [id, iteration, status, objective] = LEADING_COLUMNS.map(required);
        let [seed, phase, zoom, attempts, started, seconds, message] =
            TRAILING_COLUMNS.map(required);
        let parameters = layout
            .space
            .parameters()
            .iter()
            .map(|parameter| required(&format!("param_{}", parameter.name)));
        Ok(Self {
            id: id?,
            iteration: iteration?,
            status: status?,
            objective: objective?,
            parameters: parameters.collect::<Result<_>>()?,
            metrics: layout
                .metrics
                .iter()
                .map(|name| sheet::column(&sheet.header, &format!("metric_{name}")))
                .collect(),
            seed: seed?,
            phase: phase?,
            zoom: zoom?,
            attempts: attempts?,
            started: started?,
            seconds: seconds?,
            message: message?,
        })
    }

    fn numeric(&self, layout: &Layout) -> Vec<usize> {
        let ranges = layout
            .space
            .parameters()
            .iter()
            .zip(&self.parameters)
            .filter(|(parameter, _)| parameter.domain.interval().is_some());
        ranges.map(|(_, &column)| column).chain([self.objective, self.seconds]).collect()
    }

    fn point(&self, sheet: &Sheet, row: &SheetRow, space: &Space) -> Result<Point> {
        let not_a_value = |index: usize| {
            let fault = format!("is not a value of that parameter ({})", space.describe(index));
            sheet.bad_cell(row, self.parameters[index], &fault)
        };
        let coordinate = |(index, &column): (usize, &usize)| {
            let domain = &space.parameters()[index].domain;
            let read = cells::coordinate(sheet, row, column, domain, Precision::AsShown);
            // An empty cell is an inactive parameter or the choice "". The condition says which.
            if space.condition(index).is_some() && row.cell(column).trim().is_empty() {
                return Ok(read.ok().flatten().unwrap_or(f64::NAN));
            }
            read?.ok_or_else(|| not_a_value(index))
        };
        let coordinates = self.parameters.iter().enumerate().map(coordinate);
        space.point(coordinates.collect::<Result<_>>()?).map_err(not_a_value)
    }

    fn row(&self, sheet: &Sheet, row: &SheetRow, layout: &Layout) -> Result<Row> {
        // A line break in a cell means that a stray quote has swallowed the rows below it.
        if sheet.overflows(row)
            || row.cells.len() <= self.seconds
            || row.cells.as_slice().contains('\n')
        {
            return Err(Error::input("the log is damaged: a row does not fit its columns")
                .at_line(&sheet.path, row.line));
        }
        let whole = |column, least: u32| {
            let number = sheet.finite(row, column)?;
            let fits =
                number.fract() == 0.0 && (f64::from(least)..=f64::from(u32::MAX)).contains(&number);
            fits.then_some(number as u32)
                .ok_or_else(|| sheet.bad_cell(row, column, "is not a count"))
        };
        // The search does not depend on these, so a cell that a spreadsheet mangled is no error.
        let optional = |column| sheet.number(row.cell(column)).finite();
        let is = |column, word: &str| row.cell(column).trim().eq_ignore_ascii_case(word);

        let measurement = match [Measurement::failed(), Measurement::timed_out()]
            .into_iter()
            .find(|failure| is(self.status, failure.status().name()))
        {
            Some(failure) => failure,
            None if is(self.status, "ok") => Measurement::of(sheet.finite(row, self.objective)?),
            None => return Err(sheet.bad_cell(row, self.status, "is not ok, failed or timeout")),
        };
        let (phase, _) = PHASES
            .into_iter()
            .find(|(_, name)| is(self.phase, name))
            .ok_or_else(|| sheet.bad_cell(row, self.phase, "is not a phase"))?;
        let metric =
            |(name, column): (&String, &Option<usize>)| Some((name.clone(), optional((*column)?)?));
        let metrics = layout.metrics.iter().zip(&self.metrics).filter_map(metric).collect();
        Ok(Row {
            trial: RawTrial {
                id: whole(self.id, 1)?.into(),
                iteration: whole(self.iteration, 0)?.into(),
                phase,
                zoom: whole(self.zoom, 0)?,
                point: self.point(sheet, row, &layout.space)?,
            },
            measurement: measurement
                .with_metrics(metrics)
                .with_cost(Cost { seconds: optional(self.seconds) }),
            seed: optional(self.seed).map(|seed| seed as u32).or_else(|| {
                row.cell(self.seed).replace(|c: char| !c.is_ascii_digit(), "").parse().ok()
            }),
            attempts: whole(self.attempts, 0)?,
            started: cell::unguard(row.cell(self.started)).to_owned(),
            message: cell::unguard(row.cell(self.message)).to_owned(),
        })
    }
}
