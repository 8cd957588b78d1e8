//! Spots an answer whose evaluation went wrong and still gave a number.
//!
//! When a stage of a pipe fails, a later one may print 0 and succeed, and the search then prefers
//! that point. The only trace is on stderr.

use std::collections::HashSet;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use crate::search::{Answer, Search};
use crate::spec::{CommandLine, Mode, Stream};
use crate::store::RunFolder;
use crate::text::phrase::one_line;

const TAIL_BYTES: u64 = 16 << 10;
/// The earliest evaluations are compared, since later ones crowd around the answer.
const MOST_COMPARED: usize = 30;
const ALARMING_WORDS: [&str; 10] = [
    "error",
    "fail",
    "cannot",
    "can't",
    "invalid",
    "not found",
    "no such",
    "denied",
    "killed",
    "fault",
];

/// A hint that quotes what the answer's evaluation wrote to stderr, if many others did not.
pub fn hint(search: &Search, folder: &RunFolder, answer: &Answer) -> Option<String> {
    // A worker's stderr holds its start-up messages in whichever evaluation came first.
    let spec = search.problem().evaluator.as_ref().filter(|spec| spec.mode == Mode::Process)?;
    let lines = stderr_lines(folder, answer.id).filter(|lines| !lines.is_empty())?;
    // Those that tie with the answer have probably met the same fault.
    let others = search.optimizer().history().iter().filter(|other| {
        other.trial.point != answer.point
            && other.measurement.objective().is_some_and(|result| result != answer.objective)
    });
    let others: Vec<HashSet<String>> = others
        .filter_map(|other| stderr_lines(folder, other.trial.id))
        .map(|lines| lines.iter().map(|line| wording(line)).collect())
        .take(MOST_COMPARED)
        .collect();
    let (line, without) = lines.iter().find_map(|line| {
        let (wording, is_alarming) = (wording(line), is_alarming(line));
        // Logs differ from point to point, so a calm line stands out only beside silence.
        let lacks =
            |other: &&HashSet<_>| other.is_empty() || is_alarming && !other.contains(&wording);
        let without = others.iter().filter(lacks).count();
        (without > 0 && 3 * without >= others.len()).then_some((line, without))
    })?;

    let remedy = match &spec.command {
        CommandLine::Shell(_) if !spec.pipefail => "set pipefail = true under [evaluator]",
        CommandLine::Shell(_) => {
            "`pipefail` misses a failure before && or in an argument's $(…), so give that a line of its own"
        }
        _ => "make the evaluator exit with an error there, as `set -eo pipefail` does in bash",
    };
    Some(format!(
        "the answer's evaluation ({}) wrote this to stderr, and {without} of {} others did not:\n  \
         {line}\nIf a stage of a pipe failed, its result is false: {remedy}, and start a new run",
        answer.id,
        others.len()
    ))
}

/// The last lines that are not blank; `None` if the evaluation has left no such file.
fn stderr_lines(folder: &RunFolder, id: u64) -> Option<Vec<String>> {
    let mut file = File::open(folder.evaluation(id).join(Stream::Stderr.name())).ok()?;
    let (start, mut tail) = (file.metadata().ok()?.len().saturating_sub(TAIL_BYTES), Vec::new());
    file.seek(SeekFrom::Start(start)).and_then(|_| file.read_to_end(&mut tail)).ok()?;
    let text = String::from_utf8_lossy(&tail);
    let whole_lines = text.split(['\n', '\r']).skip(usize::from(start > 0));
    Some(whole_lines.map(|line| one_line(line, 300)).filter(|line| !line.is_empty()).collect())
}

/// A line without the words that hold a digit, which vary between evaluations.
fn wording(line: &str) -> String {
    line.split_whitespace().filter(|word| !word.contains(|c: char| c.is_ascii_digit())).collect()
}

fn is_alarming(line: &str) -> bool {
    let line = line.to_lowercase().replace("default", "");
    ALARMING_WORDS.iter().any(|word| line.contains(word))
}
