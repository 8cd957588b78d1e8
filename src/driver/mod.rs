//! The one loop: ask, record as pending, evaluate, log, tell.
//!
//! A [`Search`] is an optimizer under a budget. A [`Run`] is a search that is locked to a folder
//! and makes each step durable; a [`Snapshot`] is the same, read without the lock. [`drive`] feeds
//! a run's points to an evaluator.

mod answer;
mod bound_hint;
mod carry;
mod changes;
mod comparison;
mod dispatch;
mod forecast;
mod open;
mod pruner;
mod recorder;
mod recover;
mod run;
mod search;
mod snapshot;
mod space_changes;
mod stored;
mod summary;
mod timeouts;

pub use answer::Answer;
pub use dispatch::{Overview, Progress, Signals, Work, block_on, drive, survive_file_size_limit};
pub use open::Existing;
pub use pruner::Pruner;
pub use recorder::Recorder;
pub use run::Run;
pub use search::{Search, Stop, Tally};
pub use snapshot::{RunState, Snapshot};
pub use summary::{Parameters, Summary, Trial};
