//! One writer at a time.
//!
//! These are POSIX record locks: they die with their holder, children never inherit them, they
//! work over NFS, and they can be asked about without being taken. A [`Heartbeat`] covers the file
//! systems on which they do not reach other hosts.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs::File;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;
use serde::{Deserialize, Serialize};
use tracing::debug;

use super::RunFolder;
use super::heartbeat::{Heartbeat, Writer};
use crate::error::{Error, ErrorKind, Result};

/// The byte that every writer locks.
const WRITER: libc::off_t = 0;
/// The byte that a writer also locks when it will not be done soon.
const LONG_STAY: libc::off_t = 1;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LockSpan {
    /// Other writers wait their turn.
    Brief,
    /// Other writers are refused.
    Long,
}

pub struct Lock {
    /// Fields are dropped in order, so this ends while the lock is still held.
    heartbeat: Heartbeat,
    span: LockSpan,
    _held: File,
    _claim: Claim,
}

/// The folders that this process has locked. A record lock does not keep out its own holder, and
/// closing a second descriptor of the file would release it.
static CLAIMED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// An entry of [`CLAIMED`].
struct Claim(PathBuf);

impl Claim {
    fn new(folder: &RunFolder) -> Result<Self> {
        let path = folder.path().canonicalize().unwrap_or_else(|_| folder.path().to_owned());
        if CLAIMED.lock().unwrap_or_else(PoisonError::into_inner).insert(path.clone()) {
            return Ok(Self(path));
        }
        let fault =
            format!("the run in {} is already open in this process", folder.path().display());
        Err(Error::new(ErrorKind::InUse, fault)
            .remedy("use the study that has it open, or drop that first"))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        CLAIMED.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.0);
    }
}

impl Lock {
    pub fn acquire(folder: &RunFolder, span: LockSpan) -> Result<Self> {
        let claim = Claim::new(folder)?;
        let path = folder.lock();
        let file = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .map_err(|cause| Error::io("open", &path, &cause))?;
        let take = |byte| fcntl(&file, FcntlArg::F_SETLK(&region(byte)));
        let is_locked = loop {
            match take(WRITER)
                .and_then(|_| if span == LockSpan::Long { take(LONG_STAY) } else { Ok(0) })
            {
                Ok(_) => break true,
                Err(Errno::EAGAIN | Errno::EACCES | Errno::EINTR) => {}
                Err(cause) => {
                    debug!(
                        "{} cannot be locked ({cause}), so the heartbeat must do",
                        path.display()
                    );
                    break false;
                }
            }
            if let Some(process) = long_holder(&file) {
                return Err(match Writer::named_in(folder) {
                    Some(writer) => in_use(folder, writer),
                    None => in_use(folder, format!("process {process}")),
                });
            }
            std::thread::sleep(Duration::from_millis(5));
        };
        let heartbeat = Heartbeat::start(folder, span, is_locked)?;
        if span == LockSpan::Long {
            // Marks the time by the file system's own clock. Only `status` would miss it.
            let _ = file.set_len(0);
        }
        Ok(Self { heartbeat, span, _held: file, _claim: claim })
    }

    pub fn span(&self) -> LockSpan {
        self.span
    }

    /// To be asked before each write.
    pub fn require_ownership(&self) -> Result<()> {
        self.heartbeat.require_ownership()
    }

    /// When the latest process to drive the run took it up.
    pub fn driven_since(folder: &RunFolder) -> Option<SystemTime> {
        folder.lock().metadata().ok()?.modified().ok()
    }

    /// The process that is driving the run. Not for that process itself to ask: closing any
    /// descriptor of the file would release its lock.
    pub fn driver(folder: &RunFolder) -> Option<i32> {
        let elsewhere = Writer::elsewhere(folder).map(|writer| writer.process);
        elsewhere.or_else(|| long_holder(&File::open(folder.lock()).ok()?))
    }
}

pub(super) fn in_use(folder: &RunFolder, by: impl Display) -> Error {
    Error::new(
        ErrorKind::InUse,
        format!("the run in {} is in use by another prosrs ({by})", folder.path().display()),
    )
    .remedy("wait for it or stop it; `prosrs status` and `prosrs best` work meanwhile")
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
