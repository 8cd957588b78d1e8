//! Which method a run's settings call for, and what each remembers between proposals.

use serde::{Deserialize, Serialize};

use super::adaptive::Adaptive;
use super::method::Method;
use super::paper::Paper;
use super::tradeoff::Tradeoff;
use super::{Settings, Strategy};
use crate::space::Point;

/// All are kept, since the settings can change on resume. Those not in use keep what they had.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Methods {
    #[serde(skip)]
    paper: Paper,
    adaptive: Adaptive,
    #[serde(default)]
    tradeoff: Tradeoff,
}

impl Methods {
    /// The points that have been decided on and not yet handed out.
    pub fn planned(&self) -> impl Iterator<Item = &Point> {
        self.adaptive.planned()
    }

    pub fn in_use(&self, settings: &Settings) -> &dyn Method {
        match settings.strategy {
            Strategy::Paper => &self.paper,
            Strategy::Adaptive if settings.criteria.is_plain() => &self.adaptive,
            Strategy::Adaptive => &self.tradeoff,
        }
    }

    pub fn in_use_mut(&mut self, settings: &Settings) -> &mut dyn Method {
        match settings.strategy {
            Strategy::Paper => &mut self.paper,
            Strategy::Adaptive if settings.criteria.is_plain() => &mut self.adaptive,
            Strategy::Adaptive => &mut self.tradeoff,
        }
    }
}
