//! `steps.csv`: every step of every evaluation, in the order of their arrival.
//!
//! It may hold millions of lines, so it is read as a stream, and a run only appends to it. When an
//! evaluation starts again, a step numbered 0 voids its earlier ones. They are removed once, as the
//! file is closed.

mod reader;

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use tracing::{debug, warn};

use super::durable;
use crate::error::{Error, Result};
use crate::space::Value;
use crate::stopping::Step;
use reader::{Contents, Form};

pub use reader::{Steps, read_curves, read_steps};

pub const FILE_NAME: &str = "steps.csv";
const HEADER: &str = "id,step,value\n";
/// Voids the earlier steps of its evaluation.
const RESTART: Step = Step { number: 0, value: f64::NAN };

pub struct StepLog {
    path: PathBuf,
    /// The evaluations that have steps in the file.
    begun: HashSet<u64>,
    /// How many times [`RESTART`] is in the file, by id.
    restarts: HashMap<u64, u32>,
    is_synced: bool,
}

impl StepLog {
    /// Readies the file for appending. Returns with it the steps of the evaluations that are not
    /// in the log.
    pub fn open(path: PathBuf, is_logged: impl Fn(u64) -> bool) -> Result<(Self, Steps)> {
        let Contents { curves: mut steps, mut restarts, form } =
            Contents::of_steps(&path, |id| !is_logged(id))?;
        match form {
            Form::Sound => {}
            Form::Missing => durable::replace(&path, HEADER.as_bytes())?,
            Form::Torn { whole_length } => {
                let file = File::options().write(true).open(&path);
                file.and_then(|file| file.set_len(whole_length))
                    .map_err(|cause| Error::io("write", &path, &cause))?;
            }
            Form::Foreign { .. } => {
                rewrite(&path)?;
                restarts.clear();
            }
        }
        let begun = steps.keys().copied().collect();
        steps.retain(|&id, _| !is_logged(id));
        Ok((Self { path, begun, restarts, is_synced: true }, steps))
    }

    pub fn append(&mut self, id: u64, steps: &[Step]) -> Result<()> {
        if steps.is_empty() {
            return Ok(());
        }
        self.begun.insert(id);
        self.is_synced = false;
        let append = || {
            let mut file = File::options().create(true).append(true).open(&self.path)?;
            let length = file.metadata()?.len();
            let header = if length == 0 { HEADER } else { "" };
            file.write_all((header.to_owned() + &lines(id, steps)).as_bytes()).inspect_err(|_| {
                // Should this fail too, the next reader cuts off the torn line.
                let _ = file.set_len(length);
            })
        };
        append().map_err(|cause| Error::io("write", &self.path, &cause))
    }

    /// Voids the steps of an evaluation that is run again.
    pub fn restart(&mut self, id: u64) -> Result<()> {
        if self.begun.contains(&id) {
            self.append(id, &[RESTART])?;
            self.begun.remove(&id);
            *self.restarts.entry(id).or_default() += 1;
        }
        Ok(())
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

    /// Copies every line but those of each evaluation up to its last restart.
    fn copy_valid_lines(&mut self, copy: &mut dyn Write) -> io::Result<()> {
        let mut file = BufReader::new(File::open(&self.path)?);
        let mut line = Vec::new();
        while file.read_until(b'\n', &mut line)? > 0 {
            let restarts_ahead = reader::parse_line(&line)
                .and_then(|(id, step)| Some((self.restarts.get_mut(&id)?, step)));
            match restarts_ahead {
                Some((count @ 1.., step)) => *count -= u32::from(step.number == RESTART.number),
                _ => copy.write_all(&line)?,
            }
            line.clear();
        }
        // Someone has removed a restart, so valid steps were taken for void ones.
        if self.restarts.values().any(|&count| count > 0) {
            return Err(io::Error::other("it was edited during the run"));
        }
        Ok(())
    }
}

/// Void steps mislead no reader of ours, so a failure only leaves them for the next time.
impl Drop for StepLog {
    fn drop(&mut self) {
        if !self.restarts.is_empty()
            && let Err(fault) =
                durable::replace_with(&self.path.clone(), |copy| self.copy_valid_lines(copy))
        {
            debug!("{fault}");
        }
    }
}

/// Puts a file that another program has written into the form that can be appended to.
fn rewrite(path: &Path) -> Result<()> {
    let copy = durable::keep_copy(path, "")?;
    let steps = read_steps(path, |_| true)?;
    durable::replace_with(path, |file| {
        file.write_all(HEADER.as_bytes())?;
        steps.iter().try_for_each(|(&id, steps)| file.write_all(lines(id, steps).as_bytes()))
    })?;
    warn!("{} has been rewritten; the file as it was is {}", path.display(), copy.display());
    Ok(())
}

fn lines(id: u64, steps: &[Step]) -> String {
    let line = |&Step { number, value }: &Step| match value.is_finite() {
        true => format!("{id},{number},{}\n", Value::Real(value)),
        false => format!("{id},{number},nan\n"),
    };
    steps.iter().map(line).collect()
}
