//! Finding a number in an evaluator's output, whatever its size, in flat memory.

mod clean;
pub mod json;
mod pattern;
mod reply;
mod scanner;

pub use pattern::{Found, Pattern};
pub use reply::Reply;
pub use scanner::Scanner;

#[cfg(test)]
mod tests;
