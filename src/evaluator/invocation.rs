//! How a job becomes a command and an environment.

use std::fmt;
use std::path::PathBuf;

use super::job::Instance;
use super::{Job, Setup};
use crate::space::Value;
use crate::spec::{CommandLine, Mode, Workdir};
use crate::template::{ARGS, shell};

/// A process to start.
pub struct Invocation {
    /// The program, then its arguments.
    pub(super) words: Vec<String>,
    /// From the problem file.
    pub(super) env: Vec<(String, String)>,
    /// What prosrs itself sets: the `PROSRS_` variables, and those for threads and buffering.
    pub(super) protocol_env: Vec<(String, String)>,
    pub(super) workdir: PathBuf,
    pub(super) is_script: bool,
}

impl Setup {
    pub fn invocation(&self, job: &Job) -> Invocation {
        let value_of = self.placeholders(job);
        let mut words = self.spec.command.words(&self.parameters(job), &value_of);
        let is_script = matches!(self.spec.command, CommandLine::Shell(_));
        if is_script
            && let (Some(shells), [shell, _, script]) = (&self.strict_shells, &mut words[..])
        {
            (*shell, *script) = shells.wrap(script, &self.spec.ok_exit_codes);
        }
        let mut env: Vec<_> = self
            .spec
            .env
            .iter()
            .map(|(name, value)| (name.clone(), value.fill(&value_of)))
            .collect();
        env.extend(self.devices.variables(job.slot));
        let mut protocol_env = vec![("PROSRS_SLOT".to_owned(), job.slot.to_string())];
        if self.spec.mode == Mode::Process {
            let own = ["id", "seed", "dir", "instance"].into_iter().filter(|_| !self.is_prepare);
            protocol_env.extend(own.chain(["point_dir"]).filter_map(|name| {
                let value = self.built_in(name, job)?;
                Some((format!("PROSRS_{}", name.to_uppercase()), value.to_string()))
            }));
            protocol_env.push((
                "PROSRS_PARAMETERS".to_owned(),
                serde_json::json!(self.parameters(job)).to_string(),
            ));
        }
        protocol_env.extend_from_slice(&self.common_env);
        let mut invocation = Invocation {
            words,
            env,
            protocol_env,
            workdir: self.workdir(job).to_owned(),
            is_script,
        };
        // A program's path is relative to the problem file, wherever the program starts.
        let program = self.root.join(&invocation.words[0]);
        if self.spec.workdir == Workdir::Evaluation
            && invocation.words[0].contains('/')
            && program.exists()
        {
            invocation.words[0] =
                program.components().collect::<PathBuf>().to_string_lossy().into_owned();
        }
        invocation
    }

    pub(super) fn placeholders<'a>(&'a self, job: &'a Job) -> impl Fn(&str) -> Value + 'a {
        let parameters = self.arguments(job);
        move |name| match parameters.get(name) {
            Some(value) => value.clone(),
            None if name == ARGS => self.spec.args_format.apply(&parameters),
            None => self.built_in(name, job).unwrap_or(Value::Text(String::new())),
        }
    }

    /// `None` if the job has no such thing.
    pub(super) fn built_in(&self, name: &str, job: &Job) -> Option<Value> {
        let path = |path: &PathBuf| Value::Text(path.to_string_lossy().into_owned());
        Some(match name {
            "id" => Value::Integer(job.id as i64),
            "seed" => Value::Integer(job.seed.into()),
            "slot" => Value::Integer(job.slot as i64),
            "dir" => path(&job.dir),
            "root" => path(&self.root),
            "point_id" => Value::Integer(job.point_id as i64),
            "point_dir" => path(job.point_dir.as_ref()?),
            "instance_id" => Value::Integer(i64::from(job.instance.as_ref()?.index) + 1),
            "instance" => match job.instance.as_ref()? {
                Instance { name, is_file: true, .. } if self.spec.workdir != Workdir::Root => {
                    path(&self.root.join(name))
                }
                // Programs take these for an option, or for a file of options.
                Instance { name, is_file: true, .. } if name.starts_with(['-', '+', '@']) => {
                    Value::Text(format!("./{name}"))
                }
                Instance { name, .. } => Value::Text(name.clone()),
            },
            "bound" => match job.cap.into_iter().chain(self.spec.timeout).min()? {
                whole if whole.subsec_nanos() == 0 => {
                    Value::Integer(whole.as_secs().try_into().ok()?)
                }
                bound => Value::Real(bound.as_nanos() as f64 / 1e9),
            },
            _ => return None,
        })
    }
}

impl Invocation {
    /// The words as they were typed, roughly: enough to spot the files that a command names.
    pub(super) fn typed_words(&self) -> Vec<&str> {
        if self.is_script {
            self.words[2]
                .split_ascii_whitespace()
                .map(|word| word.trim_matches(['"', '\'', ';']))
                .collect()
        } else {
            self.words.iter().map(String::as_str).collect()
        }
    }
}

/// As one would type it in a shell, in the working folder.
impl fmt::Display for Invocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_script && self.env.is_empty() {
            return f.write_str(self.words[2].trim());
        }
        let variables =
            self.env.iter().map(|(name, value)| format!("{name}={}", shell::quote(value)));
        f.write_str(
            &variables
                .chain(self.words.iter().map(|word| shell::quote(word)))
                .collect::<Vec<_>>()
                .join(" "),
        )
    }
}
