//! The part of prosrs that computes: the search, its space, and early stopping.
//!
//! It is a crate of its own so that it alone is optimized fully, and so that it cannot reach a file, a
//! clock or a process by way of the rest. Nothing here is a stable interface.

pub mod measurement;
pub mod numeric;
pub mod optimizer;
pub mod space;
pub mod stopping;
pub mod text;

/// The same cases on every run, and no files written.
#[cfg(test)]
fn seeded_properties() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
