//! The processes that Linux's `/proc` lists, and how they are related. Elsewhere it finds none.

use std::collections::HashMap;
use std::fs::{self, File};
use std::sync::LazyLock;
use std::time::Duration;

use nix::sys::signal::Signal;
use nix::unistd::Pid;

/// The unit of the times in `/proc`, whatever the kernel's own clock.
const TICK: Duration = Duration::from_millis(10);

/// Kernels before 3.5 have no lists of children, and later ones may be built without.
static LISTS_CHILDREN: LazyLock<bool> =
    LazyLock::new(|| File::open(format!("/proc/{0}/task/{0}/children", Pid::this())).is_ok());

/// What proc_pid_stat(5) says of a process.
pub struct Stat {
    pub name: String,
    /// Whether it only waits to be collected.
    pub has_ended: bool,
    pub parent: Pid,
    pub group: Pid,
    pub cpu_time: Duration,
    /// That of the children that it has waited for.
    pub children_cpu_time: Duration,
    ignored: u64,
    caught: u64,
}

impl Stat {
    pub fn of(process: Pid) -> Option<Self> {
        let stat = fs::read(format!("/proc/{process}/stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        // The name may hold anything, brackets too.
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(')')?;
        let fields: Vec<&str> = rest.split_whitespace().collect();
        // The manual counts from 1, and the name is its second.
        let number = |field: usize| fields.get(field - 3)?.parse::<u64>().ok();
        let id = |field| Some(Pid::from_raw(number(field)?.try_into().ok()?));
        let time = |field| Some(TICK * number(field)?.try_into().ok()?);
        Some(Self {
            name: name.to_owned(),
            // A main thread that has exited is a zombie while the other threads run on.
            has_ended: fields.first() == Some(&"Z") && number(20)? <= 1,
            parent: id(4)?,
            group: id(5)?,
            cpu_time: time(14)? + time(15)?,
            children_cpu_time: time(16)? + time(17)?,
            ignored: number(33)?,
            caught: number(34)?,
        })
    }

    /// Unless the process has ended.
    pub fn of_living(process: Pid) -> Option<Self> {
        Self::of(process).filter(|stat| !stat.has_ended)
    }

    pub fn ignores(&self, signal: Signal) -> bool {
        self.ignored & bit(signal) != 0
    }

    /// Whether it has a handler for the signal.
    pub fn catches(&self, signal: Signal) -> bool {
        self.caught & bit(signal) != 0
    }
}

fn bit(signal: Signal) -> u64 {
    1 << (signal as i32 - 1)
}

pub fn all() -> impl Iterator<Item = Pid> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).map(Pid::from_raw)
}

/// The process, then its descendants.
pub fn family(root: Pid) -> Vec<Pid> {
    [vec![root], descendants(root)].concat()
}

/// Parents come before their children.
pub fn descendants(root: Pid) -> Vec<Pid> {
    let mut scanned = (!*LISTS_CHILDREN).then(children_by_parent);
    let mut children = |parent| match &mut scanned {
        Some(by_parent) => by_parent.remove(&parent).unwrap_or_default(),
        None => listed_children(parent),
    };
    let mut found = children(root);
    let mut next = 0;
    while let Some(&process) = found.get(next) {
        found.extend(children(process));
        next += 1;
    }
    found
}

fn listed_children(parent: Pid) -> Vec<Pid> {
    let threads = fs::read_dir(format!("/proc/{parent}/task")).into_iter().flatten().flatten();
    let lists: Vec<String> =
        threads.filter_map(|it| fs::read_to_string(it.path().join("children")).ok()).collect();
    let ids = lists.iter().flat_map(|list| list.split_whitespace());
    ids.filter_map(|id| id.parse().ok().map(Pid::from_raw)).collect()
}

fn children_by_parent() -> HashMap<Pid, Vec<Pid>> {
    let mut by_parent: HashMap<Pid, Vec<Pid>> = HashMap::new();
    for process in all() {
        if let Some(stat) = Stat::of(process) {
            by_parent.entry(stat.parent).or_default().push(process);
        }
    }
    by_parent
}
