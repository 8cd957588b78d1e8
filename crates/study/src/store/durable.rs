//! Writes that survive a crash or a power cut.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Once;

use nix::errno::Errno;
use tracing::warn;

use crate::error::{Error, Result};

/// Gives `path` these contents, or leaves it as it was.
pub fn replace(path: &Path, contents: &[u8]) -> Result<()> {
    replace_with(path, |file| file.write_all(contents))
}

/// [`replace`], for contents that are too large to hold in memory.
pub fn replace_with(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let draft = path.with_added_extension("tmp");
    let write = || {
        let mut file = BufWriter::new(File::create(&draft)?);
        fill(&mut file)?;
        sync(&file.into_inner()?)?;
        fs::rename(&draft, path)?;
        sync_parent(path)
    };
    write().map_err(|cause| {
        // The draft only takes room on a disk that may be full.
        let _ = fs::remove_file(&draft);
        Error::io("write", path, &cause)
    })
}

/// Copies `path` to its [`backup_name`], and returns that.
pub fn keep_copy(path: &Path, label: &str) -> Result<PathBuf> {
    let contents = fs::read(path).map_err(|cause| Error::io("read", path, &cause))?;
    let copy = backup_name(path, label);
    replace(&copy, &contents).map(|()| copy)
}

/// A name that is free: `FILE.LABEL.bak`, or `FILE.1.bak` without a label.
pub fn backup_name(path: &Path, label: &str) -> PathBuf {
    let name = |number: u32| match (label, number) {
        ("", _) => format!("{number}.bak"),
        (_, 1) => format!("{label}.bak"),
        _ => format!("{label}.{number}.bak"),
    };
    let mut names = (1..).map(|number| path.with_added_extension(name(number)));
    names.find(|name| !name.exists()).expect("no folder holds every name")
}

/// Makes a file's contents durable, as far as its file system can.
pub fn sync(file: &File) -> io::Result<()> {
    static WARNING: Once = Once::new();
    match or_plain_sync(file.sync_data(), file) {
        Err(cause) if is_refusal(&cause) => {
            WARNING.call_once(|| {
                warn!("the run's file system cannot sync, so a power cut may lose recent results")
            });
            Ok(())
        }
        result => result,
    }
}

/// Makes the existence of `path` durable.
pub fn sync_parent(path: &Path) -> io::Result<()> {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    let folder = File::open(parent.unwrap_or(Path::new(".")))?;
    match or_plain_sync(folder.sync_all(), &folder) {
        // Some network file systems cannot sync a folder.
        Err(cause) if is_refusal(&cause) => Ok(()),
        result => result,
    }
}

/// On macOS the standard library asks for a flush of the drive's own cache, which network file
/// systems such as SMB refuse. They still honour `fsync`.
fn or_plain_sync(full_sync: io::Result<()>, file: &File) -> io::Result<()> {
    match full_sync {
        Err(cause) if is_refusal(&cause) => Ok(nix::unistd::fsync(file)?),
        result => result,
    }
}

/// Whether the file system lacks the operation, as opposed to having failed at it.
fn is_refusal(cause: &io::Error) -> bool {
    let refusals = [Errno::EINVAL, Errno::ENOTSUP, Errno::EOPNOTSUPP, Errno::ENOTTY, Errno::ENOSYS];
    cause.raw_os_error().is_some_and(|code| refusals.contains(&Errno::from_raw(code)))
}

#[cfg(test)]
mod tests {
    use std::os::fd::OwnedFd;

    use super::*;

    #[test]
    fn a_refused_sync_falls_back_and_a_failed_one_does_not() {
        let file = tempfile::tempfile().unwrap();
        assert!(or_plain_sync(Err(Errno::ENOTSUP.into()), &file).is_ok());
        for failure in [Errno::EIO, Errno::ENOSPC] {
            assert!(or_plain_sync(Err(failure.into()), &file).is_err());
        }
    }

    #[test]
    fn a_file_that_cannot_be_synced_at_all_is_no_error() {
        let pipe = File::from(OwnedFd::from(io::pipe().unwrap().1));
        assert!(pipe.sync_data().is_err());
        assert!(sync(&pipe).is_ok());
    }
}
