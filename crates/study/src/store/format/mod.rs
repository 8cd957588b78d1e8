//! JSON files that say which format they are in.
//!
//! A file is read by the types of its own version, and then migrated in memory, so reading never
//! writes. Writing keeps a copy of any file that is older or damaged.

pub mod v1;
pub mod v2;

use std::io::ErrorKind;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value as Json};
use tracing::{debug, warn};

use super::durable;
use crate::error::{Error, Result};
use crate::text::encoding;
use crate::text::phrase::one_line;

/// Raise it for any change that a released prosrs would misread, and freeze the types of the
/// released version in a module like [`v2`].
pub(super) const VERSION: u64 = 3;

/// The contents of a stored file, in the current version.
pub trait Stored: Serialize + DeserializeOwned {
    /// The same file in each earlier version, which is migrated to the next.
    type V1: DeserializeOwned + Into<Self::V2>;
    type V2: DeserializeOwned + Into<Self>;

    /// Whether the log can make up for the file. If so, one that lacks a part counts as damaged,
    /// and does not stop the run.
    const CAN_BE_REBUILT: bool = false;
}

enum Found<T> {
    Missing,
    Damaged,
    Current(T),
    Migrated { contents: T, from: u64 },
}

#[derive(Serialize)]
struct Envelope<'a, T> {
    format_version: u64,
    #[serde(flatten)]
    contents: &'a T,
}

/// `None` when the file is missing or damaged; an error when it is whole but not understood.
pub fn read<T: Stored>(path: &Path) -> Result<Option<T>> {
    Ok(match find(path)? {
        Found::Missing | Found::Damaged => None,
        Found::Current(contents) | Found::Migrated { contents, .. } => Some(contents),
    })
}

/// Whether the file is whole and needs no migration.
pub fn is_current<T: Stored>(path: &Path) -> bool {
    matches!(find::<T>(path), Ok(Found::Current(_)))
}

/// Refuses to replace a file that [`read`] would refuse.
pub fn write<T: Stored>(path: &Path, contents: &T) -> Result<()> {
    match find::<T>(path)? {
        Found::Missing | Found::Current(_) => {}
        Found::Damaged => {
            let copy = durable::keep_copy(path, "")?;
            warn!("{} was damaged, and is kept as {}", path.display(), copy.display());
        }
        Found::Migrated { from, .. } => {
            let copy = durable::keep_copy(path, &format!("v{from}"))?;
            debug!("{} is migrated; the old file is {}", path.display(), copy.display());
        }
    }
    let envelope = Envelope { format_version: VERSION, contents };
    let json =
        serde_json::to_vec(&envelope).map_err(|cause| Error::io("write", path, &cause.into()))?;
    durable::replace(path, &json)
}

fn find<T: Stored>(path: &Path) -> Result<Found<T>> {
    let text = match std::fs::read(path) {
        Ok(bytes) => encoding::decode(&bytes).text,
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Found::Missing),
        Err(cause) => return Err(Error::unreadable(path, &cause)),
    };
    let Ok(mut object) = serde_json::from_str::<Map<String, Json>>(&text) else {
        return Ok(Found::Damaged);
    };
    let version = object.shift_remove("format_version").and_then(|version| version.as_u64());
    let contents = Json::Object(object);
    let found = match version {
        Some(VERSION) => serde_json::from_value(contents).map(Found::Current),
        Some(1) => serde_json::from_value(contents)
            .map(<T::V1 as Into<T::V2>>::into)
            .map(|old| Found::Migrated { contents: old.into(), from: 1 }),
        Some(2) => serde_json::from_value(contents)
            .map(|old: T::V2| Found::Migrated { contents: old.into(), from: 2 }),
        Some(newer @ VERSION..) => return Err(from_newer_release(path, newer)),
        Some(0) | None => Err(serde::de::Error::custom("it has no valid `format_version`")),
    };
    found.or_else(|fault| {
        // An unknown key or word is no accident: it means something to whoever wrote it.
        let is_foreign = fault.to_string().starts_with("unknown ");
        if T::CAN_BE_REBUILT && !is_foreign {
            Ok(Found::Damaged)
        } else {
            Err(not_understood(path, &fault))
        }
    })
}

pub(super) fn from_newer_release(path: &Path, version: u64) -> Error {
    Error::input(format!(
        "the run was written by a newer prosrs, in format version {version}; this one reads up to version {VERSION}"
    ))
    .in_file(path)
    .remedy("upgrade prosrs")
}

fn not_understood(path: &Path, fault: &serde_json::Error) -> Error {
    let fault = fault.to_string();
    let fault = fault.split(", expected one of").next().unwrap_or_default();
    Error::input(format!("a file of the run is not understood: {}", one_line(fault, 200)))
        .in_file(path)
        .remedy("undo any edit of it, or use the prosrs that wrote it. To go on without what it holds, move it away")
}
