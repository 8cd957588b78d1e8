//! The `[slurm]` table. The doc comments on its keys are the JSON Schema's descriptions.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::file::TimeSpan;
use super::invalid::Invalid;
use super::{EvaluatorSpec, Mode};

const DEFAULT_POLL_INTERVAL: Duration = Duration::from_secs(1);
const SHORTEST_POLL_INTERVAL: Duration = Duration::from_millis(100);
/// As long as NFS caches a folder's attributes by default.
const DEFAULT_FILE_WAIT: Duration = Duration::from_secs(60);

/// The options of `sbatch` that would hide a job or its fate: long name, letter, and what to do instead.
const RESERVED_OPTIONS: [(&str, Option<char>, &str); 8] = [
    (
        "array",
        Some('a'),
        "every evaluation is a job of its own; set `max_concurrent` under [run] for how many at once",
    ),
    ("chdir", Some('D'), "set `workdir` under [evaluator], or start the command with `cd`"),
    ("clusters", Some('M'), "export SLURM_CLUSTERS instead, which squeue and scancel follow too"),
    ("error", Some('e'), "leave it out; the command's stderr is kept in {dir}/stderr"),
    ("output", Some('o'), "leave it out; the command's stdout is kept in {dir}/stdout"),
    ("test-only", None, "leave it out; `prosrs check` has Slurm test the options"),
    ("wait", Some('W'), "leave it out; prosrs waits for the jobs itself"),
    ("wrap", None, "put the command in `command` under [evaluator]"),
];

/// With this table, every evaluation is a Slurm job. The nodes must share the run's file system.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, [slurm]")]
pub struct SlurmTable {
    /// Arguments for `sbatch`, passed as they are, such as ["--partition=gpu", "--time=1:00:00"].
    #[serde(default)]
    pub options: Vec<String>,
    /// What becomes of the jobs when a signal stops prosrs: "leave" (the default) or "cancel".
    #[serde(default)]
    pub on_stop: OnStop,
    /// The shortest time between two calls of `squeue`. Default: "1s".
    poll_interval: Option<TimeSpan>,
    /// How long the files of a job that has ended may take to appear. Default: "60s".
    file_wait: Option<TimeSpan>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum OnStop {
    #[default]
    Leave,
    Cancel,
}

impl SlurmTable {
    pub fn poll_interval(&self) -> Duration {
        self.poll_interval.map_or(DEFAULT_POLL_INTERVAL, |interval| interval.0)
    }

    pub fn file_wait(&self) -> Duration {
        self.file_wait.map_or(DEFAULT_FILE_WAIT, |wait| wait.0)
    }

    /// For a command after which nothing would collect the jobs.
    pub fn cancel_on_stop(&mut self) {
        self.on_stop = OnStop::Cancel;
    }

    pub(super) fn validate(&self, evaluator: Option<&EvaluatorSpec>) -> Result<(), Invalid> {
        let Some(evaluator) = evaluator else {
            return Err(Invalid::new(&["slurm"], "[slurm] has no command to run")
                .remedy("add an [evaluator] table with a `command`"));
        };
        if !evaluator.gpus.is_empty() {
            return Err(Invalid::new(
                &["evaluator", "gpus"],
                "`gpus` cannot be used with [slurm], which assigns the devices",
            )
            .remedy("ask Slurm for them, with options = [\"--gpus=1\"] under [slurm]"));
        }
        if evaluator.mode == Mode::Persistent {
            return Err(Invalid::new(&["evaluator", "mode"], "persistent workers cannot be used with [slurm], where each evaluation is a job")
                .remedy("remove `mode`; or remove [slurm] and run prosrs inside one job, with `srun` before the command"));
        }
        if self.poll_interval() < SHORTEST_POLL_INTERVAL {
            return Err(Invalid::new(
                &["slurm", "poll_interval"],
                "`poll_interval` would flood Slurm's controller",
            )
            .remedy("use \"0.1s\" or longer"));
        }
        self.options.iter().enumerate().try_for_each(|(index, option)| {
            let invalid =
                |fault: String| Invalid::new(&["slurm", "options", &index.to_string()], fault);
            if option.contains('\0') {
                return Err(invalid("the option holds a NUL character".to_owned())
                    .remedy("remove the \\u0000"));
            }
            if index == 0 && !option.starts_with('-') {
                return Err(invalid(format!("`{option}` is not an option of sbatch")).remedy(
                    "write each as on sbatch's command line, such as \"--partition=gpu\"",
                ));
            }
            match RESERVED_OPTIONS.iter().find(|(name, letter, _)| spells(option, name, *letter)) {
                Some((name, _, remedy)) => {
                    Err(invalid(format!("sbatch's --{name} cannot be used with prosrs"))
                        .remedy(*remedy))
                }
                None => Ok(()),
            }
        })
    }
}

/// `sbatch` also takes the beginning of a long name, and a value joined to a letter.
fn spells(option: &str, name: &str, letter: Option<char>) -> bool {
    match option.strip_prefix("--") {
        Some(long) => long
            .split(['=', ' '])
            .next()
            .is_some_and(|typed| typed.len() >= 2 && name.starts_with(typed)),
        None => option
            .strip_prefix('-')
            .zip(letter)
            .is_some_and(|(short, letter)| short.starts_with(letter)),
    }
}
