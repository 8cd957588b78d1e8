//! Measures one stretch of the life of a process that goes on living.

use std::time::{Duration, Instant};

use nix::unistd::Pid;

use super::sampler::Sampler;
use super::{Usage, tree};
use crate::readout::Resource;
use crate::spec::Objective;

pub struct Gauge {
    process: Pid,
    began: Instant,
    /// What it had used by then; `None` if CPU time is not wanted.
    cpu_time: Option<Duration>,
    /// `None` if memory is not wanted, or the earlier peak cannot be forgotten.
    sampler: Option<Sampler>,
}

impl Gauge {
    /// Measures wall time, and whatever else the `objective` needs.
    pub fn start(process: Pid, objective: &Objective) -> Self {
        let sampler = (objective.measures(Resource::PeakMemory) && forget_peaks(process))
            .then(|| Sampler::start(move || family(process)));
        let cpu_time = objective.measures(Resource::CpuTime).then(|| cpu_time(process));
        Self { process, began: Instant::now(), cpu_time, sampler }
    }

    /// Leaves out all that has happened so far if the work is yet to begin, and returns whether so.
    /// That is asked last, so that none of the work can be missed.
    pub fn restart_if(&mut self, is_yet_to_begin: impl FnOnce() -> bool) -> bool {
        let mark = (Instant::now(), self.cpu_time.map(|_| cpu_time(self.process)));
        if !is_yet_to_begin() {
            return false;
        }
        (self.began, self.cpu_time) = mark;
        if let Some(sampler) = &self.sampler {
            forget_peaks(self.process);
            sampler.reset();
        }
        true
    }

    pub fn read(&self) -> Usage {
        let wall_time = Some(self.began.elapsed());
        // A worker that exits straight after its reply takes its figures with it.
        let used_since =
            |before| cpu_time(self.process).checked_sub(before).filter(|it| !it.is_zero());
        let peak = |sampler: &Sampler| {
            let largest = family(self.process).into_iter().filter_map(tree::peak_memory).max()?;
            Some(largest.max(sampler.peak()))
        };
        Usage {
            wall_time,
            cpu_time: self.cpu_time.and_then(used_since),
            peak_memory: self.sampler.as_ref().and_then(peak),
        }
    }
}

fn family(process: Pid) -> Vec<Pid> {
    [vec![process], tree::descendants(process)].concat()
}

fn cpu_time(process: Pid) -> Duration {
    family(process).into_iter().filter_map(tree::cpu_time).sum()
}

/// Returns whether it could. A descendant may have ended meanwhile, which is no fault.
fn forget_peaks(process: Pid) -> bool {
    for descendant in tree::descendants(process) {
        tree::forget_peak_memory(descendant);
    }
    tree::forget_peak_memory(process)
}
