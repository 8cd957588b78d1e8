//! Earlier results from a prosrs log, Optuna's `trials_dataframe()`, or a typed sheet.

use std::collections::BTreeSet;
use std::path::Path;

use indexmap::{IndexMap, IndexSet};
use tracing::{info, warn};

use crate::error::{Error, Result};
use crate::measurement::Measurement;
use crate::sheet::cells::{self, Precision};
use crate::sheet::{self, Sheet, SheetRow};
use crate::space::{Domain, Parameter, Point, Space};
use crate::spec::Problem;
use crate::store::{Manifest, RunFolder};
use crate::text::encoding;
use crate::text::number::Number;
use crate::text::phrase::count;

#[derive(Default)]
pub struct WarmStart {
    pub results: Vec<Earlier>,
    /// Rows without an objective.
    pub try_first: IndexSet<Point>,
}

pub struct Earlier {
    pub point: Point,
    pub measurement: Measurement,
}

enum Entry {
    Result(Earlier),
    ToTry(Point),
    /// Why, as it completes "3 rows …".
    Skipped(&'static str),
}

/// Reads a CSV file, or the log of a run folder, and reports what it leaves out.
pub fn read(path: &Path, problem: &Problem) -> Result<WarmStart> {
    let run = RunFolder::find(path)
        .ok()
        .filter(|run| path.is_dir() || run.log().file_name() == path.file_name());
    let path = &run.as_ref().map_or_else(|| path.to_owned(), RunFolder::log);
    let mut sheet = load(path, &problem.space)?;
    let mut columns = Columns::find(&sheet, problem)?;
    sheet.learn_decimal_mark(&columns.numeric(&problem.space));
    if let Some(manifest) = run.as_ref().map(Manifest::read).transpose()?.flatten() {
        columns.excused = manifest.excused;
    }

    let mut start = WarmStart::default();
    let mut skipped: IndexMap<&str, Vec<usize>> = IndexMap::new();
    for row in &sheet.rows {
        match columns.entry(&sheet, row, &problem.space)? {
            Entry::Result(earlier) => start.results.push(earlier),
            Entry::ToTry(point) => drop(start.try_first.insert(point)),
            Entry::Skipped(reason) => skipped.entry(reason).or_default().push(row.line),
        }
    }
    info!(
        "warm start from {}: {}, and {} to try first",
        path.display(),
        count(start.results.len(), "result"),
        count(start.try_first.len(), "point")
    );
    for (reason, lines) in skipped {
        let shown: Vec<String> = lines.iter().take(8).map(usize::to_string).collect();
        let more = if lines.len() > shown.len() { ", …" } else { "" };
        warn!(
            "warm start: left out {} {reason} (line {}{more})",
            count(lines.len(), "row"),
            shown.join(", ")
        );
    }
    Ok(start)
}

fn load(path: &Path, space: &Space) -> Result<Sheet> {
    let bytes = std::fs::read(path)
        .map_err(|cause| Error::unreadable(path, &cause).remedy("correct `warm_start`"))?;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Error::input("the warm start is a workbook, not a CSV file")
            .in_file(path)
            .remedy("save it as CSV"));
    }
    let named = |cells: &[String]| {
        let parameters = space
            .parameters()
            .iter()
            .filter_map(|parameter| parameter_column(cells, &parameter.name));
        parameters.chain(sheet::column(cells, "objective")).count()
    };
    Sheet::parse(path, &encoding::decode_expecting(&bytes, space.words()).text, named).ok_or_else(
        || {
            let names: Vec<&str> =
                space.parameters().iter().map(|parameter| parameter.name.as_str()).collect();
            Error::input("no line of the warm start names the parameters")
                .in_file(path)
                .remedy(format!("give it the header {},objective", names.join(",")))
        },
    )
}

fn parameter_column(header: &[String], name: &str) -> Option<usize> {
    ["param_", "params_", ""]
        .iter()
        .find_map(|prefix| sheet::column(header, &format!("{prefix}{name}")))
}

struct Columns {
    /// A fixed parameter needs no column.
    parameters: Vec<Option<usize>>,
    metrics: Vec<(String, usize)>,
    objective: Option<usize>,
    state: Option<usize>,
    id: Option<usize>,
    /// The ids of failures that the earlier run blamed on a broken evaluator.
    excused: BTreeSet<u64>,
}

