//! `changes.toml`: each change of a run's space. It is for people to read, and it says what the
//! rows from before a change mean.

use std::io::ErrorKind;

use serde::{Deserialize, Serialize};

use super::{RunFolder, durable, format};
use crate::error::{Error, Result};
use crate::text::encoding;

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    /// The first id to be handed out after it.
    pub first_id: u64,
    /// RFC 3339.
    pub time: String,
    pub differences: Vec<String>,
    /// The problem file's text after it.
    pub problem: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format_version: u64,
    change: Vec<Change>,
}

/// The oldest first; none for a run that has kept its space.
pub fn read(folder: &RunFolder) -> Result<Vec<Change>> {
    let path = folder.changes();
    let text = match std::fs::read(&path) {
        Ok(bytes) => encoding::decode(&bytes).text,
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        Err(cause) => return Err(Error::unreadable(&path, &cause)),
    };
    let file: File = toml::from_str(&text).map_err(|fault| {
        Error::input(format!("a file of the run is not understood: {}", fault.message()))
            .at_offset(&path, &text, fault.span().map_or(0, |span| span.start))
            .remedy("undo any edit of it, or use the prosrs that wrote it")
    })?;
    if file.format_version > format::VERSION {
        return Err(format::from_newer_release(&path, file.format_version));
    }
    Ok(file.change)
}

pub fn write(folder: &RunFolder, changes: &[Change]) -> Result<()> {
    let file = File { format_version: format::VERSION, change: changes.to_vec() };
    let text = toml::to_string_pretty(&file).expect("TOML has every type of a change");
    let heading =
        "# How the space of this run has changed. prosrs needs this file to read the log.";
    durable::replace(&folder.changes(), format!("{heading}\n{text}").as_bytes())
}
