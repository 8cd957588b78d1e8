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

mod constants;
mod cycle;
mod iteration;
mod rbf;
mod risk;
mod schedule;
mod selection;
mod tree;

use super::history::Subset;
use super::method::{Context, Method, Proposal};
use super::outcomes;

pub use constants::Constants;
pub use cycle::{Cycle, Region};
pub use iteration::{Surrogate, Variant, search_box, spread_out};
pub use rbf::regress;
pub use risk::FailureRisk;
pub use selection::LEAST_WEIGHT;

const PUBLISHED: Variant = Variant {
    // Two and a half times the largest fit in the paper's experiments. A fit costs its cube.
    largest_fit: 600,
    values: |subset: &Subset| subset.scaled_losses(),
    candidates_per_axis: 1000,
    sigma_factor: 1.0,
};

/// The strategy `paper`. All that it remembers is in the [`Cycle`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Paper;

impl Method for Paper {
    fn variant(&self) -> &'static Variant {
        &PUBLISHED
    }

    fn design_size(&self, Context { settings, .. }: Context) -> usize {
        settings.constants.design_size(settings.n_par)
    }

    fn propose(&mut self, context: Context, proposal: &mut Proposal) {
        let penalized = outcomes::penalized(context);
        let context = Context { history: penalized.as_ref().unwrap_or(context.history), ..context };
        let Some(surrogate) = Surrogate::fit(context, &PUBLISHED) else { return };
        let turns = (context.turn(&proposal.batch)..).take(proposal.batch.room());
        let weights: Vec<f64> =
            turns.map(|turn| selection::weight(turn, context.settings.n_par)).collect();
        search_box(context, &surrogate, &weights, proposal);
    }
}