impl Columns {
    fn find(sheet: &Sheet, problem: &Problem) -> Result<Self> {
        let header = &sheet.header;
        let wrong_header = |fault: String| {
            Error::input(format!("{fault}; the warm start's columns are {}", header.join(", ")))
                .in_file(&sheet.path)
        };
        let mut parameters = Vec::new();
        for Parameter { name, domain } in problem.space.parameters() {
            let column = parameter_column(header, name)
                .filter(|column| !parameters.contains(&Some(*column)));
            if column.is_none() && !matches!(domain, Domain::Fixed(_)) {
                return Err(wrong_header(format!("parameter `{name}` has no column"))
                    .remedy(format!("add or rename a column `{name}`")));
            }
            parameters.push(column);
        }
        let other = |names: &[&str]| {
            names
                .iter()
                .filter_map(|name| sheet::column(header, name))
                .find(|column| !parameters.contains(&Some(*column)))
        };
        let objective = other(&["objective", "value"]);
        if objective.is_none()
            && header.iter().filter(|name| !name.is_empty()).count()
                > parameters.iter().flatten().count()
        {
            return Err(wrong_header("there is no column `objective`".to_owned())
                .remedy("give the results' column that name, or add an empty one"));
        }
        let mut used = parameters.iter().flatten().chain(&objective);
        if let Some(&twice) =
            used.find(|&&column| header.iter().filter(|name| **name == header[column]).count() > 1)
        {
            return Err(wrong_header(format!("column `{}` appears twice", header[twice]))
                .remedy("delete or rename one"));
        }
        let metric = |name: &String| {
            Some((
                name.clone(),
                other(&[&format!("metric_{name}"), &format!("user_attrs_{name}"), name])?,
            ))
        };
        let metrics = problem.objective.metrics.keys().filter_map(metric).collect();
        let (state, id) = (other(&["status", "state"]), other(&["id"]));
        Ok(Self { parameters, metrics, objective, state, id, excused: BTreeSet::new() })
    }

    fn numeric(&self, space: &Space) -> Vec<usize> {
        let is_numeric = |parameter: &Parameter| {
            parameter.domain.listed().iter().all(|value| value.as_f64().is_some())
        };
        let parameters = space
            .parameters()
            .iter()
            .zip(&self.parameters)
            .filter(|(parameter, _)| is_numeric(parameter));
        parameters.filter_map(|(_, column)| *column).chain(self.objective).collect()
    }

    fn entry(&self, sheet: &Sheet, row: &SheetRow, space: &Space) -> Result<Entry> {
        if sheet.overflows(row) {
            return Err(Error::input(
                "the row has more cells than the header, which makes its columns ambiguous",
            )
            .at_line(&sheet.path, row.line)
            .remedy("write decimals with a point, and put text that holds a comma in quotes"));
        }
        let text = |column: Option<usize>| column.map_or("", |column| row.cell(column).trim());
        let state = text(self.state).to_lowercase();
        if ["pruned", "running"].contains(&state.trim_start_matches("trialstate.")) {
            return Ok(Entry::Skipped("of pruned or unfinished trials"));
        }
        if text(self.id).parse().is_ok_and(|id| self.excused.contains(&id)) {
            return Ok(Entry::Skipped("that failed while the evaluator was broken"));
        }
        let mut coordinates = Vec::new();
        for (Parameter { domain, .. }, &column) in space.parameters().iter().zip(&self.parameters) {
            let blank = text(column).is_empty();
            let coordinate = match column {
                _ if blank && matches!(domain, Domain::Fixed(_)) => Some(0.0),
                Some(column)
                    if !blank
                        || domain.interval().is_none()
                            && domain.listed().iter().any(|value| value.as_str() == Some("")) =>
                {
                    cells::coordinate(sheet, row, column, domain, Precision::Exact)?
                }
                _ => return Ok(Entry::Skipped("with an empty parameter")),
            };
            coordinates.push(coordinate);
        }
        let Some(point) = coordinates.into_iter().collect::<Option<Point>>() else {
            return Ok(Entry::Skipped("outside the parameters' bounds, steps or choices"));
        };
        if !space.is_feasible(&point) {
            return Ok(Entry::Skipped("outside the constraints"));
        }
        let measurement = match self.objective {
            _ if state == "timeout" => Measurement::timed_out(),
            _ if ["fail", "failed"].contains(&state.trim_start_matches("trialstate.")) => {
                Measurement::failed()
            }
            Some(column) if sheet.number(row.cell(column)) == Number::Missing => {
                Measurement::failed()
            }
            Some(column) if !text(Some(column)).is_empty() => {
                Measurement::of(sheet.finite(row, column)?)
            }
            _ => return Ok(Entry::ToTry(point)),
        };
        let metric = |(name, column): &(String, usize)| {
            Some((name.clone(), sheet.number(row.cell(*column)).finite()?))
        };
        let metrics = self.metrics.iter().filter_map(metric).collect();
        Ok(Entry::Result(Earlier { point, measurement: measurement.with_metrics(metrics) }))
    }
}
