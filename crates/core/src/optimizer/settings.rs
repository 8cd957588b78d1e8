//! What an optimizer is asked to do.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Constants, Criteria};

#[derive(Clone, Debug)]
pub struct Settings {
    pub strategy: Strategy,
    pub criteria: Criteria,
    pub noise: Noise,
    /// Points per iteration.
    pub n_par: usize,
    pub seed: u64,
    /// How many evaluations the run will have, if that is known. It times the closing race.
    pub budget: Option<u64>,
    /// With early stopping, what evaluations cost and the run may spend.
    pub steps: Option<Steps>,
    /// The run also ends after this many evaluations without a gain.
    pub patience: Option<u64>,
    /// The objective that is minimized wall time: a timeout says that it is at least its seconds.
    pub timed_objective: Option<usize>,
    pub constants: Constants,
    /// For measuring what one part of the adaptive strategy is worth.
    pub without: Option<Ingredient>,
}

#[derive(Clone, Copy, Debug)]
pub struct Steps {
    /// In a whole evaluation.
    pub whole: u32,
    pub budget: Option<u64>,
}

impl Settings {
    /// How many evaluations the run would have if none were stopped early, if that is known.
    pub(super) fn whole_budget(&self) -> Option<u64> {
        let by_steps =
            self.steps.and_then(|steps| Some(steps.budget?.div_ceil(steps.whole.into())));
        self.budget.into_iter().chain(by_steps).min()
    }

    pub(super) fn uses(&self, ingredient: Ingredient) -> bool {
        self.without != Some(ingredient)
    }
}

/// A part of the adaptive strategy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ingredient {
    Warp,
    AxisScales,
    Rotation,
    AxisCurves,
    Detail,
    Outliers,
    NearModel,
    Information,
    PaperShare,
    Blends,
    RivalBasin,
    Race,
    Resample,
    Ties,
    Spacing,
    Failures,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Strategy {
    /// ProSRS led by a Gaussian process, with repeats for an honest answer
    #[default]
    Adaptive,
    /// ProSRS as Shou and West published it
    Paper,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Goal {
    #[default]
    Minimize,
    Maximize,
}

impl Goal {
    /// Turns an objective into a loss, which is always minimized, or a loss back.
    pub fn orient(self, value: f64) -> f64 {
        if self == Self::Maximize { -value } else { value }
    }
}

/// Whether evaluating a point again gives another value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Noise {
    /// Found out by repeating a few points.
    #[default]
    Auto,
    Noisy,
    Deterministic,
}
