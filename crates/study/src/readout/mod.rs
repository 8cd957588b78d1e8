//! Finding a number in an evaluator's output, whatever its size, in flat memory.

mod capture;
mod clean;
mod found;
mod groups;
pub mod json;
mod pattern;
mod pick;
mod proposal;
mod reply;
mod resource;
mod scanner;
mod steps;
mod transcript;
mod unit_watch;
mod units;
mod widening;

pub use found::Found;
pub use groups::ValueRegex;
pub use pattern::{Pattern, Reader};
pub use pick::{Matches, Pick};
pub use proposal::{Proposal, propose};
pub use reply::{Reply, worker_step};
pub use resource::Resource;
pub use scanner::Scanner;
pub use steps::StepScanner;
pub use transcript::Transcript;
pub use unit_watch::UnitWatch;
pub use units::{Suffix, Units};

#[cfg(test)]
mod tests;
