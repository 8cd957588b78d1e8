//! The paper's search as one way of proposing. Its tree and its restarts keep every region sampled.

use rand::{Rng, RngExt};

use crate::optimizer::context::Context;
use crate::optimizer::paper::{Cycle, LEAST_WEIGHT, Surrogate, Variant};
use crate::optimizer::sampling::Batch;

/// The Gaussian process takes the short, exact steps, so these can be longer and rougher.
pub const VARIANT: Variant = Variant {
    largest_fit: 120,
    compresses_losses: true,
    candidates_per_axis: 100,
    sigma_factor: 2.0,
};

/// Fills the batch from the cycle's current box.
pub fn propose(context: Context, cycle: &Cycle, batch: &mut Batch, rng: &mut impl Rng) {
    let slots = batch.room();
    if slots > 0
        && let Some(surrogate) = Surrogate::fit(context, cycle, &VARIANT)
    {
        // The number of slots varies, so each weight is drawn from its own part of the range.
        let shares = (0..slots).map(|part| (part as f64 + rng.random::<f64>()) / slots as f64);
        let weights =
            Vec::from_iter(shares.map(|share| LEAST_WEIGHT + (1.0 - LEAST_WEIGHT) * share));
        surrogate.search(context, &weights, batch, rng);
    }
}
