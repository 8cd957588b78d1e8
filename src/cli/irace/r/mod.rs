//! As much of the R language as irace's files commonly hold. No R is ever run.

mod constant;
mod lexer;
mod parser;

pub use constant::{Constant, evaluate};
pub use lexer::{Statement, Token, statements};
pub use parser::{Expression, parse, parse_text};
