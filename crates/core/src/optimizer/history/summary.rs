//! What a point's results on some instances say of its aggregate over all of them.

use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Summary {
    /// Its evaluations, those of them that succeeded, and the instances that they were on.
    pub runs: usize,
    pub successes: usize,
    pub instances: usize,
    /// Those that told something new, which a repeat does only under noise.
    pub distinct_runs: usize,
    /// Another evaluation on one of those would give the same result.
    pub is_exact: bool,
    /// One of its results is only a lower bound.
    pub was_cut_short: bool,
    /// One for each output, and for each limit.
    pub outputs: Vec<Option<Fitted>>,
    pub margins: Vec<Option<Fitted>>,
    pub metrics: BTreeMap<String, Fitted>,
}

/// The estimate of one quantity's aggregate.
#[derive(Clone, Copy, Debug)]
pub struct Fitted {
    pub mean: f64,
    /// The deviation of the part of its error that other points do not share.
    pub own_error: f64,
    /// The same, widened for claims about the point.
    pub paired_error: f64,
    /// With the error of the sample of instances; `None` while that is unknown.
    pub standard_error: Option<f64>,
}

impl Fitted {
    pub fn with_errors_times(self, factor: f64) -> Self {
        let times = |error: f64| (factor * error).min(f64::MAX);
        Self {
            mean: self.mean,
            own_error: times(self.own_error),
            paired_error: times(self.paired_error),
            standard_error: self.standard_error.map(times),
        }
    }
}
