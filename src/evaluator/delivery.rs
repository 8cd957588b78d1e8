//! Whether an evaluator is given its parameters and its instance, as far as its text shows.

use tracing::warn;

use super::{Job, Setup};
use crate::spec::Mode;

impl Setup {
    /// Names the parameters that the evaluator shows no sign of receiving.
    pub fn warn_of_unused_parameters(&self) {
        let job = self.sample_job();
        let mut setups = [self].into_iter().chain(self.prepare.as_deref());
        if setups.any(|setup| setup.mentions_protocol_variables(&job)) {
            return;
        }
        for name in self.unplaced_parameters(&job) {
            warn!(
                "no placeholder {{{name}}} is used, so the evaluator gets `{name}` only if it reads PROSRS_PARAMETERS"
            );
        }
    }

    /// Warns if the evaluator shows no sign of telling one instance from another.
    pub(super) fn warn_of_unused_instance(&self) {
        let Some(instances) = &self.instances else { return };
        let sources = self.sources(&self.sample_job());
        if self.spec.mode == Mode::Persistent {
            let is_read =
                sources.contains("instance") || instances.are_counted() && sources.contains("seed");
            if !is_read {
                warn!(
                    "the worker does not seem to read \"instance\" from its requests, so every instance may be the same to it"
                );
            }
            return;
        }
        let is_used = |name: &str| {
            let variable = format!("PROSRS_{}", name.to_uppercase());
            self.places(name) && self.space.index_of(name).is_none()
                || sources.contains(&variable)
                || self.input_files.iter().any(|file| file.mentions(&variable))
        };
        if !(is_used("instance")
            || is_used("instance_id")
            || instances.are_counted() && is_used("seed"))
        {
            warn!(
                "no placeholder {{instance}} is used, so the evaluator gets the instance only if it reads PROSRS_INSTANCE"
            );
        }
    }

    /// Whether the command, a variable or a template has this placeholder.
    fn places(&self, name: &str) -> bool {
        self.spec.command.texts().chain(self.spec.env.values()).any(|text| text.uses(name))
            || self.input_files.iter().any(|file| file.uses(name))
    }

    /// The variables are long, so they are shown only if the command mentions them, or has no other
    /// way to the parameters, to its instance or to what was prepared.
    pub(super) fn may_need_protocol_variables(&self, job: &Job) -> bool {
        let lacks_instance =
            job.instance.is_some() && !self.places("instance") && !self.places("instance_id");
        let lacks_folder = (self.prepare.is_some() || self.is_prepare) && !self.places("point_dir");
        self.unplaced_parameters(job).len() == self.parameters(job).len()
            || self.spec.mode == Mode::Process && (lacks_instance || lacks_folder)
            || self.mentions_protocol_variables(job)
    }

    /// The parameters that are in no placeholder, and in no worker's request.
    fn unplaced_parameters(&self, job: &Job) -> Vec<&str> {
        let is_placed = |name: &str| {
            self.spec.mode == Mode::Persistent
                || self.spec.command.has_args(&self.space)
                || self.places(name)
                || self
                    .prepare
                    .as_ref()
                    .is_some_and(|it| !it.unplaced_parameters(job).contains(&name))
        };
        self.parameters(job).into_keys().filter(|name| !is_placed(name)).collect()
    }

    /// In the command itself, or in a script that it names.
    fn mentions_protocol_variables(&self, job: &Job) -> bool {
        self.sources(job).contains("PROSRS_")
    }
}
