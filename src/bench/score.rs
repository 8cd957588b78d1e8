//! Many runs as a few numbers.

use super::RunResult;

/// Totals over runs.
#[derive(Clone, Copy, Default)]
pub struct Score {
    runs: f64,
    log_regret: f64,
    covered: f64,
    failed_share: f64,
    seconds: f64,
}

impl Score {
    /// `floor` is added to the regret, so that one lucky run cannot dominate a geometric mean.
    pub fn add(&mut self, run: &RunResult, floor: f64) {
        self.runs += 1.0;
        self.log_regret += (run.regret + floor).ln();
        self.covered += f64::from(u8::from(run.is_covered));
        self.failed_share += run.failures as f64 / run.evaluations as f64;
        self.seconds += run.seconds;
    }

    /// The geometric mean.
    pub fn regret(&self) -> f64 {
        (self.log_regret / self.runs).exp()
    }

    pub fn coverage(&self) -> f64 {
        self.covered / self.runs
    }

    pub fn failed_share(&self) -> f64 {
        self.failed_share / self.runs
    }

    pub fn seconds_per_run(&self) -> f64 {
        self.seconds / self.runs
    }
}
