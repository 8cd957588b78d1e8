//! `prosrs tell`.

use std::io::{self, BufRead};
use std::path::Path;

use clap::ArgGroup;
use tracing::{error, info};

use crate::cli::locate::RunArg;
use crate::driver::Recorder;
use crate::error::{Error, Result};
use crate::measurement::Measurement;
use crate::readout::{Found, Reply, json};
use crate::spec::Quantity;
use crate::store::Row;
use crate::text::encoding;
use crate::text::phrase::{count, one_line};

/// Record results for points from `prosrs ask`
#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("result").requires("id"),
    after_help = "Example:\n  prosrs tell runs/problem --id 3 --objective 0.73\n  echo '{\"id\": 4, \"objective\": 0.69}' | prosrs tell runs/problem"
)]
pub struct Args {
    #[command(flatten)]
    run: RunArg,
    /// The point's id. Without it, JSON lines are read from stdin: "id" with "objective", "failed": true or "error"
    #[arg(long, requires = "result")]
    id: Option<u64>,
    /// Its result
    #[arg(long, value_name = "VALUE", group = "result", allow_hyphen_values = true)]
    objective: Option<String>,
    /// It could not be evaluated
    #[arg(long, group = "result")]
    failed: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let Some(id) = args.id else { return from_stdin(&args.run) };
    let folder = args.run.find()?;
    let run = Recorder::open(folder)?;
    let units = run.problem().objective.result.reader.units;
    let result = args
        .objective
        .as_deref()
        .map(|text| Found::read(text, text.as_bytes(), units))
        .ok_or_else(|| Reply::UNEXPLAINED.to_owned());
    let row = row(&run, id, result, None)?;
    run.record(&[row])?;
    info!("recorded evaluation {id}");
    Ok(())
}

/// Lines are recorded as they come, and a bad one does not cost the others.
fn from_stdin(named: &RunArg) -> Result<()> {
    let (mut lines_read, mut recorded, mut refused) = (0, 0, 0);
    while let Some(text) = next_lines(&mut io::stdin().lock())
        .map_err(|cause| Error::unreadable(Path::new("stdin"), &cause))?
    {
        // Found only now, since the writer may be the `prosrs ask` that makes the folder.
        let run = Recorder::open(named.find()?)?;
        let mut rows: Vec<Row> = Vec::new();
        for line in text.lines() {
            lines_read += 1;
            match (!line.trim().is_empty()).then(|| parse(&run, line, &rows)) {
                Some(Ok(row)) => rows.push(row),
                Some(Err(fault)) => {
                    refused += 1;
                    error!("{}", fault.at_line(Path::new("stdin"), lines_read));
                }
                None => {}
            }
        }
        run.record(&rows)?;
        recorded += rows.len();
    }
    named.find()?;
    let tally = format!("recorded {}", count(recorded, "result"));
    if refused > 0 {
        return Err(Error::input(format!("{tally} and refused {}", count(refused, "line"))));
    }
    info!("{tally}");
    Ok(())
}

/// As many whole lines as have arrived.
fn next_lines(input: &mut impl BufRead) -> io::Result<Option<String>> {
    let mut bytes = Vec::new();
    while !bytes.ends_with(b"\n") {
        let arrived = input.fill_buf()?;
        if arrived.is_empty() {
            break;
        }
        bytes.extend_from_slice(arrived);
        let length = arrived.len();
        input.consume(length);
    }
    Ok((!bytes.is_empty()).then(|| encoding::decode(&bytes).text))
}

fn parse(run: &Recorder, line: &str, earlier: &[Row]) -> Result<Row> {
    let reply = run.problem().objective.reply(line.trim().as_bytes());
    let Some(Reply { id: Some(id), result, object }) = reply else {
        return Err(Error::input(format!("`{}` is not a result", one_line(line, 80))).remedy(
            r#"write one object a line: {"id": 3, "objective": 0.73} or {"id": 3, "failed": true}"#,
        ));
    };
    if earlier.iter().any(|row| row.trial.id == id) {
        return Err(Error::input(format!("evaluation {id} already has a result")));
    }
    row(run, id, result, Some(&object))
}

fn row(
    run: &Recorder,
    id: u64,
    result: Result<Found, String>,
    object: Option<&serde_json::Value>,
) -> Result<Row> {
    let trial = run.pending(id).map_err(|fault| {
        Error::input(fault).remedy("`prosrs status` lists the ids that await a result")
    })?;
    let (measurement, message) = match result {
        Ok(Found { number: Ok(objective), .. }) => (Measurement::of(objective), String::new()),
        Ok(Found { number: Err(fault), is_missing: true, .. }) | Err(fault) => {
            (Measurement::failed(), one_line(&fault, 700))
        }
        Ok(Found { number: Err(fault), .. }) => {
            return Err(Error::input(fault).remedy("give a plain number such as 0.73"));
        }
    };
    let metric = |(name, metric): (&String, &Quantity)| {
        let value =
            json::lookup(object?, name).or_else(|| json::lookup(object?.get("metrics")?, name))?;
        let found = Found::read(&json::text_of(value), &[], metric.reader.units);
        Some((name.clone(), found.number.ok()?))
    };
    let metrics = run.problem().objective.metrics.iter().filter_map(metric).collect();
    let measurement = measurement.with_metrics(metrics);
    Ok(Row { message, ..Row::untimed(trial.clone(), measurement, Some(run.seed_of(id))) })
}
