//! Text as people and programs write it: encodings, numbers, lengths of time, near misses.

pub mod cell;
pub mod duration;
pub mod encoding;
pub mod number;
pub mod printable;

pub use prosrs_core::text::{phrase, suggest};
