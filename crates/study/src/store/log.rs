//! Appends to `evaluations.csv`. A row is on disk before `append` returns.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::log_reader::{Condition, Record};
use super::row::{Layout, Row};
use super::{Spaces, Values, durable};
use crate::error::{Error, Result};
use crate::spec::Problem;

/// A log with all its rows in memory, so that it can be written again.
pub struct Log {
    end: LogEnd,
    rows: Vec<Row>,
    /// The file as this process last left it.
    left_as: Option<Identity>,
}

/// A log that is only appended to, at a cost that does not grow with it.
pub struct LogEnd {
    path: PathBuf,
    layout: Layout,
}

/// What any write to a file changes.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    identity: Identity,
    /// In seconds and nanoseconds.
    modified: (i64, i64),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Identity {
    inode: u64,
    length: u64,
}

impl LogEnd {
    /// `None` unless the file still has this stamp, and the columns that the problem calls for.
    pub fn open(path: PathBuf, problem: &Problem, spaces: Spaces, stamp: Stamp) -> Option<Self> {
        let mut header = Vec::new();
        BufReader::new(File::open(&path).ok()?).read_until(b'\n', &mut header).ok()?;
        let record = Record::parse(&path, &header, Layout::new(problem, spaces)).ok()?;
        let end = Self { path, layout: record.layout };
        (record.condition == Condition::Sound && end.stamp() == Some(stamp)).then_some(end)
    }

    /// Stores all of `rows` with one sync, or none of them.
    pub fn append(&self, rows: &[Row]) -> Result<()> {
        let lines = lines(rows.iter().map(|row| self.layout.cells(row)));
        let write = || {
            let mut file = File::options().append(true).open(&self.path)?;
            let length = file.metadata()?.len();
            file.write_all(&lines).and_then(|()| durable::sync(&file)).inspect_err(|_| {
                // Should this fail too, the next reader cuts off the torn row.
                let _ = file.set_len(length);
            })
        };
        write().map_err(|cause| Error::io("write", &self.path, &cause))
    }

    pub fn stamp(&self) -> Option<Stamp> {
        let file = fs::metadata(&self.path).ok()?;
        let identity = Identity { inode: file.ino(), length: file.len() };
        Some(Stamp { identity, modified: (file.mtime(), file.mtime_nsec()) })
    }
}

impl Log {
    /// Brings the file into a state that rows can be appended to.
    pub fn open(path: PathBuf, record: Record) -> Result<Self> {
        let shown = path.display().to_string();
        let end = LogEnd { path, layout: record.layout };
        let mut log = Self { end, rows: record.rows, left_as: None };
        match record.condition {
            Condition::Sound => log.left_as = log.identity(),
            Condition::Unwritten => log.rewrite()?,
            Condition::Torn { line } => {
                let copy = log.set_aside_and_rewrite()?;
                warn!("the last row of {shown}, line {line}, was torn and has been cut off{copy}");
            }
            Condition::Outdated => log.renew_columns()?,
            Condition::Rejudged => {
                let copy = log.set_aside_and_rewrite()?;
                info!("the column `feasible` of {shown} now follows the limits as they are{copy}");
            }
            Condition::Foreign => {
                let copy = log.set_aside_and_rewrite()?;
                warn!(
                    "{shown} had other columns or another program's format, and has been rewritten{copy}"
                );
            }
        }
        Ok(log)
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The values in a row's cells, if the space has changed so that its point may not tell them.
    pub fn logged_values(&self, id: u64) -> Option<&Values> {
        self.end.layout.logged_values.get(&id)
    }

    /// `None` if another program has changed the file.
    pub fn stamp(&self) -> Option<Stamp> {
        self.end.stamp().filter(|stamp| Some(stamp.identity) == self.left_as)
    }

    pub fn into_end(self) -> LogEnd {
        self.end
    }

    /// Stores all of `rows` with one sync, or none of them.
    pub fn append(&mut self, rows: &[Row]) -> Result<()> {
        // An editor that saves a stale copy over a live log would otherwise drop rows.
        if self.identity() != self.left_as {
            let copy = self.set_aside_and_rewrite()?;
            warn!(
                "{} was changed by another program during the run, and has been restored{copy}",
                self.end.path.display()
            );
        }
        let written = self.end.append(rows);
        self.left_as = self.identity();
        written.map(|()| self.rows.extend_from_slice(rows))
    }

    /// Changes the status of these rows, and nothing else.
    pub fn discard(&mut self, ids: &BTreeSet<u64>) -> Result<()> {
        for row in self.rows.iter_mut().filter(|row| ids.contains(&row.trial.id)) {
            row.measurement = row.measurement.clone().discarded();
        }
        self.set_aside_and_rewrite().map(drop)
    }

    /// Returns the end of a sentence that says where the file, as it was, is kept.
    pub fn replace(&mut self, rows: Vec<Row>) -> Result<String> {
        self.rows = rows;
        self.set_aside_and_rewrite()
    }

    /// Gives each of these metrics a column, unless it has one.
    pub fn add_metrics<'a>(&mut self, names: impl Iterator<Item = &'a String>) -> Result<()> {
        let metrics = &mut self.end.layout.metrics;
        let added = Vec::from_iter(names.filter(|name| !metrics.contains(name)).cloned());
        if added.is_empty() {
            return Ok(());
        }
        metrics.extend(added);
        self.renew_columns()
    }

