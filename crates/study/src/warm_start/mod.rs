//! Earlier results, from a run of prosrs, another tool's table or a typed sheet.
//!
//! Whatever in the table bears on a result is read, refused or reported.

mod columns;
mod omission;
mod optuna;
mod rows;
mod state;
mod tool;
mod warnings;

use std::path::Path;

use indexmap::IndexSet;
use tracing::{info, warn};

use crate::error::{Error, Result};
use crate::measurement::Measurement;
use crate::sheet::{self, Sheet};
use crate::space::Point;
use crate::spec::{Problem, RunSettings};
use crate::store::{Manifest, RunFolder};
use crate::text::encoding;
use crate::text::phrase::count;
use columns::Columns;
use omission::Omissions;
use rows::{Entry, Table};
use tool::Tool;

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

/// Reads the table or the run that the settings name. It is empty if they name none.
pub fn read(problem: &Problem, settings: &RunSettings) -> Result<WarmStart> {
    match (&settings.warm_start, settings.warm_start_objective.as_deref()) {
        (Some(path), objective) => read_from(&problem.folder().join(path), objective, problem),
        (None, None) => Ok(WarmStart::default()),
        (None, Some(_)) => {
            Err(Error::input("there is a `warm_start_objective` but no `warm_start`")
                .remedy("name the table with --warm-start"))
        }
    }
}

fn read_from(path: &Path, objective: Option<&str>, problem: &Problem) -> Result<WarmStart> {
    let run = RunFolder::find(path)
        .ok()
        .filter(|run| path.is_dir() || run.log().file_name() == path.file_name());
    let path = &run.as_ref().map_or_else(|| path.to_owned(), RunFolder::log);
    let manifest = run.as_ref().map(Manifest::read).transpose()?.flatten();
    let disregarded = manifest.map(|manifest| manifest.disregarded).unwrap_or_default();

    let mut sheet = load(path, objective, problem)?;
    optuna::flatten_header(&mut sheet);
    let tool = Tool::that_wrote(&sheet.header);
    let columns = Columns::find(&sheet, tool, objective, problem)?;
    sheet.learn_decimal_mark(&columns.numeric(&problem.space));
    let table = Table::new(&sheet, tool, &columns, &problem.space, &disregarded);

    let (mut start, mut omissions) = (WarmStart::default(), Omissions::default());
    let mut taken = Vec::new();
    for row in &sheet.rows {
        match table.entry(row)? {
            Entry::Result(earlier) => {
                start.results.push(earlier);
                taken.push(row);
            }
            Entry::ToTry(point) => drop(start.try_first.insert(point)),
            Entry::LeftOut(why) => omissions.add(why, row),
        }
    }
    info!(
        "warm start from {}: {}, and {} to try first",
        path.display(),
        count(start.results.len(), "result"),
        count(start.try_first.len(), "point")
    );
    omissions.report();
    warn_of_unjudged(&start.results, problem);
    warnings::report(&sheet, tool, &columns, &taken, problem);
    warnings::replaced_values(&sheet, &columns, &taken, &start.results, &problem.space);
    Ok(start)
}

fn warn_of_unjudged(results: &[Earlier], problem: &Problem) {
    let successes = results.iter().filter(|it| it.measurement.objective().is_some());
    let criteria = &problem.objective.criteria;
    let faults = Vec::from_iter(
        successes.filter_map(|it| criteria.missing_metric(&it.point, &it.measurement)),
    );
    if let Some((_, fault)) = faults.first() {
        warn!("warm start: {} cannot be the answer, since {fault}", count(faults.len(), "result"));
    }
}

fn load(path: &Path, objective: Option<&str>, problem: &Problem) -> Result<Sheet> {
    let bytes = std::fs::read(path)
        .map_err(|cause| Error::unreadable(path, &cause).remedy("correct `warm_start`"))?;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Error::input("the warm start is a workbook, not a CSV file")
            .in_file(path)
            .remedy("save it as CSV"));
    }
    let space = &problem.space;
    let names: Vec<&str> = space.parameters().iter().map(|it| it.name.as_str()).collect();
    let known_columns = |cells: &[String]| {
        let parameters = names.iter().filter_map(|name| columns::of_parameter(cells, name));
        parameters.chain(sheet::column(cells, objective.unwrap_or("objective"))).count()
    };
    let text = encoding::decode_expecting(&bytes, space.words()).text;
    Sheet::parse(path, &text, known_columns).ok_or_else(|| {
        Error::input("no line of the warm start names the parameters")
            .in_file(path)
            .remedy(format!("give it the header {},objective", names.join(",")))
    })
}
