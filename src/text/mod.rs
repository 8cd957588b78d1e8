//! Text as people and programs write it: encodings, numbers, near misses.

pub mod suggest;
