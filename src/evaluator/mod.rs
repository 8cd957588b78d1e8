//! A point in, a measurement out.
//!
//! A [`Pool`] runs jobs in numbered slots, on a [`Backend`]: this machine or a Slurm cluster. Each
//! running evaluation sends [`Event`]s up to the pool's owner, and takes [`Request`]s from it.

mod advice;
mod backend;
mod cutoff;
mod delivery;
mod devices;
mod diagnose;
mod explain;
mod input_file;
mod invocation;
mod job;
mod link;
mod local;
mod meter;
mod misreading;
mod outcome;
mod output;
mod pipefail;
mod pool;
mod preparation;
mod procfs;
mod rejection;
mod reread;
mod resources;
mod setup;
mod slurm;
mod sources;
mod steps;
mod warnings;

pub use backend::Backend;
#[cfg(test)]
pub use backend::LocalFuture;
pub use job::Job;
pub use link::{Ended, Event, Link, Request, Requests, StepReport};
pub use meter::Usage;
pub use meter::wrapper::run_if_asked as measure_if_asked;
pub use outcome::{Cause, Evaluation, Failure, Reading};
pub use pool::Pool;
pub use reread::reread;
pub use setup::Setup;
pub use slurm::{JobReport, JobState, SubmittedJob, survey};
