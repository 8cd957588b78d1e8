//! How a point becomes a command, an environment and a folder of files.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fmt;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use tracing::warn;

use super::cutoff::Cutoff;
use super::devices::Devices;
use super::input_file::InputFile;
use super::meter::{Wanted, wrapper};
use super::pipefail::StrictShells;
use super::resources::{self, THREAD_VARIABLES};
use super::steps::unbuffer;
use super::{Cause, Failure};
use crate::error::{Error, Result};
use crate::measurement::Measurement;
use crate::optimizer::RawTrial;
use crate::readout::UnitWatch;
use crate::search::{Answer, Search};
use crate::space::{Point, Space, Value};
use crate::spec::{
    CommandLine, EarlyStopping, EvaluatorSpec, Mode, Objective, Problem, SlurmTable, Stream,
    Threads, Workdir,
};
use crate::store::RunFolder;
use crate::template::{ARGS, Template, shell};

/// One evaluation to make.
pub struct Job {
    pub id: u64,
    pub seed: u32,
    pub slot: usize,
    pub point: Point,
    /// Its own folder, as an absolute path.
    pub dir: PathBuf,
    pub instance: Option<Instance>,
}

/// What a job runs on, in a problem with instances.
#[derive(Clone)]
pub struct Instance {
    /// As the log has it.
    pub name: String,
}

pub struct Setup {
    /// The problem's name.
    pub(super) name: String,
    pub(super) spec: EvaluatorSpec,
    pub(super) slurm: Option<SlurmTable>,
    pub(super) objective: Objective,
    pub(super) early_stopping: Option<EarlyStopping>,
    /// The problem file's folder, as an absolute path.
    pub(super) root: PathBuf,
    pub(super) space: Space,
    pub(super) unit_watch: UnitWatch,
    pub(super) cutoff: Cutoff,
    /// The path of prosrs itself, if it is to wrap each command and measure it.
    wrapper: Option<PathBuf>,
    pub(super) input_files: Vec<InputFile>,
    devices: Devices,
    /// For a string command with `pipefail`.
    strict_shells: Option<StrictShells>,
    /// What [`Self::settle_environment`] gives every evaluator.
    common_env: Vec<(String, String)>,
    /// The topics that have been warned of, since every evaluation would say the same.
    pub(super) warned: RefCell<HashSet<String>>,
}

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

impl Job {
    /// The pool gives it its slot.
    pub fn new(trial: &RawTrial, search: &Search, folder: &RunFolder) -> Self {
        let name = search.problem().instance_of(trial);
        Self {
            id: trial.id,
            seed: search.seed_of(trial.id),
            slot: 0,
            point: trial.point.clone(),
            dir: folder.evaluation(trial.id),
            instance: name.map(|name| Instance { name: name.to_owned() }),
        }
    }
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
            .map(|(output, path)| InputFile::load(&root.join(path), output, &problem.space))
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
            cutoff: Cutoff::new(spec.timeout_factor),
            wrapper,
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

    /// A command to paste that evaluates an answer again. `None` for an imported point that needs
    /// a folder of its own.
    pub fn command_for(
        &self,
        answer: &Answer,
        search: &Search,
        folder: &RunFolder,
    ) -> Option<String> {
        let job = Job::new(search.optimizer().trial(answer.id)?, search, folder);
        let command = self.pasteable(&job);
        (job.dir.exists() || !command.contains(&*job.dir.to_string_lossy())).then_some(command)
    }

    pub fn parameters(&self, job: &Job) -> IndexMap<&str, Value> {
        self.space.inputs(&job.point)
    }

    pub fn invocation(&self, job: &Job) -> Invocation {
        let value_of = self.placeholders(job);
        let mut words = self.spec.command.words(&self.parameters(job), &value_of);
        if let (Some(shells), [shell, _, script]) = (&self.strict_shells, &mut words[..]) {
            (*shell, *script) = shells.wrap(script);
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
            protocol_env.extend(["id", "seed", "dir"].map(|name| {
                (format!("PROSRS_{}", name.to_uppercase()), value_of(name).to_string())
            }));
            protocol_env.push((
                "PROSRS_PARAMETERS".to_owned(),
                serde_json::json!(self.parameters(job)).to_string(),
            ));
        }
        protocol_env.extend_from_slice(&self.common_env);
        let is_script = matches!(self.spec.command, CommandLine::Shell(_));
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

    /// Whether a failure only says that the point is slow, where time is what is minimized.
    pub fn is_slowness(&self, failure: &Failure) -> bool {
        failure.cause == Cause::Timeout && self.objective.takes_timeouts_for_slowness()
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
    pub(super) fn prepare(&self, job: &Job) -> Result<()> {
        let is_fresh = match fs::create_dir(&job.dir) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => false,
            Err(_) => fs::create_dir_all(&job.dir)
                .map(|()| true)
                .map_err(|cause| Error::io("create", &job.dir, &cause))?,
            Ok(()) => true,
        };
        let streams =
            Stream::BOTH.iter().filter(|_| !is_fresh).map(|stream| job.dir.join(stream.name()));
        for stale in streams.chain(self.result_files(job)).chain(self.usage_record(job)) {
            move_aside(&stale, &job.dir)
                .map_err(|cause| Error::io("move aside", &stale, &cause))?;
        }
        self.input_files.iter().try_for_each(|file| file.write(&job.dir, self.placeholders(job)))
    }

    fn workdir<'a>(&'a self, job: &'a Job) -> &'a Path {
        match self.spec.workdir {
            Workdir::Root => &self.root,
            Workdir::Evaluation => &job.dir,
        }
    }

    /// The parameters as the command is given them.
    pub(super) fn arguments(&self, job: &Job) -> IndexMap<&str, Value> {
        self.spec.value_style.unwrap_or_default().inputs(&self.space, &job.point)
    }

    fn placeholders<'a>(&'a self, job: &'a Job) -> impl Fn(&str) -> Value + 'a {
        let parameters = self.arguments(job);
        move |name| match name {
            "id" => Value::Integer(job.id as i64),
            "seed" => Value::Integer(job.seed.into()),
            "slot" => Value::Integer(job.slot as i64),
            "dir" => Value::Text(job.dir.to_string_lossy().into_owned()),
            "root" => Value::Text(self.root.to_string_lossy().into_owned()),
            ARGS if !parameters.contains_key(ARGS) => self.spec.args_format.apply(&parameters),
            _ => parameters[name].clone(),
        }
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
