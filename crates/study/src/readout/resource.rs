//! What prosrs can measure of an evaluation itself.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Units;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Resource {
    /// Seconds from the command's start to its end.
    WallTime,
    /// Seconds of processor time, over all its threads and descendants.
    CpuTime,
    /// The most bytes that it and its descendants held at once.
    PeakMemory,
}

impl Resource {
    pub const ALL: [Self; 3] = [Self::WallTime, Self::CpuTime, Self::PeakMemory];

    pub fn units(self) -> Units {
        if self == Self::PeakMemory { Units::Size } else { Units::Time }
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::WallTime => "the wall time, in seconds",
            Self::CpuTime => "the CPU time, in seconds",
            Self::PeakMemory => "the peak memory, in bytes",
        }
    }
}
