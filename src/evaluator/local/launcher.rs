//! Starts evaluators on this machine.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::rc::Rc;

use super::child::{Child, Warden};
use super::descendants::Census;
use super::descriptors;
use super::watchdog::Watchdog;
use crate::error::{Error, Result};
use crate::evaluator::{Job, Setup, diagnose};
use crate::spec::{Mode, Source, Stream};

pub struct Launcher {
    warden: Rc<Warden>,
    /// The streams that are read through a pipe. When open files run short, the evaluator writes
    /// the others straight to disk, and they are read and trimmed once it has ended.
    piped: Vec<Stream>,
}

impl Launcher {
    pub fn new(setup: &Setup, concurrency: usize, lock: &Path) -> Result<Self> {
        let wanted = match setup.spec.mode {
            Mode::Process => 2,
            // The worker lives on while its slot prepares a point.
            Mode::Persistent if setup.prepare.is_some() => 5,
            Mode::Persistent => 3,
        };
        let granted = descriptors::per_evaluator(concurrency, wanted);
        if setup.spec.mode == Mode::Persistent && granted < wanted {
            return Err(Error::run(format!(
                "{concurrency} persistent workers need more open files than `ulimit -n` allows"
            ))
            .remedy(format!(
                "raise the limit to over {wanted} for each worker, or lower max_concurrent"
            )));
        }
        let mut piped = Stream::BOTH.to_vec();
        piped.sort_by_key(|&stream| setup.objective.readings[0].source != Source::Stream(stream));
        if let Some(spec) = &setup.early_stopping {
            piped.sort_by_key(|&stream| spec.curve.source != Source::Stream(stream));
        }
        piped.truncate(granted);
        let watchdog = Watchdog::start(lock)
            .map_err(|cause| Error::io("start a watchdog on", lock, &cause))?;
        Ok(Self { warden: Rc::new(Warden { watchdog, census: Census::default() }), piped })
    }

    pub fn piped(&self) -> &[Stream] {
        &self.piped
    }

    pub fn unpiped(&self) -> impl Iterator<Item = Stream> {
        Stream::BOTH.into_iter().filter(|stream| !self.piped.contains(stream))
    }

    pub fn launch(&self, setup: &Setup, job: &Job, stdin: Stdio) -> Result<Child> {
        let invocation = setup.invocation(job);
        let sink = |stream: Stream| -> io::Result<Stdio> {
            if self.piped.contains(&stream) {
                Ok(Stdio::piped())
            } else {
                File::options().append(true).open(job.dir.join(stream.name())).map(Stdio::from)
            }
        };
        let spawn = || {
            let words = setup.wrapped(&invocation, job);
            let mut command = Command::new(&words[0]);
            command
                .args(&words[1..])
                .envs(invocation.protocol_env.iter().chain(&invocation.env).cloned())
                .current_dir(&invocation.workdir)
                .stdin(stdin)
                .stdout(sink(Stream::Stdout)?)
                .stderr(sink(Stream::Stderr)?);
            // The watchdog knows one process for each number, and a slot may also have a worker.
            Child::spawn(command, self.warden.clone(), 2 * job.slot + usize::from(setup.is_prepare))
        };
        spawn().map_err(|cause| launch_error(setup, job, &cause))
    }
}

pub fn launch_error(setup: &Setup, job: &Job, cause: &io::Error) -> Error {
    let invocation = setup.invocation(job);
    let remedy = diagnose::script_fault(setup, job)
        .unwrap_or_else(|| diagnose::launch_remedy(&invocation.words[0], cause));
    let what = if setup.is_prepare { "`prepare`" } else { "the evaluator" };
    Error::run(format!("cannot start {what}: {cause}\n  command: {invocation}")).remedy(remedy)
}
