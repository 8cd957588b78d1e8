//! The run folder: the CSV log, the checkpoint, the run's settings and its lock.

mod checkpoint;
mod durable;
mod folder;
pub mod format;
mod heartbeat;
mod lock;
mod log;
mod log_reader;
mod manifest;
mod row;

pub use checkpoint::Checkpoint;
pub use durable::sync_parent;
pub use folder::RunFolder;
pub use heartbeat::Writer;
pub use lock::{Lock, LockSpan};
pub use log::Log;
pub use log_reader::Record;
pub use manifest::Manifest;
pub use row::Row;
