//! Applies readers to a stream through a sliding window.

use super::clean::Cleaner;
use super::pick::Picker;
use super::{Found, Pick, Reader};
use crate::text::phrase::one_line;

/// Keeps the result of each reader in a stream of any length.
///
/// A window only reports results that end well inside it, so that one cut by its edge is never
/// taken for a whole one; the neighbouring window sees it entire.
pub struct Scanner {
    readers: Vec<(Reader, Picker)>,
    cleaner: Cleaner,
    window: Vec<u8>,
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
        let with_picker = |reader: Reader| {
            let picker = Picker::new(reader.pick);
            (reader, picker)
        };
        let readers = readers.into_iter().map(with_picker).collect();
        Self { readers, cleaner: Cleaner::default(), window: Vec::new(), scanned: 0, reach }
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

    /// What each reader found, in the order given.
    pub fn finish(mut self) -> Vec<Option<Found>> {
        self.scan_to(self.window.len());
        self.readers.into_iter().map(|(_, picker)| picker.finish()).collect()
    }

    fn scan_to(&mut self, end: usize) {
        for (reader, picker) in &mut self.readers {
            let (ends, is_last) = (self.scanned + 1..=end, reader.pick == Pick::Last);
            reader.scan(&self.window, &ends, is_last, |found| picker.push(found));
        }
        self.scanned = end;
    }
}
