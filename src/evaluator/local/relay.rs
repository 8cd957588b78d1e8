//! Launchers within an evaluator, which have their own ways with a signal.
//!
//! `torchrun` and `mpirun` start workers outside the process group, and pass a signal on to them. A
//! second one from prosrs would abort their clean-up. Whether a handler does pass it on cannot be
//! seen, so its workers' signal is held back and not dropped.
//!
//! `srun` outlasts an INT, and its step goes on if it is then killed. TERM makes it end the step.

use std::collections::HashMap;

use nix::sys::signal::Signal;
use nix::unistd::Pid;

use super::descendants::Tag;
use crate::evaluator::procfs::{self, Stat};

pub struct Relays {
    tag: Tag,
    /// The launcher of each worker that prosrs has not signalled.
    by_worker: HashMap<Pid, Pid>,
    sruns: Vec<Pid>,
}

impl Relays {
    /// To be called before `signal` is sent, while the processes still have their parents.
    pub fn find(leader: Option<Pid>, tag: Tag, signal: Signal) -> Self {
        let family = leader.into_iter().flat_map(procfs::family);
        let stats: HashMap<Pid, Stat> =
            family.filter_map(|it| Some((it, Stat::of_living(it)?))).collect();
        let launcher_of = |worker: &Stat| {
            let mut ancestors = std::iter::successors(stats.get_key_value(&worker.parent), |it| {
                stats.get_key_value(&it.1.parent)
            });
            // Every shell and every Python catches INT, so that alone says nothing.
            let launcher = ancestors.find(|(_, it)| {
                it.group != worker.group && it.catches(signal) && it.catches(Signal::SIGTERM)
            });
            launcher.map(|(&launcher, _)| launcher)
        };
        // Without a handler there is no clean-up to abort.
        let workers = stats.iter().filter(|(_, it)| Some(it.group) != leader && it.catches(signal));
        let by_worker = workers.filter_map(|(&id, it)| Some((id, launcher_of(it)?))).collect();
        let sruns = stats.iter().filter(|(_, it)| it.name == "srun").map(|(&id, _)| id).collect();
        Self { tag, by_worker, sruns }
    }

    /// Signals those of the `detached` processes that have no launcher to do it.
    pub fn signal_others(&self, detached: &[Pid], signals: &[Signal]) {
        let others = detached.iter().filter(|process| !self.by_worker.contains_key(process));
        others.for_each(|&process| self.tag.signal(process, signals));
    }

    /// Signals the workers whose launchers have ended, and so will pass nothing more on.
    pub fn signal_orphans(&mut self, signals: &[Signal]) {
        let orphans = self.by_worker.extract_if(|_, launcher| !self.tag.is_on_living(*launcher));
        orphans.for_each(|(worker, _)| self.tag.signal(worker, signals));
    }

    /// Sends TERM to the workers that are left, and to each `srun`.
    pub fn terminate_rest(&self) {
        self.rest().for_each(|it| self.tag.signal(it, &[Signal::SIGTERM, Signal::SIGCONT]));
    }

    /// Whether all those have ended.
    pub fn are_settled(&self) -> bool {
        !self.rest().any(|process| self.tag.is_on_living(process))
    }

    fn rest(&self) -> impl Iterator<Item = Pid> {
        self.by_worker.keys().chain(&self.sruns).copied()
    }
}
