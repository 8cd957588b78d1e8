//! Reads the output that a finished evaluation has left, after the problem has been edited.

use std::collections::HashMap;
use std::path::Path;

use jiff::Timestamp;

use super::output::{self, Output};
use super::{Failure, Job, Setup, steps};
use crate::error::Result;
use crate::measurement::Status;
use crate::readout::{Found, Pick, Scanner, json};
use crate::run::{Flaw, Reread, Unreadable};
use crate::spec::{Mode, Quantity, Source, Stream};
use crate::store::{Row, RunFolder};
use crate::study::Study;

/// How the log's messages begin where the evaluator ended well, and only the reading failed. Any
/// other failure stands, whatever was printed before it.
const READING_FAULTS: [&str; 9] = [
    "no result",
    "the result ",
    "the comma in ",
    "the regex captured ",
    "the object that has ",
    "the metric `",
    "match ",
    // A worker's metric that was taken for a complaint.
    "reported \"",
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
    let problem = study.search().problem().clone();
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
        let is_process = setup.spec.mode == Mode::Process;
        let reply = if is_process { None } else { self.reply() };
        let mut reread = Reread::default();
        if !row.measurement.objectives().is_empty() || self.was_misread(reply.as_ref()) {
            reread.objectives = vec![Err(Unreadable::not_kept()); setup.objective.readings.len()];
        }
        if !Stream::BOTH.iter().all(|stream| job.dir.join(stream.name()).is_file()) {
            return reread;
        }
        if setup.early_stopping.as_ref().is_some_and(|it| is_process && self.is_whole(&it.curve)) {
            reread.steps = steps::left_by(setup, job);
        }
        if row.measurement.status() == Status::Stopped {
            return reread;
        }
        let replied = reply.and_then(Result::ok);
        let has_result = is_process || replied.is_some() || setup.objective.is_measured();
        let mut found = Output::left_by(setup, job).read_each(replied);
        let metrics = found.split_off(setup.objective.readings.len());

        for ((name, quantity), found) in setup.objective.metrics.iter().zip(metrics) {
            if self.is_enough_for(quantity) {
                reread.metrics.insert(name.clone(), number_in(found));
            }
        }
        let objectives = setup.objective.results().zip(found);
        for (((name, quantity), found), objective) in objectives.zip(&mut reread.objectives) {
            if has_result && (!is_process || self.is_enough_for(quantity)) {
                *objective = self.objective_in(name, found);
            }
        }
        reread
    }

    /// Whether it failed although the evaluator ended well. A worker words its own errors, which
    /// may begin like any message, so there the reply must bear that out.
    fn was_misread(&self, reply: Option<&Result<Vec<Found>, String>>) -> bool {
        let Self { setup, row, .. } = self;
        let has_ended_well = match reply {
            Some(reply) => reply.is_ok(),
            None if setup.spec.mode == Mode::Process => true,
            // Where prosrs measures the result, a reply need hold nothing but the id.
            None => setup.objective.is_measured() && self.job.dir.is_dir(),
        };
        has_ended_well
            && row.measurement.status() == Status::Failed
            && !row.measurement.is_unprepared
            && READING_FAULTS.iter().any(|start| row.message.starts_with(start))
    }

    fn objective_in(&self, name: &str, found: Result<Found, Failure>) -> Result<f64, Unreadable> {
        let objective = &self.setup.objective;
        let number = number_in(found).map_err(|mut unreadable| {
            if objective.criteria.has_several_objectives() && unreadable.flaw != Flaw::Absent {
                unreadable.message = format!("`{name}`: {}", unreadable.message);
            }
            unreadable
        })?;
        let fault = objective.fault_in(&[number]);
        fault.map_or(Ok(number), |message| Err(Unreadable { message, flaw: Flaw::Void }))
    }

    /// The result that a worker sent, or its reason for sending none.
    fn reply(&self) -> Option<Result<Vec<Found>, String>> {
        let stdout = self.job.dir.join(Stream::Stdout.name());
        let text = output::tail(&stdout, LONGEST_REPLY_AND_AFTERMATH)?;
        let objects = json::objects(&text).into_iter();
        let mut replies = objects.filter_map(|span| self.setup.objective.reply(&text[span]));
        Some(replies.find(|reply| reply.id == Some(self.job.id))?.result)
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

fn number_in(found: Result<Found, Failure>) -> Result<f64, Unreadable> {
    let found = found.map_err(|it| Unreadable { message: it.message(), flaw: Flaw::Absent })?;
    let flaw = if found.is_missing { Flaw::Void } else { Flaw::Garbled };
    found.number.map_err(|message| Unreadable { message, flaw })
}
