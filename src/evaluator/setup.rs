//! What all evaluations of a problem share, and the folder of files that each begins with.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use indexmap::IndexMap;
use tracing::warn;

use super::cutoff::Cutoff;
use super::devices::Devices;
use super::input_file::InputFile;
use super::invocation::Invocation;
use super::meter::{Wanted, wrapper};
use super::pipefail::StrictShells;
use super::resources::{self, THREAD_VARIABLES};
use super::steps::unbuffer;
use super::{Cause, Failure, Job};
use crate::error::{Error, Result};
use crate::measurement::Measurement;
use crate::optimizer::RawTrial;
use crate::readout::{Resource, UnitWatch};
use crate::space::{Point, Space, Value};
use crate::spec::{
    EarlyStopping, EvaluatorSpec, InstanceSpec, Mode, Objective, Problem, SlurmTable, Stream,
    Threads, Workdir,
};
use crate::template::Template;

pub struct Setup {
    /// The problem's name.
    pub(super) name: String,
    pub(super) spec: EvaluatorSpec,
    /// That of `prepare`, and whether this is one.
    pub(super) prepare: Option<Box<Self>>,
    pub(super) is_prepare: bool,
    expects_timeouts: bool,
    pub(super) slurm: Option<SlurmTable>,
    pub(super) objective: Objective,
    pub(super) early_stopping: Option<EarlyStopping>,
    pub(super) instances: Option<InstanceSpec>,
    /// The problem file's folder, as an absolute path.
    pub(super) root: PathBuf,
    pub(super) space: Space,
    pub(super) unit_watch: UnitWatch,
    pub(super) cutoff: Cutoff,
    /// The path of prosrs itself, if it is to wrap each command and measure it.
    wrapper: Option<PathBuf>,
    pub(super) input_files: Vec<InputFile>,
    pub(super) devices: Devices,
    /// For a string command with `pipefail`.
    pub(super) strict_shells: Option<StrictShells>,
    /// What [`Self::settle_environment`] gives every evaluator.
    pub(super) common_env: Vec<(String, String)>,
    /// The topics that have been warned of, since every evaluation would say the same.
    pub(super) warned: RefCell<HashSet<String>>,
}

impl Setup {
    pub fn new(problem: &Problem) -> Result<Self> {
        let spec = problem.require_evaluator()?.clone();
        let root = Path::new(".").join(problem.folder()).canonicalize().map_err(|cause| {
            Error::unreadable(problem.folder(), &cause)
                .remedy("say where the problem file is now, with --config")
        })?;
        let input_files = spec
            .templates
            .iter()
            .map(|(output, path)| InputFile::load(&root.join(path), output, problem))
            .collect::<Result<_>>()?;
        let is_wrapped = spec.mode == Mode::Process && problem.objective.measures_anything();
        let wrapper = is_wrapped.then(std::env::current_exe).transpose().map_err(|cause| {
            Error::run(format!("prosrs cannot find itself, which `source` needs: {cause}"))
        })?;
        let given = |variable: &str| match spec.env.get(variable) {
            // With a placeholder, the user shares the devices out.
            Some(list) => list.placeholders().next().is_none().then(|| list.to_string()),
            None => std::env::var(variable).ok(),
        };
        let devices = Devices::new(&spec.gpus, given).map_err(|it| it.in_file(&problem.path))?;
        Ok(Self {
            devices,
            strict_shells: spec.pipefail.then(StrictShells::find).transpose()?,
            common_env: Vec::new(),
            warned: RefCell::default(),
            early_stopping: problem.early_stopping.clone(),
            // Over instances, the optimizer gives each job its cap.
            cutoff: Cutoff::new(spec.timeout_factor.filter(|_| problem.instances.is_none())),
            prepare: Self::of_prepare(problem)?,
            is_prepare: false,
            expects_timeouts: problem.expects_timeouts(),
            wrapper,
            instances: problem.instances.clone(),
            name: problem.name.clone(),
            slurm: problem.slurm.clone(),
            spec,
            objective: problem.objective.clone(),
            root,
            space: problem.space.clone(),
            unit_watch: UnitWatch::default(),
            input_files,
        })
    }

    /// Works out the variables that all evaluators get, when so many run at once. A Slurm job has
    /// cores of its own, so there are none to share.
    pub(super) fn settle_environment(&mut self, concurrency: usize) {
        self.prepare.iter_mut().for_each(|prepare| prepare.settle_environment(concurrency));
        let threads = self.spec.threads.and_then(|threads| match threads {
            Threads::Exactly(count) => Some(count.get()),
            Threads::Shared(_) if self.slurm.is_some() => None,
            Threads::Shared(_) => Some((resources::cores() / concurrency.max(1)).max(1)),
        });
        if let Some(threads) = threads {
            self.common_env
                .extend(THREAD_VARIABLES.map(|name| (name.to_owned(), threads.to_string())));
        }
        if concurrency > 1 && self.slurm.is_none() {
            self.common_env.extend(resources::unbound_ranks(&self.sources(&self.sample_job())));
        }
        if self.early_stopping.is_some() && self.spec.mode == Mode::Process {
            self.common_env.extend(unbuffer::variables(&self.spec));
        }
    }

