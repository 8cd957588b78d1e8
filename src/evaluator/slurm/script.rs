//! The script of one job. It is plain `sh`, so prosrs need not be able to run on the nodes.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::evaluator::meter::wrapper::{CPU_CAP, PID_FILE};
use crate::evaluator::preparation::Preparation;
use crate::evaluator::{Job, Setup};
use crate::spec::Stream;
use crate::template::shell::{quote, quote_path};

const MOST_TIMEOUT_SLICES: u32 = 100;
/// Each look at whether a cap on CPU time is spent starts a `sleep`.
const SHORTEST_CAP_POLL: Duration = Duration::from_millis(50);
const LONGEST_CAP_POLL: Duration = Duration::from_secs(2);

/// For a job that keeps its records in the folder `here`, and may begin with a `preparation`.
pub fn script(setup: &Setup, job: &Job, preparation: Option<&Preparation>, here: &Path) -> String {
    let cpu_cap = setup.cpu_cap(job);
    let wall_cap = job.cap.filter(|_| cpu_cap.is_none());
    let limits = [setup.spec.timeout, setup.cutoff.limit(&job.point), wall_cap];
    let limit = limits.into_iter().flatten().min();
    let expiry = if wall_cap.is_some() && limit == wall_cap { "cut" } else { "timeout" };
    let cap_poll =
        cpu_cap.map(|cap| seconds((cap / 20).clamp(SHORTEST_CAP_POLL, LONGEST_CAP_POLL)));
    let ok = Vec::from_iter(setup.spec.ok_exit_codes.iter().map(u8::to_string));
    let files = Vec::from_iter(files_to_read(setup, job).map(|file| quote_path(&file)));
    let mut lines = vec![
        format!("_here={}", quote_path(here)),
        format!("_dir={}", quote_path(&job.dir)),
        format!("_grace={}", seconds(setup.spec.grace)),
        format!("_cap={}", seconds(job.cap.unwrap_or_default())),
        format!("set -- {}", files.join(" ")),
        function("evaluate", setup, job),
        format!(
            "for_evaluate() {{ _task=evaluate _out=$_dir _ok='{}' {} _expiry={expiry} _cap_poll={}; }}",
            ok.join(" "),
            slices(limit),
            cap_poll.unwrap_or_default()
        ),
        format!("_mark={}", preparation.map(|it| quote_path(&it.mark())).unwrap_or_default()),
    ];
    if let Some(Preparation { setup, job, point_dir }) = preparation {
        lines.extend([
            format!("_point={}", quote_path(point_dir)),
            function("prepare", setup, job),
            format!(
                "for_prepare() {{ _task=prepare _out={} _ok=0 {} _expiry=timeout _cap_poll=; }}",
                quote_path(&job.dir),
                slices(setup.spec.timeout)
            ),
        ]);
    }
    format!("{}\n\n{}", lines.join("\n"), include_str!("job.sh"))
}

/// A shell function that becomes the job's command.
fn function(name: &str, setup: &Setup, job: &Job) -> String {
    let invocation = setup.invocation(job);
    let cpu_cap = setup.cpu_cap(job).map(|cap| format!("{CPU_CAP}={}", seconds(cap)));
    let variables = invocation.protocol_env.iter().chain(&invocation.env);
    let variables = variables.map(|(name, value)| format!("{name}={value}")).chain(cpu_cap);
    let started = setup.wrapped(&invocation, job);
    // `env` would take a program with `=` in its path for one more variable.
    let shield =
        ["/bin/sh", "-c", "exec \"$@\"", "sh"].into_iter().filter(|_| started[0].contains('='));
    let words = variables.chain(shield.map(str::to_owned)).chain(started.iter().cloned());
    let command = words.map(|word| quote(&word)).collect::<Vec<_>>().join(" ");

    let pid_file = setup.usage_record(job).map(|_| format!("{PID_FILE}=\"$_process\" "));
    let command = pid_file.unwrap_or_default() + &command;
    [
        format!("{name}() {{"),
        format!("    if inherits_all; then set -- {}; else set --; fi", bash_functions()),
        format!("    cd {} && launch \"$@\" {command}", quote_path(&invocation.workdir)),
        "}".to_owned(),
    ]
    .join("\n")
}

/// The assignments that cut a time limit into slices. There are none without a limit.
fn slices(limit: Option<Duration>) -> String {
    let limit = limit.unwrap_or_default();
    let slices = (limit.as_secs_f64().ceil() as u32).min(MOST_TIMEOUT_SLICES);
    format!("_slices={slices} _slice={}", seconds(limit / slices.max(1)))
}

fn seconds(length: Duration) -> String {
    format!("{:.3}", length.as_secs_f64())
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
