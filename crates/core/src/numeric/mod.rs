//! Linear algebra and vector kernels. Nothing here knows what is being optimized.

mod cloud;
pub mod descent;
pub mod linalg;
pub mod matrix;
pub mod simd;
pub mod simplex;
pub mod stats;

pub use cloud::{Cloud, Multiquadrics, gap};
