//! Measures one stretch of the life of a process that goes on living.

use std::time::{Duration, Instant};

use nix::unistd::Pid;

use super::ledger::Ledger;
use super::sampler::{Sampler, Samples};
use super::{Usage, Wanted, figures};
use crate::evaluator::procfs::{descendants, family};
use crate::spec::Objective;

pub struct Gauge {
    process: Pid,
    /// Memory is not, if the earlier peak cannot be forgotten.
    wanted: Wanted,
    began: Instant,
    /// What it had used by then.
    cpu_time: Duration,
    sampler: Sampler,
}

impl Gauge {
    /// Measures wall time, and whatever else the `objective` needs.
    pub fn start(process: Pid, objective: &Objective) -> Self {
        let mut wanted = Wanted::by(objective);
        wanted.memory = wanted.memory && forget_peaks(process);
        let sampler = Sampler::start(wanted, move || family(process));
        let mut gauge =
            Self { process, wanted, began: Instant::now(), cpu_time: Duration::ZERO, sampler };
        gauge.restart_if(|| true);
        gauge
    }

    /// Leaves out all that has happened so far if the work is yet to begin, and returns whether so.
    /// That is asked last, so that none of the work can be missed.
    pub fn restart_if(&mut self, is_yet_to_begin: impl FnOnce() -> bool) -> bool {
        let timed = self.timed();
        let used = cpu_time(&timed);
        let ledger = Ledger::opened_on(&timed);
        let now = Instant::now();
        if !is_yet_to_begin() {
            return false;
        }
        (self.began, self.cpu_time) = (now, used);
        if self.wanted.memory {
            forget_peaks(self.process);
        }
        *self.sampler.samples() = Samples { peak_memory: 0, ledger };
        true
    }

    pub fn read(&self) -> Usage {
        let usage = Usage::of_wall_time(Some(self.began.elapsed()));
        let timed = self.timed();
        let used = self.sampler.closing_ledger(&timed).complete(self.cpu_time, cpu_time(&timed));
        // A worker that exits straight after its reply takes its figures with it.
        let has_figures = self.wanted.cpu_time && figures::cpu_time(self.process).is_some();
        let peak = || {
            let largest =
                family(self.process).into_iter().filter_map(figures::peak_memory).max()?;
            Some(largest.max(self.sampler.samples().peak_memory))
        };
        Usage {
            cpu_time: has_figures.then_some(used.total),
            is_cpu_time_rough: used.is_rough,
            peak_memory: self.wanted.memory.then(peak).flatten(),
            ..usage
        }
    }

    /// The processes whose CPU time is wanted.
    fn timed(&self) -> Vec<Pid> {
        if self.wanted.cpu_time { family(self.process) } else { Vec::new() }
    }
}

fn cpu_time(processes: &[Pid]) -> Duration {
    processes.iter().copied().filter_map(figures::cpu_time).sum()
}

/// Returns whether it could. A descendant may have ended meanwhile, which is no fault.
fn forget_peaks(process: Pid) -> bool {
    for descendant in descendants(process) {
        figures::forget_peak_memory(descendant);
    }
    figures::forget_peak_memory(process)
}
