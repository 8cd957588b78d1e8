//! Everything that one attempt writes, and the numbers read from it.

mod capture;
mod earlier;
mod quantities;

use std::fs::File;
use std::path::PathBuf;

use super::meter::wrapper;
use super::{Failure, Job, Reading, Setup, Usage};
use crate::error::{Error, Result};
use crate::readout::{Found, Scanner};
use crate::spec::{MissingMetric, Objective, Source, Stream};
use capture::Capture;
use quantities::Quantities;

pub use capture::{CHUNK, after_gap, tail};
pub use earlier::Earlier;

const STDERR_LINES: usize = 12;

pub struct Output<'a> {
    setup: &'a Setup,
    job: &'a Job,
    /// Indexed by [`Stream`].
    captures: [Capture; 2],
}

/// How an attempt ended, before its output is consulted.
pub enum Ending {
    /// The result is in the output.
    Succeeded,
    /// A worker sent the result.
    Replied(Vec<Found>),
    Failed(Failure),
    /// It was ended for its curve. How much more it printed is chance, so nothing is read.
    Cut(Failure),
}

impl<'a> Output<'a> {
    pub fn new(setup: &'a Setup, job: &'a Job) -> Self {
        Self::keeping(setup.spec.max_output_bytes, setup, job)
    }

    /// What a job on another machine has written. It is left whole, so that it can be read again.
    pub fn left_by(setup: &'a Setup, job: &'a Job) -> Self {
        let mut output = Self::keeping(u64::MAX, setup, job);
        output.captures.iter_mut().for_each(Capture::absorb);
        output
    }

    /// Cuts the streams on disk down to the limit, without reading them.
    pub fn trim(setup: &'a Setup, job: &'a Job) {
        Self::new(setup, job).captures.into_iter().for_each(Capture::trim);
        setup.preparation(job).inspect(|it| Output::trim(it.setup, &it.job));
    }

    fn keeping(limit: u64, setup: &'a Setup, job: &'a Job) -> Self {
        let captures = Stream::BOTH.map(|stream| {
            let read_here = setup
                .objective
                .quantities()
                .filter(|quantity| quantity.source == Source::Stream(stream));
            let scanner = Scanner::new(
                read_here.map(|quantity| quantity.reader.clone()),
                Scanner::STREAM_REACH,
            );
            Capture::new(job.dir.join(stream.name()), limit, scanner)
        });
        Self { setup, job, captures }
    }

    /// Readies the job's folder, with an empty file for each stream.
    pub fn begin(setup: &'a Setup, job: &'a Job) -> Result<Self> {
        setup.ready_folder(job)?;
        let output = Self::new(setup, job);
        for capture in &output.captures {
            File::create(capture.path())
                .map_err(|cause| Error::io("create", capture.path(), &cause))?;
        }
        Ok(output)
    }

    pub fn stream(&mut self, stream: Stream) -> &mut Capture {
        &mut self.captures[stream as usize]
    }

    /// Each objective and then each metric of an attempt that ended well, or why it is absent. Unlike
    /// [`Self::close`], it lets each stand or fall alone. `replied` is what a worker sent.
    pub fn read_each(self, replied: Option<Vec<Found>>) -> Vec<Result<Found, Failure>> {
        let Self { setup, job, captures } = self;
        let scanners = captures.map(Capture::finish);
        let stderr = scanners[Stream::Stderr as usize].last_lines(STDERR_LINES);
        let usage = setup.usage_record(job).and_then(|path| wrapper::read_record(&path));
        let usage = &usage.unwrap_or_default();
        let mut found = Quantities { setup, job, usage, has_succeeded: true }.find(scanners);
        put_reply(&setup.objective, replied.unwrap_or_default(), &mut found);
        let absent = |why| Failure { stderr: stderr.clone(), ..Failure::no_result(why) };
        found.into_iter().map(|found| found.map_err(absent)).collect()
    }

    /// Trims the streams on disk and, unless the attempt was interrupted, reads its numbers.
    pub fn close(self, ending: Option<Ending>, usage: Usage) -> Option<Reading> {
        let scanners = self.captures.map(Capture::finish);
        let ending = ending?;
        let recorded = |path: PathBuf| wrapper::read_record(&path).unwrap_or_default();
        let usage = match ending {
            Ending::Failed(_) => Usage::default(),
            _ => self.setup.usage_record(self.job).map_or(usage, recorded),
        };
        let stderr = scanners[Stream::Stderr as usize].last_lines(STDERR_LINES);
        let Self { setup, job, .. } = self;
        let objective = &setup.objective;
        let has_succeeded = matches!(ending, Ending::Succeeded | Ending::Replied(_));
        let mut in_output = Quantities { setup, job, usage: &usage, has_succeeded }.find(scanners);
        let sought = in_output.split_off(objective.readings.len());
        let metrics = Vec::from_iter(sought.iter().map(|found| found.clone().ok()));

        let found: Result<Vec<Found>, Failure> = match ending {
            Ending::Succeeded => {
                in_output.into_iter().collect::<Result<_, _>>().map_err(Failure::no_result)
            }
            Ending::Replied(replied) => {
                put_reply(objective, replied, &mut in_output);
                in_output.into_iter().collect::<Result<_, _>>().map_err(Failure::new)
            }
            Ending::Failed(failure) => Err(failure),
            Ending::Cut(reason) => {
                return Some(Reading {
                    result: Err(reason),
                    texts: Vec::new(),
                    metrics: Vec::new(),
                    usage,
                });
            }
        };
        if let Ok(found) = &found {
            self.setup.watch_units(found, &metrics);
        }
        let texts = found.iter().flatten().map(|found| found.text.clone()).collect();
        let complete = |found: Vec<Found>| {
            let numbers = objective.numbers_in(found)?;
            let checked = objective.measurement(
                &self.job.point,
                numbers.clone(),
                objective.metrics_in(&metrics),
            );
            let Err(MissingMetric { name, fault }) = checked else { return Ok(numbers) };
            let attempt = objective.metrics.get_index_of(&name).map(|index| sought[index].clone());
            let why = attempt.and_then(|found| found.and_then(|found| found.number).err());
            Err(format!("{fault}: {}", why.unwrap_or_default().trim_start_matches("no result: ")))
        };
        let result = found
            .and_then(|found| complete(found).map_err(Failure::new))
            .map_err(|failure| Failure { stderr, ..failure })
            .map_err(|failure| if setup.is_prepare { failure.of_prepare() } else { failure });
        Some(Reading { result, texts, metrics, usage })
    }
}

/// A worker's reply gives each objective that prosrs does not measure itself.
fn put_reply(objective: &Objective, replied: Vec<Found>, found: &mut [Result<Found, String>]) {
    for ((quantity, given), found) in objective.readings.iter().zip(replied).zip(found) {
        if !quantity.is_measured() {
            *found = Ok(given);
        }
    }
}
