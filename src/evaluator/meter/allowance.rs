//! Tells when living processes have used up a cap on their CPU time.
//!
//! It may miss some time, as that of children which nobody waits for, but counts none twice. So the
//! cap is a true lower bound on the time of an evaluation that it ends.

use std::time::Duration;

use nix::unistd::Pid;

use super::figures;
use crate::evaluator::procfs::{self, Stat};
use crate::evaluator::resources;

const SHORTEST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

pub struct Allowance {
    root: Pid,
    /// A wrapper's own time is prosrs's, and grows even while the command sleeps.
    is_root_counted: bool,
    /// The count at which it is spent.
    end: Duration,
    cores: u32,
}

impl Allowance {
    pub fn under_wrapper(wrapper: Pid, cap: Duration) -> Self {
        Self::from_now(wrapper, false, cap)
    }

    pub fn of_worker(worker: Pid, cap: Duration) -> Self {
        Self::from_now(worker, true, cap)
    }

    fn from_now(root: Pid, is_root_counted: bool, cap: Duration) -> Self {
        let allowance = Self { root, is_root_counted, end: cap, cores: resources::cores() as u32 };
        Self { end: cap.saturating_add(allowance.count()), ..allowance }
    }

    /// How long it lasts even if every core is used; `None` once it is spent.
    pub fn lasts_for(&self) -> Option<Duration> {
        let left = self.end.checked_sub(self.count())?;
        Some((left / self.cores.max(1)).clamp(SHORTEST_PAUSE, LONGEST_PAUSE))
    }

    /// Parents are read first, so a child that is collected meanwhile is not counted in both.
    fn count(&self) -> Duration {
        let of_root = match self.is_root_counted {
            true => figures::cpu_time(self.root),
            false => Stat::of(self.root).map(|stat| stat.children_cpu_time),
        };
        let descendants = procfs::descendants(self.root).into_iter().filter_map(figures::cpu_time);
        of_root.into_iter().chain(descendants).sum()
    }
}
