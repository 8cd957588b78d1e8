//! What a user is told of settings and output that are valid, but unlikely to be what was meant.

use tracing::warn;

use super::output::Earlier;
use super::resources::{self, THREAD_VARIABLES};
use super::{Job, Setup};
use crate::readout::{Found, Resource};
use crate::space::Value;
use crate::spec::Workdir;
use crate::template::Template;

impl Setup {
    /// Whether this is the first time that `topic` comes up.
    pub(super) fn is_news(&self, topic: &str) -> bool {
        self.warned.borrow_mut().insert(topic.to_owned())
    }

    pub(super) fn warn_once(&self, topic: &str, warning: &str) {
        if self.is_news(topic) {
            warn!("{warning}");
        }
    }

    /// Suggests `threads`, if concurrent evaluators could each start a thread for every core.
    pub fn threads_hint(&self, concurrency: usize) -> Option<String> {
        let is_set =
            |name: &&str| self.spec.env.contains_key(*name) || std::env::var_os(name).is_some();
        let is_limited = self.spec.threads.is_some() || THREAD_VARIABLES.iter().any(is_set);
        let cores = resources::cores();
        (concurrency > 1 && cores > 1 && self.slurm.is_none() && !is_limited).then(|| {
            format!(
                "with NumPy, PyTorch or OpenMP, {concurrency} evaluators at once would each start {cores} threads: \
                 threads = \"auto\" under [evaluator] shares the cores among them"
            )
        })
    }

    /// Warns of settings that are valid but are unlikely to do what was meant.
    pub fn warn_of_hazards(&self, concurrency: usize) {
        let is_private = |file: &Template| {
            let in_own_folder = self.spec.workdir == Workdir::Evaluation && !file.uses("root") && {
                let path = file.fill(|_| Value::Integer(0));
                !path.starts_with(['/']) && !path.starts_with("..")
            };
            in_own_folder || ["dir", "id", "seed", "slot"].iter().any(|name| file.uses(name))
        };
        if concurrency > 1 && !self.files().all(is_private) {
            warn!(
                "concurrent evaluators would share one result file and read each other's results: put {{dir}} or {{id}} in \
                 `file`, or set workdir = \"evaluation\" or max_concurrent = 1"
            );
        }
        if concurrency > 1 && self.slurm.is_none() && self.objective.measures(Resource::WallTime) {
            warn!(
                "{concurrency} concurrent evaluations may disturb each other's wall time: set \
                 max_concurrent = 1, or measure \"cpu_time\""
            );
        }
        for setup in [self].into_iter().chain(self.prepare.as_deref()) {
            for warning in [setup.spec.command.warnings(&self.space), setup.misreadings()].concat()
            {
                warn!("{warning}");
            }
        }
        self.warn_of_unused_instance();
        self.input_files.iter().for_each(|file| file.warn_of_overflow(&self.space));
    }

    /// Warns if a number is followed by another unit than in an earlier evaluation.
    pub(super) fn watch_units(&self, results: &[Found], metrics: &[Option<Found>]) {
        let all = results.iter().map(Some).chain(metrics.iter().map(Option::as_ref));
        for (quantity, found) in self.objective.labels().zip(all) {
            if let Some(warning) = found.and_then(|it| self.unit_watch.note(&quantity, it)) {
                warn!("{warning}");
            }
        }
    }

    /// Warns if a regex has captured several numbers, and the one that is read may be the wrong one.
    pub(super) fn warn_of_groups(&self, quantity: &str, found: &Found) {
        if let (true, Ok(number)) = (found.is_in_doubt, &found.number) {
            let warning = format!(
                r"{quantity} is read from the first group of its regex, the {number} in `{}`: name the group that you mean, as in (?<value>\S+)",
                found.text
            );
            self.warn_once(&format!("groups of {quantity}"), &warning);
        }
    }

    /// Warns if a script may have resumed from its checkpoint, and its earlier epochs are not all read.
    pub(super) fn warn_of_earlier_attempts(&self, job: &Job, earlier: &Earlier) {
        if let Some(doubt) = earlier.doubt {
            let warning = format!(
                "if evaluation {} has resumed from a checkpoint, epochs of its earlier attempt are left out, since {doubt}",
                job.id
            );
            self.warn_once(doubt, &warning);
        }
    }

    /// Warns of each number so far that was followed by a unit, and read without it.
    pub fn warn_of_unread_units(&self) {
        self.unit_watch.unread().iter().for_each(|warning| warn!("{warning}"));
    }
}
