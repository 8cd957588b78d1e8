//! Tests of the real binary, with real child processes. They are one program, since linking is slow.

mod run;
mod support;
