//! Applies readers to a stream through a sliding window.

use super::clean::Cleaner;
use super::{Found, Matches, Pick, Reader};
use crate::text::phrase::one_line;

/// Keeps the result of each reader in a stream of any length.
///
/// A window only reports results that end well inside it, so that one cut by its edge is never
/// taken for a whole one; the neighbouring window sees it entire.
pub struct Scanner {
    readers: Vec<(Reader, Matches)>,
    cleaner: Cleaner,
    window: Vec<u8>,
    /// How much has left the window.
    passed: u64,
    /// Results that end at or before this offset have been looked for already.
    scanned: usize,
    /// The longest result that is certain to be seen whole.
    reach: usize,
}

impl Scanner {
    /// For a pipe, of which hundreds may be open at once.
    pub const STREAM_REACH: usize = 256 << 10;
    /// For a result file, which may be one large JSON document.
    pub const FILE_REACH: usize = 4 << 20;

    pub fn new(readers: impl IntoIterator<Item = Reader>, reach: usize) -> Self {
        let with_matches = |reader: Reader| {
            let matches = Matches::new(reader.pick);
            (reader, matches)
        };
        let readers = readers.into_iter().map(with_matches).collect();
        let window = Vec::new();
        Self { readers, cleaner: Cleaner::default(), window, passed: 0, scanned: 0, reach }
    }

    /// The `later` matches of a reader, as if the `earlier` output had come before theirs.
    pub fn with_earlier(reader: &Reader, earlier: &[u8], later: Matches) -> Matches {
        let mut scanner = Self::new([reader.clone()], Self::FILE_REACH);
        scanner.push(earlier);
        let mut matches = scanner.into_matches().remove(0);
        matches.append(later, earlier.len() as u64);
        matches
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.cleaner.push(bytes, &mut self.window);
        if self.window.len() >= 4 * self.reach {
            self.scan_to(self.window.len() - self.reach / 4);
            self.window.drain(..self.scanned - self.reach);
            self.passed += (self.scanned - self.reach) as u64;
            self.scanned = self.reach;
        }
    }

    /// The last few lines that are not blank.
    pub fn last_lines(&self, count: usize) -> Vec<String> {
        const LOOKED_AT: usize = 4_000;
        let tail =
            String::from_utf8_lossy(&self.window[self.window.len().saturating_sub(LOOKED_AT)..]);
        let mut lines: Vec<_> = tail
            .lines()
            .rev()
            .map(|line| one_line(line, 300))
            .filter(|line| !line.is_empty())
            .take(count)
            .collect();
        lines.reverse();
        lines
    }

    /// What each reader found, in the order given.
    pub fn finish(self) -> Vec<Option<Found>> {
        self.into_matches().iter().map(Matches::result).collect()
    }

    /// Each reader's matches, in the order given.
    pub fn into_matches(mut self) -> Vec<Matches> {
        self.scan_to(self.window.len());
        self.readers.into_iter().map(|(_, matches)| matches).collect()
    }

    fn scan_to(&mut self, end: usize) {
        let (window, ends) = (&self.window, self.scanned + 1..=end);
        for (reader, matches) in &mut self.readers {
            let mut line_end = 0;
            reader.scan_all(window, &ends, reader.pick == Pick::Last, |end, found| {
                if end > line_end {
                    line_end = end + window[end..].iter().take_while(|&&it| it != b'\n').count();
                }
                matches.push(self.passed + line_end as u64, found);
            });
        }
        self.scanned = end;
    }
}
