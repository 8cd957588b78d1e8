//! The run folder: the CSV log, the checkpoint, the run's settings and its lock.

mod cells;
mod checkpoint;
mod durable;
mod folder;
mod lock;
mod log;
mod log_reader;
mod manifest;
mod row;
mod sheet;
pub mod versioned;
pub mod warm_start;

pub use checkpoint::Checkpoint;
pub use durable::sync_parent;
pub use folder::RunFolder;
pub use lock::{Lock, LockSpan};
pub use log::Log;
pub use log_reader::Record;
pub use manifest::Manifest;
pub use row::Row;
