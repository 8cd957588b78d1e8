//! Finds the best parameters for a noisy, expensive program.

mod space;
mod text;
