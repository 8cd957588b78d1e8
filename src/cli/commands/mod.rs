//! One file for each command: its arguments, and what it does with them.

pub mod ask;
pub mod bench;
pub mod best;
pub mod cancel;
pub mod check;
pub mod confirm;
pub mod discard;
pub mod generate;
pub mod init;
pub mod report;
pub mod resume;
pub mod run;
pub mod status;
pub mod tell;
