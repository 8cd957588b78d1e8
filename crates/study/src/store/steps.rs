//! `steps.csv`: every step of every evaluation, in the order of their arrival.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use tracing::warn;

use super::durable;
use crate::error::{Error, Result};
use crate::sheet::{self, Sheet};
use crate::space::Value;
use crate::stopping::Step;
use crate::text::encoding;
use crate::text::number::Number;
use crate::text::phrase::count;

pub const FILE_NAME: &str = "steps.csv";
const COLUMNS: [&str; 3] = ["id", "step", "value"];

/// Each evaluation's steps in ascending order, by its id.
pub type Steps = BTreeMap<u64, Vec<Step>>;

pub struct StepLog {
    path: PathBuf,
    /// The evaluations that have steps in the file and no row in the log.
    unfinished: HashSet<u64>,
    is_synced: bool,
}

/// Reads the file, also after a crash has torn it or a spreadsheet has saved it. No result depends
/// on it, so lines that cannot be read are passed over with a warning.
pub fn read_steps(path: &Path) -> Result<Steps> {
    let (steps, form) = read(path)?;
    if let Form::Foreign { unread: unread @ 1.. } = form {
        warn!("{} of {} cannot be read as id,step,value", count(unread, "line"), path.display());
    }
    Ok(steps)
}

/// Also says whether lines can be appended to the file as it is.
fn read(path: &Path) -> Result<(Steps, Form)> {
    let bytes = match fs::read(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
        read => read.map_err(|cause| Error::unreadable(path, &cause))?,
    };
    let mut text = encoding::decode(&bytes).text;
    let is_own = bytes.starts_with(header().as_bytes());
    let is_torn = is_own && !text.ends_with('\n');
    if is_torn {
        text.truncate(text.rfind('\n').map_or(0, |end| end + 1));
    }
    let (steps, unread) = parse(path, &text);
    let form = if unread > 0 || !is_own && !bytes.is_empty() {
        Form::Foreign { unread }
    } else if is_torn || bytes.is_empty() {
        Form::Incomplete
    } else {
        Form::Sound
    };
    Ok((steps, form))
}

#[derive(PartialEq)]
enum Form {
    Sound,
    /// It is missing, or its last line is cut short.
    Incomplete,
    /// Another program has written to it, and so many of its lines are no steps.
    Foreign {
        unread: usize,
    },
}

/// The steps, and the number of lines that are none.
fn parse(path: &Path, text: &str) -> (Steps, usize) {
    let columns = |header: &[String]| {
        let [id, step, value] = COLUMNS.map(|name| sheet::column(header, name));
        Some([id?, step?, value?])
    };
    let sheet = Sheet::parse(path, text, |cells| usize::from(columns(cells).is_some()));
    let Some(([id, step, value], mut sheet)) =
        sheet.and_then(|it| Some((columns(&it.header)?, it)))
    else {
        return (Steps::new(), text.lines().count());
    };
    sheet.learn_decimal_mark(&[value]);
    let (mut steps, mut unread) = (Steps::new(), 0);
    for row in &sheet.rows {
        let value = match sheet.number(row.cell(value)) {
            Number::Finite(value) => Some(value),
            Number::Missing => Some(f64::NAN),
            Number::Ambiguous | Number::Other => None,
        };
        match (row.cell(id).trim().parse(), row.cell(step).trim().parse(), value) {
            (Ok(id), Ok(number), Some(value)) => {
                steps.entry(id).or_default().push(Step { number, value })
            }
            _ => unread += 1,
        }
    }
    steps.values_mut().for_each(|steps| steps.sort_by_key(|step| step.number));
    (steps, unread)
}

impl StepLog {
    /// Readies the file for appending. Returns with it the steps of the evaluations that are not
    /// in the log.
    pub fn open(path: PathBuf, is_logged: impl Fn(u64) -> bool) -> Result<(Self, Steps)> {
        let (mut steps, form) = read(&path)?;
        if let Form::Foreign { .. } = form {
            let copy = durable::keep_copy(&path, "")?;
            warn!(
                "{} has been rewritten; the file as it was is {}",
                path.display(),
                copy.display()
            );
        }
        if form != Form::Sound {
            write(&path, &steps)?;
        }
        steps.retain(|&id, _| !is_logged(id));
        Ok((Self { path, unfinished: steps.keys().copied().collect(), is_synced: true }, steps))
    }

    pub fn append(&mut self, id: u64, steps: &[Step]) -> Result<()> {
        if steps.is_empty() {
            return Ok(());
        }
        self.unfinished.insert(id);
        self.is_synced = false;
        let append = || {
            let mut file = File::options().create(true).append(true).open(&self.path)?;
            let length = file.metadata()?.len();
            let header = if length == 0 { header() } else { String::new() };
            file.write_all((header + &lines(id, steps)).as_bytes()).inspect_err(|_| {
                // Should this fail too, the next reader cuts off the torn line.
                let _ = file.set_len(length);
            })
        };
        append().map_err(|cause| Error::io("write", &self.path, &cause))
    }

    /// Removes the steps of an evaluation that is run again.
    pub fn restart(&mut self, id: u64) -> Result<()> {
        if !self.unfinished.remove(&id) {
            return Ok(());
        }
        let (mut steps, _) = read(&self.path)?;
        steps.remove(&id);
        write(&self.path, &steps)
    }

    /// Notes that an evaluation will not be run again.
    pub fn finish(&mut self, id: u64) {
        self.unfinished.remove(&id);
    }

    /// Makes the steps so far durable, as they must be before the row that they belong to.
    pub fn sync(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.is_synced, true) {
            return Ok(());
        }
        let file = File::options().create(true).append(true).open(&self.path);
        file.and_then(|file| durable::sync(&file))
            .map_err(|cause| Error::io("write", &self.path, &cause))
    }
}

fn header() -> String {
    COLUMNS.join(",") + "\n"
}

fn lines(id: u64, steps: &[Step]) -> String {
    let line = |&Step { number, value }: &Step| match value.is_finite() {
        true => format!("{id},{number},{}\n", Value::Real(value)),
        false => format!("{id},{number},nan\n"),
    };
    steps.iter().map(line).collect()
}

fn write(path: &Path, steps: &Steps) -> Result<()> {
    let lines: String = steps.iter().map(|(&id, steps)| lines(id, steps)).collect();
    durable::replace(path, (header() + &lines).as_bytes())
}