    /// The flags with which `prosrs tell` records `measurement`.
    pub fn tell_flags(&self, measurement: &Measurement) -> String {
        let criteria = &self.objective.criteria;
        let objectives =
            criteria.objective_names().zip(measurement.objectives()).map(|(name, value)| {
                if criteria.has_several_objectives() {
                    format!("--objective={name}={value}")
                } else {
                    format!("--objective={value}")
                }
            });
        let failed = measurement.objective().is_none().then(|| "--failed".to_owned());
        let metrics =
            measurement.metrics.iter().map(|(name, value)| format!("--metric={name}={value}"));
        Vec::from_iter(objectives.chain(failed).chain(metrics)).join(" ")
    }

    pub fn parameters(&self, job: &Job) -> IndexMap<&str, Value> {
        self.space.inputs(&job.point)
    }

    /// The words to start: the invocation's own, after those of the wrapper if there is one.
    pub(super) fn wrapped(&self, invocation: &Invocation, job: &Job) -> Vec<String> {
        let wanted = Wanted::by(&self.objective);
        let wrapper = self.wrapper.iter().flat_map(|it| wrapper::words(it, &job.dir, wanted));
        wrapper.chain(invocation.words.iter().cloned()).collect()
    }

    /// Where the wrapper leaves what it has measured, if there is one.
    pub(super) fn usage_record(&self, job: &Job) -> Option<PathBuf> {
        self.wrapper.as_ref().map(|_| wrapper::record(&job.dir))
    }

    /// Notes a result of this run, which may move the limit of `timeout_factor`.
    pub fn note_result(&self, trial: &RawTrial, measurement: &Measurement) {
        self.cutoff.note(trial, measurement, &self.objective.criteria);
    }

    /// The evaluations that `timeout_factor` cut short by a pace that repeats have since corrected.
    pub fn take_premature_timeouts(&self) -> Vec<u64> {
        self.cutoff.take_premature()
    }

    /// Exempts a point from `timeout_factor`.
    pub fn spare(&self, point: &Point) {
        self.cutoff.spare(point);
    }

    /// Whether a failure only says that the point is slow, where that counts as a result.
    pub fn is_slowness(&self, failure: &Failure) -> bool {
        failure.cause == Cause::Timeout && !failure.is_unprepared && self.expects_timeouts
    }

    /// The job's cap, if that is on CPU time and not on wall time.
    pub(super) fn cpu_cap(&self, job: &Job) -> Option<Duration> {
        job.cap.filter(|_| self.objective.minimizes(Resource::CpuTime))
    }

    /// Whether a job that has failed this many times has a retry left, of which it then warns.
    pub(super) fn tries_again(&self, job: &Job, attempts: u32, failure: &Failure) -> bool {
        let has_retry = attempts <= self.spec.retries
            && failure.cause != Cause::Stopped
            && !self.is_slowness(failure);
        if has_retry {
            warn!("evaluation {} will be tried again: {}", job.id, failure.message());
        }
        has_retry
    }

    pub fn result_files(&self, job: &Job) -> impl Iterator<Item = PathBuf> {
        self.files().map(|path| self.result_file(path, job))
    }

    /// The files that results or steps are read from.
    pub(super) fn files(&self) -> impl Iterator<Item = &Template> {
        let steps = self.early_stopping.iter().filter_map(|spec| spec.curve.file());
        self.objective.files().chain(steps)
    }

    pub(super) fn result_file(&self, path: &Template, job: &Job) -> PathBuf {
        self.workdir(job).join(path.fill(self.placeholders(job)))
    }

    /// Readies the job's folder for an attempt. What earlier attempts left there is kept, so that a
    /// script can pick up its own checkpoint, but their output and results are moved aside.
    pub(super) fn ready_folder(&self, job: &Job) -> Result<()> {
        let is_fresh = match fs::create_dir(&job.dir) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => false,
            Err(_) => fs::create_dir_all(&job.dir)
                .map(|()| true)
                .map_err(|cause| Error::io("create", &job.dir, &cause))?,
            Ok(()) => true,
        };
        if let Some(dir) = &job.point_dir {
            fs::create_dir_all(dir).map_err(|cause| Error::io("create", dir, &cause))?;
        }
        let streams =
            Stream::BOTH.iter().filter(|_| !is_fresh).map(|stream| job.dir.join(stream.name()));
        for stale in streams.chain(self.result_files(job)).chain(self.usage_record(job)) {
            move_aside(&stale, &job.dir)
                .map_err(|cause| Error::io("move aside", &stale, &cause))?;
        }
        self.input_files.iter().try_for_each(|file| file.write(&job.dir, self.placeholders(job)))
    }

    pub(super) fn workdir<'a>(&'a self, job: &'a Job) -> &'a Path {
        match self.spec.workdir {
            Workdir::Root => &self.root,
            Workdir::Evaluation => &job.dir,
        }
    }

    /// The parameters as the command is given them.
    pub(super) fn arguments(&self, job: &Job) -> IndexMap<&str, Value> {
        self.spec.value_style.unwrap_or_default().inputs(&self.space, &job.point)
    }
}

/// Moves a regular file into `dir`, under its own name and the first free number.
fn move_aside(file: &Path, dir: &Path) -> io::Result<()> {
    let Some(name) = file.file_name().filter(|_| file.is_file()) else { return Ok(()) };
    let mut names =
        (1..).map(|number: u32| dir.join(name).with_added_extension(number.to_string()));
    let target = names.find(|target| !target.exists()).unwrap_or_default();
    match fs::rename(file, &target) {
        Err(cause) if cause.kind() == ErrorKind::CrossesDevices => {
            fs::copy(file, &target).and_then(|_| fs::remove_file(file))
        }
        // A concurrent evaluation that shares the file has moved it already.
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        result => result,
    }
}
