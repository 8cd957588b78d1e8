//! Linear algebra and vector kernels. Nothing here knows what is being optimized.

mod cloud;
pub mod descent;
pub mod linalg;
pub mod matrix;
pub mod normal;
pub mod simd;
mod simplex;
pub mod slp;
pub mod stats;

pub use cloud::{Cloud, Multiquadrics, gap};
