//! ProSRS as Shou and West published it.
//!
//! | In the paper | Here |
//! |---|---|
//! | Algorithm 1, the choice of an iteration's points | [`iteration`] |
//! | Algorithm 1, what their results do: zooming in and out, and restarts | [`cycle`] |
//! | Algorithm 2, the state S = (γ, p, σ) | [`schedule`] |
//! | Weighted RBF regression | [`rbf`] |
//! | The SRS method's weighted score | [`selection`] |
//! | The tree of domains | [`tree`] |
//! | The table of parameters | [`constants`] |
//!
//! The paper has neither failures nor limits: [`risk`] and [`penalty`] add them.

mod constants;
mod cycle;
mod iteration;
mod penalty;
mod rbf;
mod risk;
mod schedule;
mod selection;
mod tree;

use rand::Rng;

use super::context::Context;
use super::sampling::Batch;
use penalty::Penalty;

pub use constants::Constants;
pub use cycle::{Cycle, Region};
pub use iteration::{Surrogate, Variant, spread_out};
pub use rbf::regress;
pub use selection::LEAST_WEIGHT;

pub const PUBLISHED: Variant = Variant {
    // Two and a half times the largest fit in the paper's experiments. A fit costs its cube.
    largest_fit: 600,
    compresses_losses: false,
    candidates_per_axis: 1000,
    sigma_factor: 1.0,
};

/// Fills the batch from the cycle's current box.
pub fn propose(context: Context, cycle: &Cycle, batch: &mut Batch, rng: &mut impl Rng) {
    let Some(surrogate) = Surrogate::fit(context, cycle, &PUBLISHED) else { return };
    let weights =
        Vec::from_iter(batch.turns().map(|it| selection::weight(it, context.settings.n_par)));
    surrogate.search(context, &weights, batch, rng);
}
