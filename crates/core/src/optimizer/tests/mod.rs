//! The optimizer as a whole, through ask and tell.

mod answers;
mod resuming;
mod robustness;
mod searching;
