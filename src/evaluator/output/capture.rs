//! One output stream of one attempt: scanned for results, and kept on disk up to a limit.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use tracing::warn;

use crate::readout::Scanner;

pub const GAP_NOTICE: &[u8] =
    b"\n[... prosrs left out the middle of this output; see max_output_bytes ...]\n";
pub const CHUNK: usize = 64 << 10;

/// The file is opened only while it is written, so that an evaluator costs no descriptor for it.
pub struct Capture {
    path: PathBuf,
    limit: u64,
    length: u64,
    scanner: Scanner,
    /// A full disk must cost the copy of the output, never the result in it.
    unwritable: bool,
}

impl Capture {
    pub fn new(path: PathBuf, limit: u64, scanner: Scanner) -> Self {
        Self { path, limit, length: 0, scanner, unwritable: false }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.scanner.push(bytes);
        if self.unwritable {
            return;
        }
        self.length += bytes.len() as u64;
        let written = File::options()
            .create(true)
            .append(true)
            .open(&self.path)
            .and_then(|mut file| file.write_all(bytes));
        // Letting the file reach twice the limit keeps the copying in proportion to the output.
        let kept = written.and_then(|()| self.trim_beyond(self.limit.saturating_mul(2)));
        self.note(kept);
    }

    /// Takes in a stream that the evaluator wrote straight to the file.
    pub fn absorb(&mut self) {
        let scanned = scan_file(&self.path, &mut self.scanner).map(|length| self.length = length);
        self.note(scanned);
    }

    /// Cuts the file down to the limit without scanning it, which an earlier capture has done.
    pub fn trim(mut self) {
        self.length = self.path.metadata().map_or(0, |metadata| metadata.len());
        self.finish();
    }

    pub fn finish(mut self) -> Scanner {
        if !self.unwritable {
            let kept = self.trim_beyond(self.limit);
            self.note(kept);
        }
        self.scanner
    }

    /// Keeps half the limit from the head and half from the tail.
    fn trim_beyond(&mut self, longest: u64) -> io::Result<()> {
        if self.length <= longest.saturating_add(GAP_NOTICE.len() as u64) {
            return Ok(());
        }
        let file = File::options().read(true).write(true).open(&self.path)?;
        let half = self.limit / 2;
        file.write_all_at(GAP_NOTICE, half)?;
        let (mut from, mut to) = (self.length - half, half + GAP_NOTICE.len() as u64);
        let mut chunk = vec![0; CHUNK];
        while let read @ 1.. = file.read_at(&mut chunk, from)? {
            file.write_all_at(&chunk[..read], to)?;
            (from, to) = (from + read as u64, to + read as u64);
        }
        self.length = to;
        file.set_len(to)
    }

    fn note(&mut self, result: io::Result<()>) {
        if let Err(cause) = result {
            warn!("cannot keep the evaluator's output in {}: {cause}", self.path.display());
            self.unwritable = true;
        }
    }
}

/// Feeds a file to a scanner, and returns its length.
pub fn scan_file(path: &Path, scanner: &mut Scanner) -> io::Result<u64> {
    let (mut file, mut chunk, mut length) = (File::open(path)?, vec![0; CHUNK], 0);
    while let read @ 1.. = file.read(&mut chunk)? {
        scanner.push(&chunk[..read]);
        length += read as u64;
    }
    Ok(length)
}

/// The last `most` bytes of a regular file.
pub fn tail(path: &Path, most: u64) -> Option<Vec<u8>> {
    // Opening a pipe could hold up the whole run.
    let length = path.metadata().ok().filter(|metadata| metadata.is_file())?.len();
    let (mut file, mut bytes) = (File::open(path).ok()?, Vec::new());
    file.seek(SeekFrom::Start(length.saturating_sub(most))).ok()?;
    file.take(most).read_to_end(&mut bytes).ok().map(|_| bytes)
}

/// The whole lines after the gap in a stored stream; `None` if it has no gap.
pub fn after_gap(path: &Path) -> Option<Vec<u8>> {
    let half = path.metadata().ok()?.len().checked_sub(GAP_NOTICE.len() as u64)? / 2;
    let mut middle = [0; GAP_NOTICE.len()];
    File::open(path).ok()?.read_exact_at(&mut middle, half).ok()?;
    if middle != GAP_NOTICE {
        return None;
    }
    let tail = tail(path, half).unwrap_or_default();
    Some(tail.into_iter().skip_while(|&byte| byte != b'\n').collect())
}
