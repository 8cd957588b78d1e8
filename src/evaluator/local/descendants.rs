//! Finds an evaluator's descendants after they have left its process group.
//!
//! A process can shed its group, its session, its parent, its environment and its open files, and
//! daemons shed them all. It keeps its resource limits. Linux has one that it no longer enforces,
//! the limit on file locks, so each evaluator is started with a random number as that limit. This
//! needs no privilege and no process in between, and it still holds once prosrs is dead.

use std::collections::HashMap;
use std::fmt;
use std::fs;
use std::time::Instant;

use nix::sys::resource::rlim_t;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tokio::sync::Mutex;

/// What one evaluator and all of its descendants carry, and no other process.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Tag(rlim_t);

/// The tagged processes of the machine. Evaluators that are ended together share one search.
#[derive(Default)]
pub struct Census(Mutex<Option<(Instant, Tagged)>>);

type Tagged = HashMap<Tag, Vec<Pid>>;

impl Tag {
    /// `None` off Linux, and where a hard limit leaves no room for a tag.
    pub fn draw() -> Option<Self> {
        let tag = rand::random_range(rlim_t::MAX / 4..rlim_t::MAX / 2);
        limit::get().filter(|&(_, hard)| hard >= tag).map(|_| Self(tag))
    }

    /// Tags the process that `spawn` starts. Only one thread may start processes.
    pub fn pass_on<T>(self, spawn: impl FnOnce() -> T) -> T {
        let Some((soft, hard)) = limit::get() else { return spawn() };
        limit::set(self.0, hard);
        let spawned = spawn();
        limit::set(soft, hard);
        spawned
    }

    /// Whether the process is alive, carries this tag and is outside `group`.
    pub fn is_on_detached(self, process: Pid, group: Option<Pid>) -> bool {
        Self::of(process) == Some(self) && live_group(process).is_some_and(|its| Some(its) != group)
    }

    /// The tag is checked again, since the process may have ended and its number been reused.
    pub fn signal(self, process: Pid, signal: Signal) {
        if Self::of(process) == Some(self) {
            let _ = kill(process, signal);
        }
    }

    fn of(process: Pid) -> Option<Self> {
        let limits = fs::read_to_string(format!("/proc/{process}/limits")).ok()?;
        let locks = limits.lines().find_map(|line| line.strip_prefix("Max file locks"))?;
        locks.split_whitespace().next()?.parse().ok().map(Self)
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Census {
    /// The live processes with this tag outside `group`, by a search that began after this call.
    pub async fn detached(&self, tag: Tag, group: Option<Pid>) -> Vec<Pid> {
        let asked = Instant::now();
        let mut latest = self.0.lock().await;
        if latest.as_ref().is_none_or(|(began, _)| *began < asked) {
            let began = Instant::now();
            *latest = Some((began, tokio::task::spawn_blocking(search).await.unwrap_or_default()));
        }
        let tagged = latest.iter().filter_map(|(_, tagged)| tagged.get(&tag)).flatten().copied();
        tagged.filter(|&process| tag.is_on_detached(process, group)).collect()
    }
}

fn search() -> Tagged {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let processes = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let mut tagged = Tagged::new();
    // prosrs itself carries a tag for the instant of a launch.
    for process in processes.map(Pid::from_raw).filter(|&process| process != Pid::this()) {
        if let Some(tag) = Tag::of(process) {
            tagged.entry(tag).or_default().push(process);
        }
    }
    tagged
}

/// The group of a process, unless it has ended and only waits to be collected.
fn live_group(process: Pid) -> Option<Pid> {
    let stat = fs::read(format!("/proc/{process}/stat")).ok()?;
    let stat = String::from_utf8_lossy(&stat);
    // The fields after the name, which may hold anything: see proc_pid_stat(5).
    let fields: Vec<&str> = stat.rsplit_once(')')?.1.split_whitespace().collect();
    let (state, group, threads) = (fields.first()?, fields.get(2)?, fields.get(17)?);
    (*state != "Z" || *threads != "1").then(|| group.parse().ok().map(Pid::from_raw))?
}

#[cfg(target_os = "linux")]
mod limit {
    use nix::sys::resource::{Resource, getrlimit, rlim_t, setrlimit};

    pub fn get() -> Option<(rlim_t, rlim_t)> {
        getrlimit(Resource::RLIMIT_LOCKS).ok()
    }

    pub fn set(soft: rlim_t, hard: rlim_t) {
        // An evaluator without a tag is still ended through its group.
        let _ = setrlimit(Resource::RLIMIT_LOCKS, soft, hard);
    }
}

#[cfg(not(target_os = "linux"))]
mod limit {
    use nix::sys::resource::rlim_t;

    pub fn get() -> Option<(rlim_t, rlim_t)> {
        None
    }

    pub fn set(_: rlim_t, _: rlim_t) {}
}
