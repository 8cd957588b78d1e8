//! An evaluation, put so that a person can repeat or repair it.

use tracing::warn;

use super::steps::unbuffer;
use super::{Cause, Failure, Job, Setup, diagnose, local};
use crate::error::Error;
use crate::spec::Mode;
use crate::template::shell::{quote, quote_path};

impl Setup {
    /// An error that shows a failed job's command, how it ended and the end of its stderr.
    pub fn explain(&self, description: &str, job: &Job, failure: &Failure) -> Error {
        let mut text = format!(
            "{description}\n  command: {}\n  outcome: {}",
            self.invocation(job),
            failure.summary
        );
        if !failure.stderr.is_empty() {
            text += &format!("\n  stderr:  {}", failure.stderr.join("\n           "));
        }
        if failure.cause == Cause::Timeout {
            let job_limit = self.slurm.as_ref().map_or("", |_| ", or the job's --time");
            return Error::run(text).remedy(format!(
                "raise `timeout` under [evaluator]{job_limit}, or narrow the ranges to points that finish in time"
            ));
        }
        let remedy = self.early_stopping.as_ref().and_then(|_| unbuffer::remedy(failure));
        let remedy = remedy
            .or_else(|| diagnose::script_fault(self, job))
            .or_else(|| self.rejection(job, failure)?.remedy)
            .or_else(|| self.propose_reading(job, failure));
        Error::run(text).remedy(remedy.unwrap_or_else(|| {
            "fix the evaluator; `prosrs check` tries it on one point".to_owned()
        }))
    }

    /// A shell command that makes this evaluation from any folder.
    pub fn pasteable(&self, job: &Job) -> String {
        let mut invocation = self.invocation(job);
        if self.may_need_protocol_variables(job) {
            invocation.env.append(&mut invocation.protocol_env);
        }
        let mut command = invocation.to_string();
        let is_compound = command.contains([';', '\n', '&', '|', '#']) && invocation.is_script;
        if is_compound && invocation.env.is_empty() {
            let shell = invocation.words[0].trim_start_matches("/bin/");
            command = format!("{shell} -c {}", quote(&command));
        }
        if self.spec.mode == Mode::Persistent {
            command = format!(
                "printf '%s\\n' {} | {command}",
                quote(local::worker_request(self, job).trim_end())
            );
        }
        let is_here = std::env::current_dir().is_ok_and(|here| here == invocation.workdir);
        if is_here {
            command
        } else {
            format!("(cd {} && {command})", quote_path(&invocation.workdir))
        }
    }

    /// Names the parameters that the evaluator shows no sign of receiving.
    pub fn warn_of_unused_parameters(&self) {
        let job = self.sample_job();
        if self.mentions_protocol_variables(&job) {
            return;
        }
        for name in self.unplaced_parameters(&job) {
            warn!(
                "no placeholder {{{name}}} is used, so the evaluator gets `{name}` only if it reads PROSRS_PARAMETERS"
            );
        }
    }

    /// They are long, so they are shown only if the command gets no parameter in another way, or
    /// it mentions them.
    fn may_need_protocol_variables(&self, job: &Job) -> bool {
        self.unplaced_parameters(job).len() == self.parameters(job).len()
            || self.mentions_protocol_variables(job)
    }

    /// The parameters that are in no placeholder, and in no worker's request.
    fn unplaced_parameters(&self, job: &Job) -> Vec<&str> {
        let is_placed = |name: &str| {
            let mut texts = self.spec.command.texts().chain(self.spec.env.values());
            self.spec.mode == Mode::Persistent
                || self.spec.command.has_args(&self.space)
                || texts.any(|text| text.uses(name))
                || self.input_files.iter().any(|file| file.uses(name))
        };
        self.parameters(job).into_keys().filter(|name| !is_placed(name)).collect()
    }

    /// In the command itself, or in a script that it names.
    fn mentions_protocol_variables(&self, job: &Job) -> bool {
        self.sources(job).contains("PROSRS_")
    }
}