    fn renew_columns(&mut self) -> Result<()> {
        let copy = self.set_aside_and_rewrite()?;
        info!("{} has been given the new columns{copy}", self.end.path.display());
        Ok(())
    }

    fn identity(&self) -> Option<Identity> {
        self.end.stamp().map(|stamp| stamp.identity)
    }

    fn rewrite(&mut self) -> Result<()> {
        let LogEnd { path, layout } = &self.end;
        let cells = self.rows.iter().map(|row| layout.cells(row));
        durable::replace(path, &lines(std::iter::once(layout.header()).chain(cells)))?;
        self.left_as = self.identity();
        Ok(())
    }

    /// Returns the end of a sentence that says where the file, as it was found, is kept.
    fn set_aside_and_rewrite(&mut self) -> Result<String> {
        let mut note = String::new();
        if self.end.path.exists() {
            let copy = durable::keep_copy(&self.end.path, "")?;
            note = format!("; the file as it was is {}", copy.display());
        }
        self.rewrite().map(|()| note)
    }
}

fn lines(rows: impl Iterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for cells in rows {
        writer.write_record(cells).expect("rows of one layout always go into memory");
    }
    writer.into_inner().expect("memory needs no flushing")
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use proptest::prelude::*;

    use super::*;
    use crate::measurement::Measurement;
    use crate::optimizer::{Phase, RawTrial};
    use crate::space::{Domain, Parameter, Space, Value};

    fn layout(choice: &str) -> Layout {
        let choices =
            Domain::Unordered(vec![Value::Text("other".into()), Value::Text(choice.into())]);
        let parameters = [("x", Domain::real(f64::MIN, f64::MAX)), ("kind", choices)];
        let parameters = parameters.map(|(name, domain)| Parameter { name: name.into(), domain });
        let problem = Problem::over(Space::new(parameters.into(), Vec::new()));
        Layout { metrics: vec!["m".into()], ..Record::new(&problem, Vec::new()).layout }
    }

    fn row(id: u64, x: f64, measurement: Measurement, message: &str) -> Row {
        let trial = RawTrial {
            block: Default::default(),
            cap: None,
            id,
            iteration: 1,
            phase: Phase::Search,
            zoom: 2,
            point: [x, 1.0].into_iter().collect(),
        };
        let measurement = measurement.with_metrics([("m".into(), x)].into());
        Row { message: message.into(), ..Row::untimed(trial, measurement, Some(7)) }
    }

    fn written(layout: &Layout, rows: &[Row]) -> Vec<u8> {
        lines(std::iter::once(layout.header()).chain(rows.iter().map(|row| layout.cells(row))))
    }

    proptest! {
        #![proptest_config(crate::seeded_properties())]

        #[test]
        fn rows_read_back_exactly(x in proptest::num::f64::NORMAL, choice in "[-=@'\" ,;\n\r\té1]{0,5}", message in "[-=+@'\" ,;\té1]{0,8}") {
            let layout = layout(&choice);
            let rows = [row(1, x, Measurement::of(-x), ""), row(2, x, Measurement::timed_out(), &message)];
            let bytes = written(&layout, &rows);
            prop_assert_eq!(bytes.iter().filter(|&&byte| byte == b'\n' || byte == b'\r').count(), 3);
            let record = Record::parse(Path::new("log"), &bytes, layout).unwrap();
            prop_assert_eq!(record.condition, Condition::Sound);
            prop_assert_eq!(format!("{:?}", record.rows), format!("{rows:?}"));
        }
    }

    #[test]
    fn a_log_cut_at_any_byte_gives_whole_rows_only() {
        let layout = layout("é, \"b\"");
        let rows = [
            row(1, 0.125, Measurement::failed(), "né, no"),
            row(2, 12.75, Measurement::of(345.5), ""),
            row(3, 1.5, Measurement::failed(), "a,b"),
        ];
        let bytes = written(&layout, &rows);
        for end in written(&layout, &[]).len()..=bytes.len() {
            let read = Record::parse(Path::new("log"), &bytes[..end], layout.clone()).unwrap().rows;
            assert!(read.len() + 1 >= bytes[..end].iter().filter(|&&byte| byte == b'\n').count());
            assert_eq!(format!("{read:?}"), format!("{:?}", &rows[..read.len()]), "cut at {end}");
        }
    }
}
