//! The script of one job. It is plain `sh`, so prosrs need not be able to run on the nodes.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::evaluator::meter::wrapper::PID_FILE;
use crate::evaluator::{Job, Setup};
use crate::spec::Stream;
use crate::template::shell::{quote, quote_path};

const MOST_TIMEOUT_SLICES: u32 = 100;

/// For a job that keeps its records in the folder `here`.
pub fn script(setup: &Setup, job: &Job, here: &Path) -> String {
    let invocation = setup.invocation(job);
    let variables = invocation
        .protocol_env
        .iter()
        .chain(&invocation.env)
        .map(|(name, value)| format!("{name}={value}"));
    let started = setup.wrapped(&invocation, job);
    // `env` would take a program with `=` in its path for one more variable.
    let shield =
        ["/bin/sh", "-c", "exec \"$@\"", "sh"].into_iter().filter(|_| started[0].contains('='));
    let words = variables.chain(shield.map(str::to_owned)).chain(started.iter().cloned());
    let command = words.map(|word| quote(&word)).collect::<Vec<_>>().join(" ");

    let pid_file = setup.usage_record(job).map(|_| format!("{PID_FILE}=\"$_process\" "));
    let command = pid_file.unwrap_or_default() + &command;

    let limits = setup.spec.timeout.into_iter().chain(setup.cutoff.limit(&job.point));
    let timeout = limits.min().unwrap_or(Duration::ZERO).as_secs_f64();
    let slices = (timeout.ceil() as u32).min(MOST_TIMEOUT_SLICES);
    let files =
        files_to_read(setup, job).map(|file| quote_path(&file)).collect::<Vec<_>>().join(" ");
    [
        format!("_here={}", quote_path(here)),
        format!("_dir={}", quote_path(&job.dir)),
        format!("_slices={slices} _slice={:.3}", timeout / f64::from(slices.max(1))),
        format!("_grace={:.3}", setup.spec.grace.as_secs_f64()),
        format!(
            "_ok='{}'",
            Vec::from_iter(setup.spec.ok_exit_codes.iter().map(u8::to_string)).join(" ")
        ),
        format!("set -- {files}"),
        "evaluate() {".to_owned(),
        format!("    if inherits_all; then set -- {}; else set --; fi", bash_functions()),
        format!("    cd {} && launch \"$@\" {command}", quote_path(&invocation.workdir)),
        "}\n".to_owned(),
        include_str!("job.sh").to_owned(),
    ]
    .join("\n")
}

/// The functions that bash has exported, such as `module`, as arguments of `env`. Slurm gives them
/// to the job, but dash drops them, since their names hold `%`.
fn bash_functions() -> String {
    let variables = env::vars_os()
        .filter_map(|(name, body)| Some(format!("{}={}", name.to_str()?, body.to_str()?)));
    let functions = variables.filter(|variable| variable.starts_with("BASH_FUNC_"));
    functions.map(|function| quote(&function)).collect::<Vec<_>>().join(" ")
}

/// In the order in which the job records their sizes.
pub fn files_to_read(setup: &Setup, job: &Job) -> impl Iterator<Item = PathBuf> {
    let streams = Stream::BOTH.into_iter().map(|stream| job.dir.join(stream.name()));
    streams.chain(setup.result_files(job)).chain(setup.usage_record(job))
}
