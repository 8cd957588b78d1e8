//! How much the adaptive strategy explores, and who proposes each point. Every such dial is set
//! here, from three numbers that each run from 0 to 1:
//!
//! - `spent`: the share of the budget that is spent.
//! - `length`: 0 for a budget of 32 full evaluations or fewer, and 1 for a long one. A short run does
//!   best to follow its model; only a long one can follow up what it finds by other means.
//! - `roughness`: 0 if the model has ordered the results well, and 1 if no better than chance.

use std::f64::consts::GOLDEN_RATIO;

use super::context::Context;
use super::models::Surrogate;
use super::proposers::Proposer;
use crate::numeric::stats;
use crate::space::{Axis, Space};

const SHORT_BUDGET: f64 = 32.0;
/// A discovery takes trials to follow up. With the first number left there is no margin, and with the
/// second it is at its largest.
const TRIALS_FOR_A_MARGIN: (f64, f64) = (16.0, 64.0);
/// A model that orders the results this well has nothing left to discover, and may refine.
const CORRELATIONS_THAT_END_THE_MARGIN: (f64, f64) = (0.65, 0.9);
/// On the roughest objective the zoom search's share is larger by this part of itself. In a long run
/// the Parzen estimator's is smaller by this part.
const ZOOM_WHEN_ROUGH: f64 = 2.0 / 3.0;
const PARZEN_WHEN_LONG: f64 = 1.0 / 3.0;
/// In a short run, and in a long one over finely divided axes.
const LEAST_SUCCESS: (f64, f64) = (0.35, 0.95);
/// An axis with more levels than this has neighbourhoods, as a continuous one has.
const FEW_LEVELS: u64 = 16;

pub struct Policy {
    /// The factor on the objectives' posterior deviations, since a fitted model is surer than it
    /// should be.
    pub inflation: f64,
    /// ξ: only what beats the incumbent by more than this is an improvement. It keeps a short run
    /// from settling early.
    pub margin: f64,
    /// The least squared radius of repulsion. On a rough objective, a close neighbour of a good
    /// result shares its luck and tells little that is new. Under noise it helps to average.
    pub spacing: f64,
    /// β, the power of the duration that the acquisition is divided by. It falls to 0, since in the
    /// end only the best point counts, however slow (cost cooling: Lee et al., 2020).
    pub cost_exponent: f64,
    /// A position is given up if its probability of success is below this share of the best one.
    /// The edge of a failing region can be approached for ever, with one failure in three, so a long
    /// run keeps further off.
    pub least_success: f64,
    /// The chance that a maximized point is chosen for information instead of improvement.
    pub information_share: f64,
    /// Each proposer with its share of the slots that those before it leave.
    shares: [(Proposer, f64); 4],
}

impl Policy {
    pub fn new(context: Context, surrogate: &Surrogate) -> Self {
        let Context { space, settings, history, progress, .. } = context;
        let tuning = &settings.tuning;
        let spent = progress.spent_share();
        let budget = progress.total_cost().unwrap_or(2 * progress.cost_so_far()) as f64;
        let length = ramp(budget, (SHORT_BUDGET, tuning.long_budget));
        let correlations = surrogate.varying_objectives().map(|it| it.loo_rank_correlation());
        let correlation = stats::mean(&Vec::from_iter(correlations));
        let roughness = 1.0 - ramp(correlation, (0.0, tuning.smooth_correlation));

        // Trials that are stopped early are cheap, so more of those fit into what is left.
        let trials_left = progress.trials_left().unwrap_or(progress.trials) as f64
            * progress.trials_per_full_evaluation();
        let noisy = f64::from(history.is_noisy() == Some(true));
        // A front has no one best point to close in on.
        let single = f64::from(history.objectives() == 1);
        let dimension = space.dimension() as f64;
        let fine_axes = fine_axes(space) as f64;
        // Points lie closer by themselves, the more there are for each dimension.
        let room = (surrogate.ranked.len() as f64).powf(-2.0 / dimension);

        Self {
            inflation: tuning.inflation,
            margin: tuning.margin
                * (1.0 - ramp(correlation, CORRELATIONS_THAT_END_THE_MARGIN))
                * ramp(trials_left, TRIALS_FOR_A_MARGIN)
                * (1.0 - length),
            spacing: tuning.spacing
                * fine_axes
                * room
                * roughness.powi(2)
                * (1.0 - spent)
                * (1.0 - length)
                * (1.0 - noisy),
            least_success: LEAST_SUCCESS.0
                + (LEAST_SUCCESS.1 - LEAST_SUCCESS.0) * length * fine_axes / dimension,
            cost_exponent: 1.0 - spent,
            information_share: tuning.information_share * noisy * length,
            shares: [
                (
                    Proposer::Zoom,
                    tuning.zoom_share * single * length * (1.0 + ZOOM_WHEN_ROUGH * roughness),
                ),
                (Proposer::Centroid, tuning.centroid_share * single * length * roughness),
                (
                    Proposer::Parzen,
                    tuning.parzen_share * roughness * (1.0 - PARZEN_WHEN_LONG * length) * fine_axes
                        / dimension,
                ),
                (Proposer::Minimum, tuning.minimum_share * single),
            ],
        }
    }

    /// Who fills the slot that has `turn` others before it. The golden ratio's low-discrepancy
    /// sequence keeps the shares, whether slots come one at a time or by the thousand.
    pub fn proposer(&self, turn: usize) -> Proposer {
        let mut lot = (turn as f64 * GOLDEN_RATIO).fract();
        for (proposer, share) in self.shares {
            if lot < share {
                return proposer;
            }
            lot = (lot - share) / (1.0 - share);
        }
        Proposer::Acquisition
    }
}

/// Rises from 0 at `from` to 1 at `to`. It is 0 for NaN.
fn ramp(value: f64, (from, to): (f64, f64)) -> f64 {
    let share = (value - from) / (to - from);
    if share > 0.0 { share.min(1.0) } else { 0.0 }
}

/// The axes on which a density means something: those that are finely divided, and that every
/// point has.
fn fine_axes(space: &Space) -> usize {
    let is_fine = |&axis: &usize| {
        space.condition(space.parameter_of(axis)).is_none()
            && match space.axes()[axis] {
                Axis::Continuous => true,
                Axis::Ordered { levels } => levels > FEW_LEVELS,
                Axis::Unordered { .. } => false,
            }
    };
    (0..space.dimension()).filter(is_fine).count()
}
