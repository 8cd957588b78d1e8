//! `heartbeat.json`: one writer at a time, also where locks are local to each host.
//!
//! On NFS with `nolock` and Lustre with `localflock`, two hosts can both hold a file's lock. So a
//! writer also makes this file, names its host in it, and rewrites it for as long as it lives.
//! Hosts' clocks may differ, so another host learns that it is alive by watching the file change.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};
use tracing::{debug, info};

use super::lock::in_use;
use super::{LockSpan, RunFolder};
use crate::error::{Error, Result};
use crate::text::duration;
use crate::text::phrase::one_line;

const BEAT_SECONDS: f64 = 2.0;
/// A writer is gone after missing this many beats, which a busy file server will not delay.
const MISSED_BEATS: f64 = 10.0;
/// A file this old needs no watching: no two clocks of a cluster are so far apart.
const LONG_DEAD: Duration = Duration::from_secs(600);
/// A writer fills the file as soon as it has made it, so one that stays empty is a dead one's.
const TIME_TO_FILL: Duration = Duration::from_secs(1);
/// How long a requeued job waits for Slurm to end its earlier self, which `KillWait` governs.
const TIME_TO_DIE: Duration = Duration::from_secs(600);
const WATCH_INTERVAL: Duration = Duration::from_millis(50);

/// The process that is writing to a run.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Writer {
    host: String,
    pub(super) process: i32,
    span: LockSpan,
    beat_seconds: f64,
}

pub struct Heartbeat {
    path: PathBuf,
    writer: Writer,
    /// Dropping the sender ends the thread.
    beating: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

// The thread's handle is used only by `drop`, so no panic can leave it half changed.
impl std::panic::UnwindSafe for Heartbeat {}
impl std::panic::RefUnwindSafe for Heartbeat {}

/// The file at one moment.
#[derive(PartialEq)]
struct Beat {
    /// `None` while the file is being filled.
    writer: Option<Writer>,
    time: SystemTime,
}

impl Heartbeat {
    /// Waits for any other writer to finish or to fall silent, and refuses if it is there to stay.
    /// `is_locked` says that the system's lock is held, so that no writer is alive on this host.
    pub fn start(folder: &RunFolder, span: LockSpan, is_locked: bool) -> Result<Self> {
        let process = std::process::id().cast_signed();
        let writer = Writer { host: this_host(), process, span, beat_seconds: BEAT_SECONDS };
        let mut heartbeat = Self { path: folder.heartbeat(), writer, beating: None };
        loop {
            match heartbeat.create() {
                Ok(()) => return Ok(heartbeat),
                Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
                    await_turn(folder, is_locked)?;
                }
                // On a full disk the run's own writes will fail, and say so.
                Err(cause) => {
                    debug!("{} cannot be written: {cause}", heartbeat.path.display());
                    return Ok(heartbeat);
                }
            }
        }
    }

    /// A writer that was suspended may wake to find that another host has taken the run over, and
    /// perhaps finished with it.
    pub fn require_ownership(&self) -> Result<()> {
        let fault = match Beat::read(&self.path).and_then(|beat| beat.writer) {
            _ if self.beating.is_none() => return Ok(()),
            Some(other) if other != self.writer => {
                format!("another prosrs ({other}) has taken the run over")
            }
            None if self.path.try_exists().is_ok_and(|exists| !exists) => {
                format!(
                    "{} is gone, so another prosrs may have taken the run over",
                    self.path.display()
                )
            }
            _ => return Ok(()),
        };
        Err(Error::run(fault).remedy("see that no other prosrs is using the run"))
    }

    fn create(&mut self) -> io::Result<()> {
        let contents = serde_json::to_vec(&self.writer)?;
        File::create_new(&self.path)?.write_all(&contents).inspect_err(|_| {
            let _ = fs::remove_file(&self.path);
        })?;
        let (stop, stopped) = mpsc::channel();
        let (path, writer) = (self.path.clone(), self.writer.clone());
        let beat = move || {
            let interval = Duration::from_secs_f64(BEAT_SECONDS);
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                // Closing the file is what shows a write to other hosts. A lost beat does no harm.
                if Beat::is_of(&path, &writer) {
                    let file = File::options().write(true).open(&path);
                    let _ = file.and_then(|mut file| file.write_all(&contents));
                }
            }
        };
        self.beating = Some((stop, thread::Builder::new().spawn(beat)?));
        Ok(())
    }
}

