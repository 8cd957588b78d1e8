//! `trials.jsonl`: every point that was handed out, by id.
//!
//! It is read only when the log has lost a row or the checkpoint is gone, so that an id keeps its
//! point. A run goes on without it, so it is never synced, and a failed write is no error.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use tracing::debug;

use super::RunFolder;
use crate::optimizer::RawTrial;

#[derive(Serialize, Deserialize)]
pub struct Entry {
    /// Which of the run's [`Spaces`](super::Spaces) the point's coordinates belong to.
    pub revision: usize,
    pub trial: RawTrial,
}

pub fn append(folder: &RunFolder, entries: impl Iterator<Item = Entry>) {
    let write = || -> io::Result<()> {
        let mut lines = Vec::new();
        for entry in entries {
            serde_json::to_writer(&mut lines, &entry)?;
            lines.push(b'\n');
        }
        File::options().append(true).create(true).open(folder.journal())?.write_all(&lines)
    };
    if let Err(cause) = write() {
        debug!("{} cannot be written: {cause}", folder.journal().display());
    }
}

/// The latest entry for each id. Lines that cannot be read are passed over.
pub fn read(folder: &RunFolder) -> BTreeMap<u64, Entry> {
    let bytes = fs::read(folder.journal()).unwrap_or_default();
    let lines = bytes.split(|&byte| byte == b'\n');
    let entries = lines.filter_map(|line| serde_json::from_slice::<Entry>(line).ok());
    entries.map(|entry| (entry.trial.id, entry)).collect()
}
