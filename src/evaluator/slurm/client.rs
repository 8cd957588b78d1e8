//! Slurm's own commands, through which all talk with the cluster goes.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use tokio::process::Command;

use super::listing::Listing;
use super::submission::Submission;
use crate::error::{Error, Result};
use crate::template::shell::quote_path;
use crate::text::duration;
use crate::text::phrase::one_line;

/// Slurm's commands give up on their own well before this.
const LONGEST_CALL: Duration = Duration::from_secs(300);
/// These say which cluster to talk to. Inside a job, the other `SLURM_` variables describe that job.
const CLUSTER_VARIABLES: [&str; 4] =
    ["SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT"];
const ALLOCATION_PREFIXES: [&str; 11] = [
    "SLURM_",
    "SLURMD_",
    "SRUN_",
    "SBATCH_MEM_BIND",
    "PMI_",
    "PMIX_",
    "CUDA_VISIBLE_DEVICES",
    "ROCR_VISIBLE_DEVICES",
    "HIP_VISIBLE_DEVICES",
    "GPU_DEVICE_ORDINAL",
    "ZE_AFFINITY_MASK",
];

pub fn require_commands() -> Result<()> {
    let path = env::var_os("PATH").unwrap_or_default();
    let is_missing =
        |program: &&str| !env::split_paths(&path).any(|folder| folder.join(program).is_file());
    match ["sbatch", "squeue", "scancel"].into_iter().find(is_missing) {
        Some(program) => Err(Error::run(format!("Slurm's `{program}` is not on the PATH")).remedy(
            "run prosrs on the cluster's login node, or remove [slurm] to evaluate on this machine",
        )),
        None => Ok(()),
    }
}

/// Submits jobs with the user's options.
pub struct Sbatch {
    pub options: Vec<String>,
    /// What paths in the options are relative to.
    pub root: PathBuf,
}

impl Sbatch {
    /// Of two settings the later wins, so the user's options may rename the job but not move it.
    pub fn submit(&self, name: &str, submission: &Submission) -> Command {
        let mut sbatch =
            self.command(name, &format!("exec /bin/sh {}", quote_path(&submission.script())));
        let log = literal_pattern(&submission.log());
        sbatch.args(["--parsable", "--open-mode=truncate", "--output", &log, "--error", &log]);
        sbatch.arg("--chdir").arg(submission.folder());
        sbatch
    }

    /// Submits nothing. Gives Slurm's estimate of when a job would start, or its objection.
    pub async fn test(&self) -> Result<String, String> {
        let mut sbatch = self.command("prosrs-check", "true");
        sbatch.arg("--test-only");
        call(sbatch).await.map(|(_, estimate)| estimate)
    }

    fn command(&self, name: &str, script: &str) -> Command {
        let mut sbatch = command("sbatch");
        sbatch
            .current_dir(&self.root)
            .args(["--wrap", script, "--job-name", name])
            .args(&self.options);
        sbatch
    }
}

/// All of the user's jobs that Slurm remembers. Asking for ids would fail once it forgets one.
pub async fn squeue() -> Result<Listing, String> {
    let mut squeue = command("squeue");
    squeue.args(["--noheader", "--me", "--all", "--states=all", "--format", Listing::FORMAT]);
    call(squeue).await.map(|(text, _)| Listing::parse(&text))
}

pub async fn scancel(ids: &[&str]) -> Result<(), String> {
    let mut scancel = command("scancel");
    scancel.args(ids);
    call(scancel).await.map(drop)
}

fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    let is_in_job = env::var_os("SLURM_JOB_ID").is_some();
    for (name, _) in env::vars_os().filter(|(name, _)| is_harmful(name, is_in_job)) {
        command.env_remove(name);
    }
    // Only sbatch reads this one, and the jobs must be looked for where they are sent.
    command.envs(env::var_os("SBATCH_CLUSTERS").map(|clusters| ("SLURM_CLUSTERS", clusters)));
    // In a group of its own, it is not cut off by a Ctrl-C that is meant for prosrs.
    command.stdin(Stdio::null()).process_group(0).kill_on_drop(true);
    command
}

/// Whether a variable could hide jobs, change what a submission is, or leak an outer job into it.
fn is_harmful(name: &OsStr, is_in_job: bool) -> bool {
    let name = name.to_string_lossy();
    let starts_with_any =
        |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    let is_of_allocation =
        starts_with_any(&ALLOCATION_PREFIXES) && !CLUSTER_VARIABLES.contains(&&*name);
    starts_with_any(&["SQUEUE_", "SCANCEL_"])
        || ["SBATCH_ARRAY_INX", "SBATCH_WAIT"].contains(&&*name)
        || is_in_job && is_of_allocation
}

/// The command's stdout and stderr, or why it failed.
async fn call(mut command: Command) -> Result<(String, String), String> {
    let program = command.as_std().get_program().display().to_string();
    let output = tokio::time::timeout(LONGEST_CALL, command.output())
        .await
        .map_err(|_| {
            format!("{program} gave no answer in {}", duration::display(LONGEST_CALL.as_secs_f64()))
        })?
        .map_err(|cause| format!("cannot start {program}: {cause}"))?;
    let stderr = one_line(&String::from_utf8_lossy(&output.stderr), 500);
    match output.status.success() {
        true => Ok((String::from_utf8_lossy(&output.stdout).into_owned(), stderr)),
        false if stderr.is_empty() => Err(format!("{program} ended with {}", output.status)),
        false => Err(stderr),
    }
}

/// In Slurm's file name patterns `%` begins a symbol, unless there is a backslash anywhere.
fn literal_pattern(path: &Path) -> String {
    let path = path.to_string_lossy();
    if path.contains('\\') { path.replace('\\', r"\\") } else { path.replace('%', "%%") }
}
