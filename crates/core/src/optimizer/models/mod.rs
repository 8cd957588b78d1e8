//! Statistical models of the results.

mod density;
mod gp;
mod ties;

pub use density::Density;
pub use gp::{DurationModel, FailureModel, GaussianProcess, Memory, Options};
pub use ties::{Ties, chance_to_differ, squared_distance};
