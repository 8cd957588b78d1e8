//! An evaluation, put so that a person can repeat or repair it.

use super::steps::unbuffer;
use super::{Cause, Failure, Job, Setup, diagnose, local};
use crate::error::Error;
use crate::search::{Answer, Search};
use crate::spec::Mode;
use crate::store::RunFolder;
use crate::template::shell::{quote, quote_path};

impl Setup {
    /// An error that shows a failed job's command, how it ended and the end of its stderr.
    pub fn explain(&self, description: &str, job: &Job, failure: &Failure) -> Error {
        if let Some(it) = self.failed_preparation(job, failure) {
            return it.setup.explain(description, &it.job, failure);
        }
        let mut text = format!(
            "{description}\n  command: {}\n  outcome: {}",
            self.invocation(job),
            failure.summary
        );
        if !failure.stderr.is_empty() {
            text += &format!("\n  stderr:  {}", failure.stderr.join("\n           "));
        }
        if failure.cause == Cause::Timeout {
            let key = if self.is_prepare { "prepare_timeout" } else { "timeout" };
            let job_limit = self.slurm.as_ref().map_or("", |_| ", or the job's --time");
            return Error::run(text).remedy(format!(
                "raise `{key}` under [evaluator]{job_limit}, or narrow the ranges to points that finish in time"
            ));
        }
        let remedy = self.early_stopping.as_ref().and_then(|_| unbuffer::remedy(failure));
        let remedy = remedy
            .or_else(|| diagnose::script_fault(self, job))
            .or_else(|| self.rejection(job, failure)?.remedy)
            .or_else(|| self.propose_reading(job, failure));
        Error::run(text).remedy(remedy.unwrap_or_else(|| {
            let other_way = self.exit_code_remedy(failure).unwrap_or_default();
            format!("fix the evaluator; `prosrs check` tries it on one point{other_way}")
        }))
    }

    /// Solvers tell what they have found by their exit status. 1 and 2 are the usual ones of
    /// errors, and those from 124 on belong to shells and launchers.
    fn exit_code_remedy(&self, failure: &Failure) -> Option<String> {
        let code = failure.exit_code.filter(|code| matches!(code, 0 | 3..124))?;
        let mut codes = self.spec.ok_exit_codes.clone();
        codes.push(code as u8);
        // A SAT solver that gives one of these also gives the other.
        codes.extend([10, 20].into_iter().filter(|_| matches!(code, 10 | 20)));
        codes.sort_unstable();
        codes.dedup();
        Some(format!(
            ". If exit status {code} is no failure, set ok_exit_codes = {codes:?} under [evaluator]"
        ))
    }

    /// A command to paste that evaluates an answer again, on an instance where it has worked.
    /// `None` for an imported point that needs a folder of its own.
    pub fn command_for(
        &self,
        answer: &Answer,
        search: &Search,
        folder: &RunFolder,
    ) -> Option<String> {
        let first = search.optimizer().trial(answer.id)?;
        let history = self.instances.iter().flat_map(|_| search.optimizer().history().iter());
        let mut successes = history.filter(|it| it.measurement.objective().is_some());
        let trial =
            successes.find(|it| it.trial.point == first.point).map_or(first, |it| &it.trial);
        let job = Job { cap: None, ..Job::new(trial, search, folder) };
        let command = self.pasteable(&job);
        (job.dir.exists() || !command.contains(&*job.dir.to_string_lossy())).then_some(command)
    }

    /// A shell command that makes this evaluation from any folder, and prepares its point if need be.
    pub fn pasteable(&self, job: &Job) -> String {
        let prepare = self.due_preparation(job).map(|it| it.setup.pasteable_alone(&it.job));
        let steps = Vec::from_iter(prepare.into_iter().chain([self.pasteable_alone(job)]));
        let command = steps.join(" && ");
        match &job.point_dir {
            Some(dir)
                if !dir.exists()
                    && command
                        .contains(&*dir.file_name().unwrap_or_default().to_string_lossy()) =>
            {
                format!("mkdir -p {} && {command}", quote_path(dir))
            }
            _ => command,
        }
    }

    fn pasteable_alone(&self, job: &Job) -> String {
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
}
