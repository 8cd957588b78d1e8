//! Finds each objective and metric in what an evaluation has written.

use std::path::Path;

use super::capture::scan_file;
use super::earlier::Earlier;
use crate::evaluator::{Job, Setup, Usage};
use crate::readout::{Found, Matches, Pick, Reader, Resource, Scanner};
use crate::spec::{Quantity, Source, Stream};
use crate::text::phrase::one_line;

/// So many lines are shown from the end of a text that has no match.
const SHOWN_LINES: usize = 3;

/// A text that has been scanned.
struct Scanned {
    name: String,
    last_lines: Vec<String>,
    /// For each quantity that is read there, in turn.
    matches: std::vec::IntoIter<Matches>,
}

impl Scanned {
    fn new(name: &str, scanner: Scanner) -> Self {
        let last_lines = scanner.last_lines(SHOWN_LINES);
        Self { name: name.to_owned(), last_lines, matches: scanner.into_matches().into_iter() }
    }

    fn of_file(reader: &Reader, path: &Path) -> Result<Self, String> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        // Reading a pipe or a terminal could hold up the whole run.
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(format!("no result: {name} is not a regular file"));
        }
        let mut scanner = Scanner::new([reader.clone()], Scanner::FILE_REACH);
        scan_file(path, &mut scanner).map_err(|cause| {
            format!("no result: the evaluator left no readable file {name}: {cause}")
        })?;
        Ok(Self::new(&name, scanner))
    }

    fn describe_absence(&self, reader: &Reader) -> String {
        let shown = Vec::from_iter(self.last_lines.iter().map(|line| one_line(line, 120)));
        let ending = if shown.is_empty() {
            "is empty".to_owned()
        } else {
            format!("ends with: {}", shown.join(" | "))
        };
        format!("{}; {} {ending}", reader.pattern.describe_absence(&self.name), self.name)
    }
}

pub struct Quantities<'a> {
    pub setup: &'a Setup,
    pub job: &'a Job,
    pub usage: &'a Usage,
    /// Only then are earlier attempts read, and doubts worth a warning.
    pub has_succeeded: bool,
}

impl Quantities<'_> {
    /// Each objective and then each metric, or why it is absent. `scanners` is indexed by [`Stream`].
    pub fn find(&self, scanners: [Scanner; 2]) -> Vec<Result<Found, String>> {
        let objective = &self.setup.objective;
        let [stdout, stderr] = scanners;
        let mut streams = [(Stream::Stdout, stdout), (Stream::Stderr, stderr)]
            .map(|(stream, scanner)| Scanned::new(stream.name(), scanner));
        let matches_of = |quantity: &Quantity| match &quantity.source {
            Source::Stream(stream) => self.matches(quantity, &mut streams[*stream as usize]),
            Source::File(path) => {
                let path = self.setup.result_file(path, self.job);
                self.matches(quantity, &mut Scanned::of_file(&quantity.reader, &path)?)
            }
            Source::Measured(resource) => measured(*resource, self.usage).map(Matches::only),
        };
        let all = Vec::from_iter(objective.quantities().map(matches_of));
        let picking = objective
            .picking()
            .and_then(|index| Some((&objective.readings[index].source, all[index].as_ref().ok()?)));
        let each = objective.labels().zip(objective.quantities()).zip(&all);
        each.map(|((label, quantity), matches)| {
            let matches = matches.as_ref()?;
            let found = self.pick(&label, quantity, matches, picking);
            if let Some(line) = matches.passed_over().filter(|_| self.has_succeeded) {
                let warning = format!(
                    r"{label} of evaluation {} may be wrong, since its regex passes over the number in `{line}`: to read any number, capture with (\S+)",
                    self.job.id
                );
                self.setup.warn_once(&format!("passed over in {label}"), &warning);
            }
            self.setup.warn_of_groups(&label, &found);
            Ok(found)
        })
        .collect()
    }

    /// The quantity's matches in all the attempts that count. There is at least one.
    fn matches(&self, quantity: &Quantity, scanned: &mut Scanned) -> Result<Matches, String> {
        let Quantity { reader, source } = quantity;
        let mut matches = scanned.matches.next().expect("the scanner had each of these readers");
        if self.has_succeeded && (reader.pick != Pick::Last || matches.is_empty()) {
            let earlier = Earlier::of(self.setup, self.job, source);
            if reader.pick != Pick::Last {
                self.setup.warn_of_earlier_attempts(self.job, &earlier);
            }
            matches = Scanner::with_earlier(reader, &earlier.output, matches);
        }
        if matches.is_empty() { Err(scanned.describe_absence(reader)) } else { Ok(matches) }
    }

    /// `picking` is the objective whose `pick` chooses the epoch.
    fn pick(
        &self,
        label: &str,
        quantity: &Quantity,
        matches: &Matches,
        picking: Option<(&Source, &Matches)>,
    ) -> Found {
        if let (Pick::SameEpoch, Some((source, objective))) = (quantity.reader.pick, picking) {
            match matches.in_epoch_of(objective, *source == quantity.source) {
                Some(found) => return found,
                None if self.has_succeeded => {
                    let warning = format!(
                        "{label} is read from its last match, since no one match goes with the \
                         objective's `pick`: print the two once in each epoch, or give it a `pick` of its own"
                    );
                    self.setup.warn_once(&warning, &warning);
                }
                None => {}
            }
        }
        matches.result().expect("a quantity without a match is absent")
    }
}

fn measured(resource: Resource, usage: &Usage) -> Result<Found, String> {
    let what = resource.description();
    let figure =
        usage.of(resource).ok_or_else(|| format!("no result: {what}, was not measured"))?;
    Ok(Found::read(&figure.to_string(), what.as_bytes(), None))
}
