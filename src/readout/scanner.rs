//! Applies patterns to a stream through a sliding window.

use super::clean::Cleaner;
use super::{Found, Pattern};
use crate::text::phrase::one_line;

/// Keeps the last result of each pattern in a stream of any length.
///
/// A window only reports results that end well inside it, so that one cut by its edge is never
/// taken for a whole one; the neighbouring window sees it entire.
pub struct Scanner {
    patterns: Vec<(Pattern, Option<Found>)>,
    cleaner: Cleaner,
    window: Vec<u8>,
    /// Results that end before this offset have been looked for already.
    scanned: usize,
    /// The longest result that is certain to be seen whole.
    reach: usize,
}

impl Scanner {
    /// For a pipe, of which hundreds may be open at once.
    pub const STREAM_REACH: usize = 256 << 10;
    /// For a result file, which may be one large JSON document.
    pub const FILE_REACH: usize = 4 << 20;

    pub fn new(patterns: impl IntoIterator<Item = Pattern>, reach: usize) -> Self {
        let patterns = patterns.into_iter().map(|pattern| (pattern, None)).collect();
        Self { patterns, cleaner: Cleaner::default(), window: Vec::new(), scanned: 0, reach }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.cleaner.push(bytes, &mut self.window);
        if self.window.len() >= 4 * self.reach {
            self.scan_to(self.window.len() - self.reach / 4);
            self.window.drain(..self.scanned - self.reach);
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

    /// What each pattern found, in the order given.
    pub fn finish(mut self) -> Vec<Option<Found>> {
        self.scan_to(self.window.len());
        self.patterns.into_iter().map(|(_, found)| found).collect()
    }

    fn scan_to(&mut self, end: usize) {
        for (pattern, found) in &mut self.patterns {
            *found = pattern.last(&self.window, &(self.scanned..=end)).or(found.take());
        }
        self.scanned = end;
    }
}
