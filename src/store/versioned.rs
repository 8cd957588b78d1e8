//! JSON files that say which format they are in.

use std::io::ErrorKind;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::durable;
use crate::error::{Error, Result};
use crate::text::encoding;

/// Raise it for any change that an older release would misread, and migrate older ones in `read`.
const FORMAT_VERSION: u64 = 1;

#[derive(Serialize)]
struct Envelope<'a, T> {
    format_version: u64,
    #[serde(flatten)]
    contents: &'a T,
}

#[derive(Deserialize)]
struct Version {
    format_version: u64,
}

pub fn write(path: &Path, contents: &impl Serialize) -> Result<()> {
    let envelope = Envelope { format_version: FORMAT_VERSION, contents };
    let json =
        serde_json::to_vec(&envelope).map_err(|cause| Error::io("write", path, &cause.into()))?;
    durable::replace(path, &json)
}

/// `None` when the file is missing or damaged; an error when it is from a newer release.
pub fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let text = match std::fs::read(path) {
        Ok(bytes) => encoding::decode(&bytes).text,
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
        Err(cause) => return Err(Error::unreadable(path, &cause)),
    };
    match serde_json::from_str(&text) {
        Ok(Version { format_version }) if format_version > FORMAT_VERSION => Err(Error::input(format!(
            "the run was written by a newer prosrs, in format version {format_version}; this one reads up to version {FORMAT_VERSION}"
        ))
        .in_file(path)
        .remedy("upgrade prosrs")),
        Ok(_) => Ok(serde_json::from_str(&text).ok()),
        Err(_) => Ok(None),
    }
}