impl Drop for Heartbeat {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.beating.take() {
            drop(stop);
            let _ = thread.join();
            if Beat::is_of(&self.path, &self.writer) {
                let _ = fs::remove_file(&self.path);
            }
        }
    }
}

impl Writer {
    /// The process that is driving the run from another host, going by this host's clock.
    pub fn elsewhere(folder: &RunFolder) -> Option<Self> {
        let beat = Beat::read(&folder.heartbeat())?;
        let age = beat.age();
        beat.writer.filter(|it| it.span == LockSpan::Long && !it.is_here() && age < it.silence())
    }

    /// Whoever the file names, dead or alive.
    pub(super) fn named_in(folder: &RunFolder) -> Option<Self> {
        Beat::read(&folder.heartbeat())?.writer
    }

    fn is_here(&self) -> bool {
        self.host == this_host()
    }

    /// How long the file must stay as it is to show that this writer is gone.
    fn silence(&self) -> Duration {
        let silence = Duration::try_from_secs_f64(MISSED_BEATS * self.beat_seconds);
        silence.unwrap_or(LONG_DEAD).min(LONG_DEAD)
    }
}

impl std::fmt::Display for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "process {} on {}", self.process, one_line(&self.host, 100))
    }
}

impl Beat {
    /// Opening the file makes NFS ask the server, where `stat` alone may answer from its cache.
    fn read(path: &Path) -> Option<Self> {
        let file = File::open(path).ok()?;
        let time = file.metadata().and_then(|metadata| metadata.modified()).ok()?;
        Some(Self { writer: serde_json::from_reader(io::BufReader::new(file)).ok(), time })
    }

    fn is_of(path: &Path, writer: &Writer) -> bool {
        Self::read(path).is_some_and(|beat| beat.writer.as_ref() == Some(writer))
    }

    fn age(&self) -> Duration {
        self.time.elapsed().unwrap_or_default()
    }
}

/// Returns once the file is gone, having removed it if its writer is dead.
fn await_turn(folder: &RunFolder, is_locked: bool) -> Result<()> {
    let (path, began) = (folder.heartbeat(), Instant::now());
    let (mut last, mut changed) = (Beat::read(&path), began);
    let mut has_said = false;
    while let Some(beat) = &last {
        let silence = match &beat.writer {
            _ if beat.age() > LONG_DEAD => Duration::ZERO,
            Some(writer) if is_locked && writer.is_here() => Duration::ZERO,
            Some(writer) => writer.silence(),
            None => TIME_TO_FILL,
        };
        if changed.elapsed() >= silence {
            return remove(&path);
        }
        if let Some(writer) = beat.writer.as_ref().filter(|it| it.span == LockSpan::Long)
            && !std::mem::replace(&mut has_said, true)
        {
            let silence = duration::display(silence.as_secs_f64());
            info!("{writer} last had the run; waiting to see its heartbeat stop for {silence}");
        }
        thread::sleep(WATCH_INTERVAL);
        let now = Beat::read(&path);
        if now != last {
            let driver = now.as_ref().and_then(|beat| beat.writer.as_ref());
            if let Some(driver) = driver.filter(|it| it.span == LockSpan::Long)
                && !(is_requeued() && began.elapsed() < TIME_TO_DIE)
            {
                return Err(in_use(folder, driver));
            }
            (last, changed) = (now, Instant::now());
        }
    }
    // It is there but cannot be read, or it has just gone.
    File::open(&path).map(drop).or_else(|cause| unless_gone("read", &path, &cause))
}

fn remove(path: &Path) -> Result<()> {
    fs::remove_file(path).or_else(|cause| unless_gone("remove", path, &cause))
}

fn unless_gone(action: &str, path: &Path, cause: &io::Error) -> Result<()> {
    if cause.kind() == ErrorKind::NotFound && !path.is_symlink() {
        return Ok(());
    }
    Err(Error::io(action, path, cause).remedy("delete it, if no other prosrs is using the run"))
}

fn is_requeued() -> bool {
    std::env::var("SLURM_RESTART_COUNT").is_ok_and(|count| count != "0")
}

fn this_host() -> String {
    nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned()
}
