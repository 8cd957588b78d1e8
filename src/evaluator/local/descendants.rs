//! Finds an evaluator's descendants after they have left its process group.
//!
//! A process can shed its group, its session, its parent, its environment and its open files, and
//! daemons shed them all. It keeps its resource limits. Linux has one that it no longer enforces,
//! the limit on file locks, so each evaluator is started with a random number as that limit. This
//! needs no privilege and no process in between, and it still holds once prosrs is dead.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::fs;
use std::time::Instant;

use nix::sys::resource::rlim_t;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tokio::sync::Mutex;

use crate::evaluator::procfs::{self, Stat};

/// What one evaluator and all of its descendants carry, and no other process.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Tag(rlim_t);

/// The processes of the machine. Evaluators that are ended together share one search.
#[derive(Default)]
pub struct Census(Mutex<Option<(Instant, Processes)>>);

#[derive(Default)]
struct Processes {
    tagged: HashMap<Tag, Vec<Pid>>,
    /// The groups with a member that has not ended. Empty where the system does not say.
    live_groups: HashSet<Pid>,
}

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

    pub fn is_on_living(self, process: Pid) -> bool {
        self.is_on_detached(process, None)
    }

    /// The tag is checked again, since the process may have ended and its number been reused.
    pub fn signal(self, process: Pid, signals: &[Signal]) {
        if Self::of(process) == Some(self) {
            let _ = signals.iter().try_for_each(|&signal| kill(process, signal));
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
        let tagged = self.look(|all| all.tagged.get(&tag).cloned().unwrap_or_default()).await;
        tagged.into_iter().filter(|&process| tag.is_on_detached(process, group)).collect()
    }

    /// Whether all that is left of `group` has ended. Orphans can wait long to be collected, and in
    /// a container without an init they wait for ever.
    pub async fn has_only_zombies(&self, group: Pid) -> bool {
        self.look(|all| !all.live_groups.is_empty() && !all.live_groups.contains(&group)).await
    }

    async fn look<T>(&self, read: impl FnOnce(&Processes) -> T) -> T {
        let asked = Instant::now();
        let mut latest = self.0.lock().await;
        let current = match latest.take().filter(|(began, _)| *began >= asked) {
            Some(current) => current,
            None => (Instant::now(), tokio::task::spawn_blocking(search).await.unwrap_or_default()),
        };
        read(&latest.insert(current).1)
    }
}

fn search() -> Processes {
    let mut found = Processes::default();
    for process in procfs::all() {
        found.live_groups.extend(live_group(process));
        // prosrs itself carries a tag for the instant of a launch.
        if let Some(tag) = Tag::of(process).filter(|_| process != Pid::this()) {
            found.tagged.entry(tag).or_default().push(process);
        }
    }
    found
}

/// The group of a process, unless it has ended and only waits to be collected.
fn live_group(process: Pid) -> Option<Pid> {
    Stat::of_living(process).map(|stat| stat.group)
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
