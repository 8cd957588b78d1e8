//! Tests of the real binary, with real child processes. They are one program, since linking is slow.

mod ask_tell;
mod best;
mod check;
mod confirm;
mod crashes;
mod damage;
mod examples;
mod failures;
mod problem_file;
mod processes;
mod progress;
mod protocol;
mod report;
mod results;
mod resume;
mod run;
mod schedules;
mod setup;
mod signals;
mod slurm;
mod spaces;
mod status;
mod stored_runs;
mod support;
mod warm_start;
mod workers;
