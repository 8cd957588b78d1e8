//! Reads the output that a finished evaluation has left, after the problem has been edited.

use std::collections::HashMap;
use std::path::Path;

use jiff::Timestamp;

use super::meter::Usage;
use super::output::{self, Ending, Output};
use super::{Cause, Job, Setup, steps};
use crate::error::Result;
use crate::measurement::Status;
use crate::readout::{Pick, Scanner, json};
use crate::run::{Reread, Unreadable};
use crate::spec::{Mode, Quantity, Source, Stream};
use crate::store::{Row, RunFolder};
use crate::study::Study;

/// How the log's messages begin where the evaluator ended well, and only the reading failed. Any
/// other failure stands, whatever was printed before it.
const READING_FAULTS: [&str; 8] = [
    "no result",
    "the result ",
    "the comma in ",
    "the regex captured ",
    "the object that has ",
    "the metric `",
    "match ",
    // The name of an objective, or a number with an unknown unit.
    "`",
];
/// Allows for coarse file times, and for a file server's clock.
const CLOCK_TOLERANCE_SECONDS: f64 = 2.0;
const LONGEST_REPLY_AND_AFTERMATH: u64 = 2 << 20;

/// Does nothing unless the problem now reads results differently than the log has them.
pub fn reread(study: &mut Study, folder: &RunFolder) -> Result<()> {
    if !study.has_unread_edits() {
        return Ok(());
    }
    let mut problem = study.search().problem().clone();
    // The study judges each row itself, and needs its objectives even if a limit lacks a metric.
    problem.objective.criteria.limits.clear();
    let setup = problem.evaluator.is_some().then(|| Setup::new(&problem)).transpose()?;
    let optimizer = study.search().optimizer();
    let points = optimizer.history().iter().map(|it| &it.trial.point);
    let point_ids: HashMap<_, _> =
        points.filter_map(|it| Some((it.clone(), optimizer.first_id_of(it)?))).collect();
    let job = |row: &Row| {
        let point_id = point_ids.get(&row.trial.point).copied().unwrap_or(row.trial.id);
        Job::of(&row.trial, row.seed.unwrap_or_default(), point_id, &problem, folder)
    };
    study.reread(|row| {
        let stored = setup.as_ref().map(|setup| Stored { setup, row, job: job(row) });
        stored.map(|stored| stored.read()).unwrap_or_default()
    })
}

/// What is left of one evaluation.
struct Stored<'a> {
    setup: &'a Setup,
    row: &'a Row,
    job: Job,
}

impl Stored<'_> {
    fn read(&self) -> Reread {
        let Self { setup, row, job } = self;
        let has_ended_well = !row.measurement.objectives().is_empty()
            || row.measurement.status() == Status::Failed
                && READING_FAULTS.iter().any(|start| row.message.starts_with(start));
        let mut reread = Reread::default();
        if has_ended_well {
            reread.objectives = vec![Err(Unreadable::not_kept()); setup.objective.readings.len()];
        }
        if !Stream::BOTH.iter().all(|stream| job.dir.join(stream.name()).is_file()) {
            return reread;
        }
        let is_process = setup.spec.mode == Mode::Process;
        if setup.early_stopping.as_ref().is_some_and(|it| is_process && self.is_whole(&it.curve)) {
            reread.steps = steps::left_by(setup, job);
        }
        if row.measurement.status() == Status::Stopped {
            return reread;
        }
        let reply = if is_process { None } else { self.reply() };
        let has_result = is_process || reply.is_some() || setup.objective.is_measured();
        let ending = reply.unwrap_or(Ending::Succeeded);
        let Some(reading) = Output::left_by(setup, job).close(Some(ending), Usage::default())
        else {
            return reread;
        };

        reread.metrics = setup.objective.metrics_in(&reading.metrics);
        reread.metrics.retain(|name, _| self.is_enough_for(&setup.objective.metrics[name]));
        for (index, objective) in reread.objectives.iter_mut().enumerate() {
            if has_result && (!is_process || self.is_enough_for(&setup.objective.readings[index])) {
                *objective = match &reading.result {
                    Ok(numbers) => Ok(numbers[index]),
                    Err(failure) => Err(Unreadable {
                        message: failure.message(),
                        is_absent: failure.cause == Cause::NoResult,
                    }),
                };
            }
        }
        reread
    }

    /// The result that a worker sent.
    fn reply(&self) -> Option<Ending> {
        let stdout = self.job.dir.join(Stream::Stdout.name());
        let text = output::tail(&stdout, LONGEST_REPLY_AND_AFTERMATH)?;
        let objects = json::objects(&text).into_iter();
        let mut replies = objects.filter_map(|span| self.setup.objective.reply(&text[span]));
        replies.find(|reply| reply.id == Some(self.job.id))?.result.ok().map(Ending::Replied)
    }

    /// A stream that has lost its middle still has its last match, if there is one after the gap.
    fn is_enough_for(&self, quantity: &Quantity) -> bool {
        let Source::Stream(stream) = quantity.source else { return self.is_whole(quantity) };
        let Some(tail) = output::after_gap(&self.job.dir.join(stream.name())) else { return true };
        let mut picks =
            self.setup.objective.readings.iter().chain([quantity]).map(|it| it.reader.pick);
        let mut scanner = Scanner::new([quantity.reader.clone()], Scanner::STREAM_REACH);
        scanner.push(&tail);
        picks.all(|pick| pick == Pick::Last) && scanner.finish()[0].is_some()
    }

    fn is_whole(&self, quantity: &Quantity) -> bool {
        match &quantity.source {
            Source::Stream(stream) => {
                output::after_gap(&self.job.dir.join(stream.name())).is_none()
            }
            Source::Measured(_) => true,
            Source::File(template) => {
                let path = self.setup.result_file(template, &self.job);
                let has_own_name = template.uses("id") || template.uses("seed");
                self.is_in_own_folder(&path) || has_own_name && self.was_written_meanwhile(&path)
            }
        }
    }

    /// Any other file may have been overwritten by a later evaluation, or by another run.
    fn is_in_own_folder(&self, path: &Path) -> bool {
        let real = path.canonicalize().ok().zip(self.job.dir.canonicalize().ok());
        real.is_some_and(|(path, folder)| path.starts_with(folder))
    }

    fn was_written_meanwhile(&self, path: &Path) -> bool {
        let is_within = || {
            let modified = Timestamp::try_from(path.metadata().ok()?.modified().ok()?).ok()?;
            let age = modified.duration_since(self.row.started.parse().ok()?).as_secs_f64();
            let tolerance = CLOCK_TOLERANCE_SECONDS;
            Some((-tolerance..=self.row.measurement.cost.seconds? + tolerance).contains(&age))
        };
        is_within() == Some(true)
    }
}
