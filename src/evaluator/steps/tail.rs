//! Reads what has been added to a file since the last look.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::evaluator::output::CHUNK;

/// This much of what was read last is compared, to tell a file that grew from one that was replaced.
const OVERLAP: usize = 256;

/// The file is opened for each look, which costs no lasting descriptor and makes NFS check it.
pub struct Tail {
    path: PathBuf,
    offset: u64,
    overlap: Vec<u8>,
}

pub enum Growth {
    None,
    More(Vec<u8>),
    /// The file has other contents now, and will be read from its start.
    Replaced,
}

impl Tail {
    pub fn new(path: PathBuf) -> Self {
        Self { path, offset: 0, overlap: Vec::new() }
    }

    pub fn read(&mut self) -> Growth {
        // Opening a pipe could hold up the whole run.
        let Some(Ok(file)) = self.path.is_file().then(|| File::open(&self.path)) else {
            return Growth::None;
        };
        let mut bytes = vec![0; self.overlap.len() + CHUNK];
        let Ok(count) = file.read_at(&mut bytes, self.offset - self.overlap.len() as u64) else {
            return Growth::None;
        };
        bytes.truncate(count);
        let Some(new) = bytes.strip_prefix(self.overlap.as_slice()) else {
            (self.offset, self.overlap) = (0, Vec::new());
            return Growth::Replaced;
        };
        self.offset += new.len() as u64;
        self.overlap = bytes[count.saturating_sub(OVERLAP)..].to_vec();
        if new.is_empty() { Growth::None } else { Growth::More(new.to_vec()) }
    }
}
