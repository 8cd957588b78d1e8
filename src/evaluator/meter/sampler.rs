//! Samples what the system keeps no record of: the memory that several processes hold together,
//! and the CPU time of those that nobody waits for.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use nix::time::{ClockId, clock_gettime};
use nix::unistd::Pid;

use super::ledger::Ledger;
use super::{Wanted, figures};

const SHORTEST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// A sample walks page tables, which slows the processes down, so it is followed by a pause of
/// this many times its cost.
const PAUSE_IN_SAMPLES: u32 = 20;

/// Samples on a thread of its own until it is dropped.
pub struct Sampler {
    samples: Arc<Mutex<Samples>>,
    _stop: mpsc::Sender<()>,
}

#[derive(Default)]
pub struct Samples {
    /// In bytes; 0 if no sample has seen more than one process.
    pub peak_memory: u64,
    pub ledger: Ledger,
}

impl Sampler {
    /// Starts no thread if nothing is `wanted`, since it would only disturb the wall time.
    pub fn start(wanted: Wanted, processes: impl Fn() -> Vec<Pid> + Send + 'static) -> Self {
        let (stop, stopped) = mpsc::channel();
        let samples = Arc::<Mutex<Samples>>::default();
        let sampler = Self { samples: samples.clone(), _stop: stop };
        if !wanted.cpu_time && !wanted.memory {
            return sampler;
        }
        thread::spawn(move || {
            let mut pause = SHORTEST_PAUSE;
            let mut earlier = Vec::new();
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let began = thread_cpu_time();
                let present = processes();
                if wanted.cpu_time {
                    lock(&samples).ledger.sample(&present, pause);
                }
                if wanted.memory {
                    let total = joint_memory(&present, &earlier);
                    let mut samples = lock(&samples);
                    samples.peak_memory = samples.peak_memory.max(total);
                }
                earlier = present;
                let cost = thread_cpu_time().saturating_sub(began);
                pause = (cost * PAUSE_IN_SAMPLES).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
            }
        });
        sampler
    }

    pub fn samples(&self) -> MutexGuard<'_, Samples> {
        lock(&self.samples)
    }

    /// The ledger after one more sample, which notices the processes that have just ended.
    pub fn closing_ledger(&self, present: &[Pid]) -> Ledger {
        let mut ledger = self.samples().ledger.clone();
        ledger.sample(present, SHORTEST_PAUSE);
        ledger
    }
}

fn lock(samples: &Mutex<Samples>) -> MutexGuard<'_, Samples> {
    samples.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Between `vfork` and `exec`, a new process shows all of its parent's memory, so it counts only
/// if it was there `earlier` too. One process alone has its own exact peak.
fn joint_memory(present: &[Pid], earlier: &[Pid]) -> u64 {
    let settled = Vec::from_iter(present.iter().copied().filter(|it| earlier.contains(it)));
    if settled.len() < 2 {
        return 0;
    }
    settled.into_iter().filter_map(figures::proportional_memory).sum()
}

/// Unlike the wall clock, it does not make a sample look dear on a busy machine.
fn thread_cpu_time() -> Duration {
    clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).map(Duration::from).unwrap_or_default()
}
