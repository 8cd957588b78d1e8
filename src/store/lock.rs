//! One writer at a time.
//!
//! These are POSIX record locks: they die with their holder, children never inherit them, they
//! work over NFS, and they can be asked about without being taken.

use std::fs::File;
use std::time::{Duration, SystemTime};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;
use tracing::warn;

use super::RunFolder;
use crate::error::{Error, Result};

/// The byte that every writer locks.
const WRITER: libc::off_t = 0;
/// The byte that a writer also locks when it will not be done soon.
const LONG_STAY: libc::off_t = 1;

#[derive(Clone, Copy, PartialEq)]
pub enum LockSpan {
    /// Other writers wait their turn.
    Brief,
    /// Other writers are refused.
    Long,
}

pub struct Lock {
    _held: File,
}

impl Lock {
    pub fn acquire(folder: &RunFolder, span: LockSpan) -> Result<Self> {
        let path = folder.lock();
        let file = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .map_err(|cause| Error::io("open", &path, &cause))?;
        let take = |byte| fcntl(&file, FcntlArg::F_SETLK(&region(byte)));
        loop {
            match take(WRITER)
                .and_then(|_| if span == LockSpan::Long { take(LONG_STAY) } else { Ok(0) })
            {
                Ok(_) => break,
                Err(Errno::EAGAIN | Errno::EACCES | Errno::EINTR) => {}
                Err(cause) => {
                    warn!(
                        "{} cannot be locked ({cause}): see that only one prosrs uses this run",
                        path.display()
                    );
                    break;
                }
            }
            if let Some(process) = long_holder(&file) {
                return Err(Error::run(format!(
                    "the run in {} is in use by another prosrs (process {process})",
                    folder.path().display()
                ))
                .remedy(
                    "wait for it or stop it; `prosrs status` and `prosrs best` work meanwhile",
                ));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        if span == LockSpan::Long {
            // Marks the time by the file system's own clock. Only `status` would miss it.
            let _ = file.set_len(0);
        }
        Ok(Self { _held: file })
    }

    /// When the latest process to drive the run took it up.
    pub fn driven_since(folder: &RunFolder) -> Option<SystemTime> {
        folder.lock().metadata().ok()?.modified().ok()
    }

    /// The process that is driving the run. Not for that process itself to ask: closing any
    /// descriptor of the file would release its lock.
    pub fn driver(folder: &RunFolder) -> Option<i32> {
        long_holder(&File::open(folder.lock()).ok()?)
    }
}

fn long_holder(file: &File) -> Option<i32> {
    let mut region = region(LONG_STAY);
    fcntl(file, FcntlArg::F_GETLK(&mut region)).ok()?;
    (region.l_type != libc::F_UNLCK as libc::c_short).then_some(region.l_pid)
}

fn region(byte: libc::off_t) -> libc::flock {
    libc::flock {
        l_type: libc::F_WRLCK as libc::c_short,
        l_whence: libc::SEEK_SET as libc::c_short,
        l_start: byte,
        l_len: 1,
        l_pid: 0,
        #[cfg(target_os = "freebsd")]
        l_sysid: 0,
    }
}
