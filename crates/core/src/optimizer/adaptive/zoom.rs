//! The paper's search as one way of proposing. Its tree and its restarts keep every region sampled.

use rand::RngExt;

use super::Proposer;
use super::models::Models;
use crate::optimizer::history::Subset;
use crate::optimizer::method::{Context, Proposal};
use crate::optimizer::paper::{LEAST_WEIGHT, Surrogate, Variant, search_box};

/// The Gaussian process takes the short, exact steps, so these can be longer and rougher.
pub const BESIDE_A_MODEL: Variant = Variant {
    largest_fit: 120,
    values: |subset: &Subset| subset.tamed_losses(),
    candidates_per_axis: 100,
    sigma_factor: 2.0,
};

pub struct ZoomSearch;

impl Proposer for ZoomSearch {
    fn propose(&mut self, context: Context, _: &Models, slots: usize, proposal: &mut Proposal) {
        let surrogate = (slots > 0).then(|| Surrogate::fit(context, &BESIDE_A_MODEL));
        let Some(surrogate) = surrogate.flatten() else { return };
        // The number of slots varies, so each weight is drawn from its own part of the range.
        let weight = |part: usize| {
            LEAST_WEIGHT
                + (1.0 - LEAST_WEIGHT) * (part as f64 + proposal.rng.random::<f64>()) / slots as f64
        };
        let weights: Vec<f64> = (0..slots).map(weight).collect();
        search_box(context, &surrogate, &weights, proposal);
    }
}
