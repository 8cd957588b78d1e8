//! `prosrs tell`.

use std::collections::BTreeMap;
use std::io::{self, BufRead};
use std::path::Path;

use clap::ArgGroup;
use serde_json::json;
use tracing::{error, info, warn};

use crate::cli::locate::RunArg;
use crate::error::{Error, Result};
use crate::measurement::{Measurement, Metrics};
use crate::readout::{Found, Pattern, Reply, json};
use crate::run::Recorder;
use crate::spec::{MissingMetric, Quantity};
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
    /// Its result; with several objectives, NAME=VALUE for each
    #[arg(long, value_name = "VALUE", group = "result", allow_hyphen_values = true)]
    objective: Vec<String>,
    /// One of its metrics; may be repeated
    #[arg(long, value_name = "NAME=VALUE", requires = "id")]
    metric: Vec<String>,
    /// It could not be evaluated
    #[arg(long, group = "result")]
    failed: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let Some(id) = args.id else { return from_stdin(&args.run) };
    let folder = args.run.find()?;
    let run = Recorder::open(folder)?;
    let objective = &run.problem().objective;
    let names = Vec::from_iter(objective.results().map(|(name, _)| name));
    let objectives = match args.objective.as_slice() {
        [value] if !objective.criteria.has_several_objectives() => {
            [("objective", value.as_str())].into()
        }
        given => by_name("--objective", given, &names)?,
    };
    let metrics = by_name(
        "--metric",
        &args.metric,
        &Vec::from_iter(objective.metrics.keys().map(String::as_str)),
    )?;
    let found = |(name, result): (&str, &Quantity)| {
        let text = objectives.get(name).ok_or_else(|| {
            Error::input(format!("the objective `{name}` is not given"))
                .remedy(format!("add --objective {name}=VALUE"))
        })?;
        Ok(Found::read(text, text.as_bytes(), result.reader.units))
    };
    let result = match args.failed {
        true => Err(Reply::UNEXPLAINED.to_owned()),
        false => Ok(objective.results().map(found).collect::<Result<_>>()?),
    };
    let row = row(&run, id, result, &json!({"metrics": metrics}), |name, fault| {
        Err(Error::input(fault).remedy(format!("add --metric {name}=VALUE, with a finite number")))
    })?;
    run.record(&[row])?;
    info!("recorded evaluation {id}");
    Ok(())
}

/// The values of a flag that takes `NAME=VALUE`.
fn by_name<'a>(
    flag: &str,
    given: &'a [String],
    known: &[&str],
) -> Result<BTreeMap<&'a str, &'a str>> {
    let mut values = BTreeMap::new();
    for text in given {
        let pair = text.split_once('=').filter(|(name, _)| known.contains(name));
        if pair.is_none_or(|(name, value)| values.insert(name, value).is_some()) {
            let remedy = match known {
                [] => "declare the metric under [objective] first".to_owned(),
                ["objective"] if flag == "--objective" => {
                    "give it once, with one number".to_owned()
                }
                _ => format!("give NAME=VALUE, at most once for each of: {}", known.join(", ")),
            };
            return Err(
                Error::input(format!("{flag} cannot take `{}`", one_line(text, 80))).remedy(remedy)
            );
        }
    }
    Ok(values)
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
        let keys =
            run.problem().objective.results().map(|(name, _)| format!(r#", "{name}": 0.73"#));
        return Err(Error::input(format!("`{}` is not a result", one_line(line, 80))).remedy(
            format!(
                r#"write one object a line: {{"id": 3{}}} or {{"id": 3, "failed": true}}"#,
                String::from_iter(keys)
            ),
        ));
    };
    if earlier.iter().any(|row| row.trial.id == id) {
        return Err(Error::input(format!("evaluation {id} already has a result")));
    }
    row(run, id, result, &object, |_, fault| {
        warn!("evaluation {id} counts as failed: {fault}");
        Ok(fault)
    })
}

/// The metrics are in `object`. If one that a limit needs is not, `lacking` is given its name and a
/// sentence, and either refuses the result or says why it failed.
fn row(
    run: &Recorder,
    id: u64,
    result: Result<Vec<Found>, String>,
    object: &serde_json::Value,
    lacking: impl FnOnce(&str, String) -> Result<String>,
) -> Result<Row> {
    let trial = run
        .pending(id)
        .map_err(|fault| fault.remedy("`prosrs status` lists the ids that await a result"))?;
    let objective = &run.problem().objective;
    let unreadable =
        result.iter().flatten().find(|found| found.number.is_err() && !found.is_missing);
    if let Some(Found { number: Err(fault), .. }) = unreadable {
        return Err(Error::input(fault).remedy("give a plain number such as 0.73"));
    }
    let metric = |(name, metric): (&String, &Quantity)| {
        let find = |path: &str| {
            json::lookup(object, path).or_else(|| json::lookup(object.get("metrics")?, path))
        };
        let value = match &metric.reader.pattern {
            Pattern::Key(key) => find(name).or_else(|| find(key)),
            _ => find(name),
        };
        let found = Found::read(&json::text_of(value?), &[], metric.reader.units);
        if let (Err(fault), false) = (&found.number, found.is_missing) {
            warn!("the metric `{name}` of evaluation {id} is left empty: {fault}");
        }
        Some((name.clone(), found.number.ok()?))
    };
    let metrics: Metrics = objective.metrics.iter().filter_map(metric).collect();
    let failure =
        |why: String| (Measurement::failed().with_metrics(metrics.clone()), one_line(&why, 700));
    let (measurement, message) = match result.and_then(|found| objective.numbers_in(found)) {
        Err(why) => failure(why),
        Ok(numbers) => {
            match objective.measurement(&trial.point, numbers.clone(), metrics.clone()) {
                Ok(measurement) => (measurement, String::new()),
                Err(MissingMetric { fault, .. }) if run.predates_limits(id) => {
                    warn!("evaluation {id} cannot be the answer, since {fault}");
                    (Measurement::of_all(numbers).with_metrics(metrics), String::new())
                }
                Err(MissingMetric { name, fault }) => failure(lacking(&name, fault)?),
            }
        }
    };
    Ok(Row { message, ..Row::untimed(trial.clone(), measurement, Some(run.seed_of(trial))) })
}
