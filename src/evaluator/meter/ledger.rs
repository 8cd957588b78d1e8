//! The CPU time of processes that end with nobody waiting for them.
//!
//! The system adds a child's time to its parent's only when the parent waits. If the parent ignores
//! SIGCHLD, as forking servers do, the time is gone with the child, and only samples can keep it.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use nix::sys::signal::Signal;
use nix::unistd::Pid;

use super::figures;
use crate::evaluator::procfs::Stat;

/// A total is called rough if more than a fifth of it could have fallen between samples.
const ROUGH_SHARE: f64 = 0.2;

#[derive(Clone, Default)]
pub struct Ledger {
    living: HashMap<Pid, Sighting>,
    ended: Vec<(Pid, Sighting)>,
}

/// A process as it was last sampled.
#[derive(Clone, Copy, Default)]
struct Sighting {
    /// Its own time when the ledger was opened.
    earlier: Duration,
    own: Duration,
    children: Duration,
    is_unwaited: bool,
    /// The time between samples, which is about the most that it can have used unseen.
    pause: Duration,
}

pub struct CpuTime {
    pub total: Duration,
    pub is_rough: bool,
}

impl Ledger {
    /// One that leaves out what these processes have used so far.
    pub fn opened_on(present: &[Pid]) -> Self {
        let mut ledger = Self::default();
        ledger.sample(present, Duration::ZERO);
        ledger.living.values_mut().for_each(|sighting| sighting.earlier = sighting.own);
        ledger
    }

    /// A process that was seen before is followed even if it is no longer among those `present`.
    pub fn sample(&mut self, present: &[Pid], pause: Duration) {
        let processes: HashSet<Pid> = self.living.keys().chain(present).copied().collect();
        let stats: HashMap<Pid, Stat> =
            processes.into_iter().filter_map(|it| Some((it, Stat::of(it)?))).collect();
        self.ended.extend(self.living.extract_if(|process, _| !stats.contains_key(process)));
        for (&process, stat) in &stats {
            let sighting = self.living.entry(process).or_default();
            *sighting = Sighting {
                earlier: sighting.earlier,
                own: figures::own_cpu_time(process, stat).max(sighting.own),
                children: stat.children_cpu_time,
                is_unwaited: stats.get(&stat.parent).is_some_and(|it| it.ignores(Signal::SIGCHLD)),
                pause,
            };
        }
    }

    /// Drops a process that was waited for after all, having outlived its parent.
    pub fn note_collected(&mut self, process: Pid) {
        let ended = self.ended.iter_mut().rev().find(|(id, _)| *id == process);
        if let Some(sighting) = self.living.get_mut(&process).or(ended.map(|(_, it)| it)) {
            sighting.is_unwaited = false;
        }
    }

    /// Completes the system's count, which has gone from `before` to `after`.
    pub fn complete(&self, before: Duration, after: Duration) -> CpuTime {
        let ended = || self.ended.iter().map(|(_, sighting)| sighting);
        let unwaited = || ended().filter(|sighting| sighting.is_unwaited);
        let lost: Duration = unwaited().map(|it| it.own + it.children).sum();
        let counted = (after + lost).saturating_sub(before);
        // `/proc` does not show SA_NOCLDWAIT, which loses children too. All that was seen is
        // another lower bound, and it is the greater one then.
        let seen: Duration =
            ended().chain(self.living.values()).map(|it| it.own - it.earlier).sum();
        let unseen: Duration = if seen.mul_f64(1.0 - ROUGH_SHARE) > counted {
            ended().map(|it| it.pause).sum()
        } else {
            unwaited().map(|it| it.pause).sum()
        };
        let total = counted.max(seen);
        CpuTime { total, is_rough: unseen > total.mul_f64(ROUGH_SHARE) }
    }
}
