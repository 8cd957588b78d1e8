//! Tuning over instances, where an evaluation is one point on one instance.
//!
//! The rest of the optimizer does not know of them. It sees [`Aggregates`]: a history with one
//! result for each point, which is the estimate of its aggregate over all the instances.
//! [`replication::racing`](super::replication) decides which point runs on which instance.
//!
//! | Part | Job |
//! |---|---|
//! | [`table`] | Tells a good point from an easy instance |
//! | [`aggregates`] | The history that the search sees |
//! | [`booking`] | The instance, the seed and the cap of a point's next evaluation |
//! | [`holdout`] | The test instances |

mod aggregates;
mod booking;
mod holdout;
mod table;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::measurement::{Measurement, Status};

pub use aggregates::Aggregates;
pub use booking::Bookings;
pub use holdout::{Holdout, TestResult};

/// The most instances of either kind. Their indices fit the low bits of a seed.
pub const MOST_INSTANCES: usize = 100_000;
const INSTANCE_BITS: u32 = 17;
/// A timeout counts as `timeout` reached if it took this share of that, and otherwise as cut short.
const NEARLY_THE_TIMEOUT: f64 = 0.9;

/// The optimizer knows instances by their indices.
#[derive(Clone, Debug, PartialEq)]
pub struct Instances {
    /// How many there are to search on, and to test the answer on.
    pub training: u32,
    pub test: u32,
    pub aggregate: Aggregate,
    /// The index of an objective, and what a failure counts as in it.
    pub failure_value: Option<(usize, f64)>,
    /// `timeout` in seconds, and `timeout_factor`.
    pub timeout: Option<f64>,
    pub cap_factor: Option<f64>,
}

/// How the results of a point on all the instances make its objective.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Aggregate {
    /// The arithmetic mean
    #[default]
    Mean,
    /// The geometric mean, in which easy and hard instances count alike
    GeometricMean,
}

impl Aggregate {
    /// Onto the scale on which it is an arithmetic mean; `None` if `value` has no place there.
    fn forward(self, value: f64) -> Option<f64> {
        match self {
            Self::Mean => Some(value),
            Self::GeometricMean => (value > 0.0).then(|| value.ln()),
        }
    }

    /// A mean on that scale in the user's units, and what an error in it is multiplied by.
    fn back(self, mean: f64) -> (f64, f64) {
        match self {
            Self::Mean => (mean, 1.0),
            Self::GeometricMean => (mean.exp().min(f64::MAX), mean.exp().min(f64::MAX)),
        }
    }

    pub fn accepts(self, value: f64) -> bool {
        self.forward(value).is_some()
    }
}

impl Instances {
    /// Whether an evaluation was ended before `timeout`, so that its time is only a lower bound.
    pub fn was_cut_short(&self, measurement: &Measurement) -> bool {
        let is_early = |seconds: f64| match self.timeout {
            Some(timeout) => seconds < NEARLY_THE_TIMEOUT * timeout,
            None => self.cap_factor.is_some(),
        };
        measurement.status() == Status::Timeout && measurement.cost.seconds.is_some_and(is_early)
    }
}

/// A seed below 2^31 that is different for every `number`, since each step is a bijection on 31 bits.
pub fn scrambled_seed(run_seed: u64, number: u64) -> u32 {
    const MASK: u64 = (1 << 31) - 1;
    let key = run_seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33;
    let mix = |x: u64, odd: u64| ((x ^ (x >> 15)) * odd) & MASK;
    mix(mix(number.wrapping_add(key) & MASK, 0x2c1b_3c6d), 0x297a_2d39) as u32
}

/// The seed that every point has on its evaluation number `pass` of an instance, counted from 0.
fn shared_seed(run_seed: u64, instance: u32, pass: u64) -> u32 {
    scrambled_seed(run_seed, pass << INSTANCE_BITS | u64::from(instance))
}

/// The training instances in the random order in which they come into use. An instance that is
/// added later leaves the order of the others as it was.
pub fn shuffled(run_seed: u64, count: u32) -> Vec<u32> {
    let mut order = Vec::from_iter(0..count);
    order.sort_by_cached_key(|&instance| shared_seed(!run_seed, instance, 0));
    order
}
