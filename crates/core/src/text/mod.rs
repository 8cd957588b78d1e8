//! Pieces of the messages in which a space describes itself and its faults.

pub mod phrase;
pub mod suggest;
