//! The output of earlier attempts, which still counts if a script has resumed from its own checkpoint.
//!
//! It is worked out from the files alone, so it is the same after a retry, a kill or a requeue.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::capture::GAP_NOTICE;
use crate::evaluator::{Job, Setup};
use crate::readout::{Pattern, Pick, Reader, Transcript};
use crate::spec::{Mode, Source, Stream};

/// So much of each attempt's output is read again.
const MOST_BYTES: usize = 64 << 20;

/// What came before the latest attempt in one stream or file.
#[derive(Default)]
pub struct Earlier {
    /// The output that the latest attempt goes on from; empty if it has started again.
    pub output: Vec<u8>,
    /// Why some of that may be missing.
    pub doubt: Option<&'static str>,
}

impl Earlier {
    pub fn of(setup: &Setup, job: &Job, source: &Source) -> Self {
        let path = match source {
            Source::Stream(stream) => job.dir.join(stream.name()),
            Source::File(path) => setup.result_file(path, job),
            Source::Measured(_) => return Self::default(),
        };
        let is_first_attempt = moved_aside(Stream::Stdout.name().as_ref(), job).is_empty();
        let copies = moved_aside(&path, job);
        if is_first_attempt || copies.is_empty() {
            return Self::default();
        }
        // A copy of a file from elsewhere may be what another evaluation left.
        if !path.starts_with(&job.dir) {
            return Self::doubtful("its result file is outside {dir}: put it there");
        }
        let Some(reader) = epoch_reader(setup, source) else { return Self::default() };
        let read = |path: &Path| Transcript::new(head(path), &reader);
        let mut attempts = Vec::from_iter(copies.iter().map(|copy| read(copy)));
        attempts.retain(|attempt| !attempt.entries.is_empty());
        let steps = setup.early_stopping.as_ref().map(|spec| spec.config.steps);
        Self::join(&attempts, &read(&path), steps)
    }

    /// Each of the `attempts` has a match. A whole evaluation has so many `steps`, if that is known.
    fn join(attempts: &[Transcript], latest: &Transcript, steps: Option<u32>) -> Self {
        let Some((previous, others)) = attempts.split_last() else { return Self::default() };
        let has_finished = |attempt: &Transcript| {
            let reached = attempt.entries.last().and_then(|last| last.position.count());
            steps.is_some_and(|steps| reached == Some(steps.into()))
        };
        // A script that was cut off after its last epoch has none left to print.
        let (mut parts, attempts, first) = match latest.entries.first() {
            Some(first) => (Vec::new(), attempts, first),
            None if has_finished(previous) => {
                (vec![previous.whole()], others, &previous.entries[0])
            }
            None => return Self::default(),
        };
        let mut resumed = first.position;
        for attempt in attempts.iter().rev() {
            let began = attempt.entries[0].position;
            if began.is_before(&resumed) {
                parts.push(attempt.before(&resumed));
                resumed = began;
            }
        }
        if parts.is_empty() {
            let has_started_again = latest.is_numbered()
                || first.number == previous.entries[0].number
                || steps.is_some_and(|steps| latest.entries.len() >= steps as usize);
            return match has_started_again {
                true => Self::default(),
                false => Self::doubtful("it does not number its epochs: print `epoch 8` with each"),
            };
        }
        parts.reverse();
        let has_gap = |part: &&[u8]| part.windows(GAP_NOTICE.len()).any(|it| it == GAP_NOTICE);
        let doubt =
            parts.iter().any(has_gap).then_some("its output was trimmed: raise max_output_bytes");
        Self { output: parts.concat(), doubt }
    }

    fn doubtful(doubt: &'static str) -> Self {
        Self { output: Vec::new(), doubt: Some(doubt) }
    }
}

/// The reader that is likeliest to match once in each epoch of `source`.
fn epoch_reader(setup: &Setup, source: &Source) -> Option<Reader> {
    let curve = setup.early_stopping.as_ref().map(|spec| &spec.curve);
    if setup.spec.mode == Mode::Persistent && curve.is_some_and(|it| it.source == *source) {
        return Some(Pattern::Key("value".to_owned()).into());
    }
    let picking = setup.objective.quantities().filter(|it| it.reader.pick != Pick::Last);
    let mut candidates = curve.into_iter().chain(picking).chain(setup.objective.quantities());
    candidates.find(|it| it.source == *source).map(|it| it.reader.clone())
}

/// The copies of `file` that earlier attempts have left in the job's folder, the oldest first.
fn moved_aside(file: &Path, job: &Job) -> Vec<PathBuf> {
    let name = job.dir.join(file.file_name().unwrap_or_default());
    let copies = (1..).map(|number: u32| name.with_added_extension(number.to_string()));
    copies.take_while(|copy| copy.is_file()).collect()
}

/// Empty if the file cannot be read. One that is too long ends as if it had been trimmed.
fn head(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    // Opening a pipe could hold up the whole run.
    if path.is_file() {
        let _ = File::open(path).and_then(|it| it.take(MOST_BYTES as u64).read_to_end(&mut bytes));
    }
    if bytes.len() == MOST_BYTES {
        bytes.extend_from_slice(GAP_NOTICE);
    }
    bytes
}
