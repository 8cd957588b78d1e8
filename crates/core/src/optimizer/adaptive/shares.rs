//! How the slots of a batch are shared out: by how well the model has predicted this run's results.

use super::models::Models;
use crate::optimizer::Ingredient;
use crate::optimizer::method::Context;
use crate::space::{Axis, Space};

/// A rival needs time to be refined, so none is searched after this share of the budget.
const LAST_RIVAL: f64 = 0.7;
/// An axis with more levels than this has neighbourhoods, as a continuous one has.
const FEW_LEVELS: u64 = 16;

/// A way's share of the slots on a smooth objective, and on one that the model cannot predict.
struct Share {
    smooth: f64,
    rough: f64,
}

const RIVAL: Share = Share { smooth: 0.16, rough: 0.05 };
const PAPER: Share = Share { smooth: 0.3, rough: 0.5 };
const BLENDS: Share = Share { smooth: 0.0, rough: 0.2 };
/// In a long run, and as a multiple of that in a short one, whose model has less to go on.
const RESAMPLE: Share = Share { smooth: 0.0, rough: 0.6 };
const SHORT_RESAMPLE: f64 = 1.5;

/// Slots for each way of choosing a point. The Gaussian processes get the rest.
#[derive(Debug, Default, PartialEq)]
pub struct Shares {
    pub probes: usize,
    pub rival: usize,
    pub paper: usize,
    pub blends: usize,
    pub resample: usize,
}

impl Shares {
    /// Deals `count` slots, from the one numbered `turn`. Turns follow the golden ratio's evenly
    /// spread sequence, so the shares hold whether slots come one at a time or by the thousand.
    pub fn deal(context: Context, models: &Models, turn: usize, count: usize) -> Self {
        let (roughness, length) = (models.roughness, super::length(context));
        let of = |ingredient, Share { smooth, rough }| {
            f64::from(context.settings.uses(ingredient)) * (smooth + (rough - smooth) * roughness)
        };
        let probes = super::repeats::probe_share(context);
        let has_time = context.progress() < LAST_RIVAL;
        let rival = of(Ingredient::RivalBasin, RIVAL) * length * f64::from(has_time);
        let paper = of(Ingredient::PaperShare, PAPER) * length;
        let blends = of(Ingredient::Blends, BLENDS) * length;
        let rest = (1.0 - probes - rival - paper - blends).max(0.0);
        let brevity = SHORT_RESAMPLE + (1.0 - SHORT_RESAMPLE) * length;
        let resample =
            of(Ingredient::Resample, RESAMPLE) * brevity * rest * fine_share(context.space);

        let mut shares = Self::default();
        for turn in turn..turn + count {
            let mut lot = (turn as f64 * std::f64::consts::GOLDEN_RATIO).fract();
            let takers = [
                (probes, &mut shares.probes),
                (rival, &mut shares.rival),
                (paper, &mut shares.paper),
                (blends, &mut shares.blends),
                (resample, &mut shares.resample),
            ];
            for (share, slots) in takers {
                *slots += usize::from((0.0..share).contains(&lot));
                lot -= share;
            }
        }
        shares
    }
}

/// The share of the axes on which a density means something: those that are finely divided, and
/// that every point has.
pub fn fine_share(space: &Space) -> f64 {
    let is_fine = |&axis: &usize| {
        space.condition(space.parameter_of(axis)).is_none()
            && match space.axes()[axis] {
                Axis::Continuous => true,
                Axis::Ordered { levels } => levels > FEW_LEVELS,
                Axis::Unordered { .. } => false,
            }
    };
    (0..space.dimension()).filter(is_fine).count() as f64 / space.dimension() as f64
}
