//! Evaluations as Slurm jobs. Tests that need Slurm are ignored; `.ci/slurm.sh` runs them, each on a
//! real cluster of its own.

mod adoption;
mod cluster;
mod early_stopping;
mod environment;
mod evaluations;
mod inside_a_job;
mod instances;
mod interventions;
mod outages;
mod settings;
mod signals;
mod stopping;
mod stored_jobs;
mod waiting;

use crate::support::*;

/// Short waits, since the tests' controller has no other users and their file system is local.
const HASTE: &str = "poll_interval = 0.2\nfile_wait = 3";

/// A problem with one real `x`, and these bodies for `[evaluator]`, `[run]` and `[slurm]`.
fn slurm_problem(evaluator: &str, run: &str, slurm: &str) -> String {
    format!("{}[slurm]\n{HASTE}\n{slurm}\n", problem(evaluator, run))
}

/// One batch of `count` evaluations that wait for the file `go`.
fn gated_batch(count: usize, slurm: &str) -> Project {
    let run = format!("n_par = {count}\nmax_evaluations = {count}");
    Project::new(slurm_problem(&shell(&GATED.replace("FREE", "0")), &run, slurm))
}

/// Notes its start in `started` and prints `x`; after the first `FREE`, only once `go` exists. When
/// it is signalled it prints a partial result and exits 0, which must never be believed.
const GATED: &str = "trap 'echo -1; exit 0' TERM
    echo {id} $SLURM_JOB_ID {slot} >> started
    until [ {id} -le FREE ] || [ -e go ]; do sleep 0.2; done
    echo {x}";

/// The Slurm job that last started evaluation `id`.
fn job_of(project: &Project, id: u64) -> String {
    let line =
        project.lines("started").into_iter().rfind(|line| line.starts_with(&format!("{id} ")));
    line.unwrap().split(' ').nth(1).unwrap().to_owned()
}

/// The log has exactly the evaluations 1 to `count`, each with its own point's result.
#[track_caller]
fn assert_complete(project: &Project, count: u64) {
    let log = project.log();
    assert_eq!(log.iter().map(Row::id).collect::<Vec<_>>(), (1..=count).collect::<Vec<_>>());
    for row in &log {
        assert_eq!(
            (&row["status"], &row["objective"], &row["attempts"]),
            ("ok", &row["param_x"], "1"),
            "{row:?}"
        );
    }
}
