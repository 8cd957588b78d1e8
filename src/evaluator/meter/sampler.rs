//! The peak of the memory that several processes hold together.
//!
//! The system records only each process's own peak, so their sum has to be sampled.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use nix::unistd::Pid;

use super::tree;

const SHORTEST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// A sample walks page tables, which slows the processes down, so it is followed by a pause of
/// this many times its length.
const PAUSE_IN_SAMPLES: u32 = 20;

/// Samples on a thread of its own until it is dropped.
pub struct Sampler {
    peak: Arc<AtomicU64>,
    _stop: mpsc::Sender<()>,
}

impl Sampler {
    pub fn start(processes: impl Fn() -> Vec<Pid> + Send + 'static) -> Self {
        let (peak, (stop, stopped)) = (Arc::new(AtomicU64::new(0)), mpsc::channel());
        let sampler = Self { peak: peak.clone(), _stop: stop };
        thread::spawn(move || {
            let (mut pause, mut earlier) = (SHORTEST_PAUSE, HashSet::new());
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let (began, present) = (Instant::now(), HashSet::<Pid>::from_iter(processes()));
                // Between `vfork` and `exec`, a new process shows all of its parent's memory.
                let settled: Vec<Pid> = present.intersection(&earlier).copied().collect();
                if settled.len() > 1 {
                    let total = settled.into_iter().filter_map(tree::proportional_memory).sum();
                    peak.fetch_max(total, Ordering::Relaxed);
                }
                earlier = present;
                pause = (began.elapsed() * PAUSE_IN_SAMPLES).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
            }
        });
        sampler
    }

    /// In bytes; 0 if no sample has seen more than one process.
    pub fn peak(&self) -> u64 {
        self.peak.load(Ordering::Relaxed)
    }

    pub fn reset(&self) {
        self.peak.store(0, Ordering::Relaxed);
    }
}
