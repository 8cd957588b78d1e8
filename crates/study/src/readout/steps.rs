//! The steps of a learning curve, read from output as it comes.

use super::clean::Cleaner;
use super::{Found, Reader};

/// How much of a line, and of the lines before it, a match may span.
const REACH: usize = 16 << 10;

/// Reads whole lines as a terminal would leave them, so that a progress bar's redraws count once.
pub struct StepScanner {
    reader: Reader,
    cleaner: Cleaner,
    /// What has been printed since the last line break or return.
    line: Vec<u8>,
    /// A return has ended `line`, so more text will replace it.
    has_returned: bool,
    /// The latest whole lines, of which those before `scanned` have been read.
    lines: Vec<u8>,
    scanned: usize,
    /// Where the latest value ended. Its match may grow with the next line, and is still one step.
    taken_to: usize,
}

impl StepScanner {
    pub fn new(reader: &Reader) -> Self {
        Self {
            reader: reader.clone(),
            cleaner: Cleaner::default(),
            line: Vec::new(),
            has_returned: false,
            lines: Vec::new(),
            scanned: 0,
            taken_to: 0,
        }
    }

    /// The matches in the lines that these bytes complete.
    pub fn push(&mut self, bytes: &[u8]) -> Vec<Found> {
        for piece in bytes.split_inclusive(|byte| matches!(byte, b'\r' | b'\n')) {
            let (text, end) = match piece {
                [text @ .., end @ (b'\r' | b'\n')] => (text, Some(*end)),
                text => (text, None),
            };
            let drawn = self.line.len();
            self.cleaner.push(text, &mut self.line);
            if self.line.len() > drawn && std::mem::take(&mut self.has_returned) {
                self.line.drain(..drawn);
            }
            if self.line.len() > 2 * REACH {
                self.line.drain(..self.line.len() - REACH);
            }
            if let Some(end) = end {
                (self.cleaner, self.has_returned) = (Cleaner::default(), end == b'\r');
            }
            if end == Some(b'\n') {
                self.lines.append(&mut self.line);
                self.lines.push(b'\n');
            }
        }
        self.scan()
    }

    fn scan(&mut self) -> Vec<Found> {
        let (ends, mut matches) = (self.scanned + 1..=self.lines.len(), Vec::new());
        if !ends.is_empty() {
            self.reader.scan(&self.lines, &ends, false, |end, found| {
                if end > self.taken_to {
                    self.taken_to = end;
                    matches.push(found);
                }
            });
        }
        let excess = self.lines.len().saturating_sub(REACH);
        if excess > 0 {
            let rest_of_line = self.lines[excess..].iter().position(|&byte| byte == b'\n');
            let dropped = excess + rest_of_line.map_or(0, |end| end + 1);
            self.lines.drain(..dropped);
            self.taken_to = self.taken_to.saturating_sub(dropped);
        }
        self.scanned = self.lines.len();
        matches
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::readout::Pattern;

    /// The steps in `text`, which must not depend on how it is cut into chunks.
    fn steps(pattern: Pattern, text: &str) -> Vec<(Option<u64>, f64)> {
        let [whole, bytewise] = [text.len(), 1].map(|chunk| {
            let mut scanner = StepScanner::new(&pattern.clone().into());
            let mut matches: Vec<_> =
                text.as_bytes().chunks(chunk).flat_map(|it| scanner.push(it)).collect();
            matches.extend(scanner.push(b"\n"));
            Vec::from_iter(matches.into_iter().map(|it| (it.step, it.number.unwrap())))
        });
        assert_eq!(whole, bytewise);
        whole
    }

    fn values(pattern: Pattern, text: &str) -> Vec<f64> {
        steps(pattern, text).into_iter().map(|(_, value)| value).collect()
    }

    #[test]
    fn a_redrawn_line_counts_once() {
        let text = "\r 1% loss=9\r50% loss=8\r\x1b[32mloss=0.75\x1b[0m\r\x1b[K\n\rloss=7\r   \rloss=0.5\r\nloss=0.25";
        assert_eq!(values(Pattern::regex(r"loss=(\S+)").unwrap(), text), [0.75, 0.5, 0.25]);
    }

    #[test]
    fn groups_may_name_the_step_and_the_value() {
        let text = "epoch 1,000 (3 s)\n  val 0.5\nepoch 2,000 (4 s)\n  val 0.25\n";
        for regex in [
            r"epoch (?<step>\S+) .(\d) s.\s+val (?<value>\S+)",
            r"epoch (?<step>\S+).*\n +val (\S+)",
        ] {
            assert_eq!(
                steps(Pattern::regex(regex).unwrap(), text),
                [(Some(1000), 0.5), (Some(2000), 0.25)]
            );
        }
    }

    #[test]
    fn a_match_that_grows_into_the_next_line_counts_once() {
        let pattern = Pattern::regex(r"loss=(\S+)\s*").unwrap();
        assert_eq!(values(pattern, "  loss=3\n  loss=2\n\n  loss=1\n"), [3.0, 2.0, 1.0]);
    }

    #[test]
    fn numbers_alone_and_json_keys_are_steps() {
        assert_eq!(
            values(Pattern::LastNumber, "3\nnote 7\n2\n{\"objective\": 1}\n"),
            [3.0, 2.0, 1.0]
        );
        let json = "{\"val\": 3}\n{\"train\": 9}\n{\n \"val\": 2\n}\n";
        assert_eq!(values(Pattern::Key("val".into()), json), [3.0, 2.0]);
    }

    #[test]
    fn memory_stays_flat() {
        let mut scanner = StepScanner::new(&Pattern::regex(r"loss=(\S+)").unwrap().into());
        for filler in ["x", "noise\n", "bar\r"] {
            for _ in 0..40 {
                assert!(scanner.push(filler.repeat(5_000).as_bytes()).is_empty());
                assert!(scanner.line.len() + scanner.lines.len() <= 3 * REACH);
            }
        }
        assert_eq!(scanner.push(b"loss=1\n").len(), 1);
    }
}
