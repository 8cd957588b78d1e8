//! Statistical models of the results.

mod gp;

pub use gp::{GaussianProcess, Memory, Options};
