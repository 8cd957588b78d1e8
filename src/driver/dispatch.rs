//! The loop. One task orders all events, so no state is shared between threads.

use std::collections::HashSet;
use std::rc::Rc;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use tokio::sync::watch;
use tokio::task::{JoinError, JoinSet, LocalSet};
use tracing::{debug, error, info, warn};

use super::health::{Breakdown, Health};
use super::{Run, Search, Signals};
use crate::error::{Error, Result};
use crate::evaluator::{Cause, Evaluation, Evaluator, Failure, Halt, HaltWatch, Job, Slot};
use crate::measurement::{Cost, Measurement};
use crate::optimizer::RawTrial;
use crate::spec::{OnStop, Schedule};
use crate::store::Row;
use crate::template::shell::quote_path;
use crate::text::duration;
use crate::text::phrase::count;

const TICK: Duration = Duration::from_millis(200);
/// The most running time that a kill can erase from `max_time`'s account.
const SAVE_INTERVAL: Duration = Duration::from_secs(30);

pub trait Progress {
    /// Called after new `rows` are logged, and with none as time passes.
    fn update(&mut self, search: &Search, rows: &[Row], running: usize);
}

pub enum Work {
    /// Finish what is pending, then search until a stopping rule applies.
    Search,
    /// These pending trials, whatever the budget.
    Only(Vec<RawTrial>),
    /// Stop at once, which ends the jobs that are with Slurm.
    Cancel,
}

/// Runs a future, and the tasks that it spawns, on this thread.
pub fn block_on<T>(future: impl Future<Output = Result<T>>) -> Result<T> {
    // Each live evaluator has a thread that only waits for it.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(8_192)
        .thread_stack_size(256 << 10)
        .build();
    let runtime =
        runtime.map_err(|cause| Error::run(format!("cannot start the runtime: {cause}")))?;
    let result = LocalSet::new().block_on(&runtime, future);
    // A process stuck in the kernel cannot be killed, and must not hold prosrs up.
    runtime.shutdown_background();
    result
}

/// Returns the signal that interrupted the work, if one did.
pub async fn drive(
    run: &mut Run,
    evaluator: Evaluator,
    work: Work,
    progress: &mut impl Progress,
) -> Result<Option<Signal>> {
    let mut signals = Signals::listen()?;
    let (halt, halt_watch) = HaltWatch::channel();
    let mut dispatcher = Dispatcher {
        health: Health::of(&run.search),
        run,
        evaluator: Rc::new(evaluator),
        tasks: JoinSet::new(),
        halt,
        halt_watch,
        interruption: None,
        fault: None,
        is_broken: false,
    };
    let searching = matches!(work, Work::Search);
    dispatcher.begin(work)?;

    let (mut counted, mut saved) = (Instant::now(), Instant::now());
    let mut ticks = tokio::time::interval(TICK);
    loop {
        dispatcher.run.count_time(&mut counted);
        if searching {
            dispatcher.refill();
        }
        let mut rows = Vec::new();
        tokio::select! {
            biased;
            signal = signals.next() => dispatcher.interrupt(signal),
            done = dispatcher.tasks.join_next() => match done {
                Some(first) => rows = dispatcher.collect(first),
                None => break,
            },
            _ = ticks.tick() => if saved.elapsed() > SAVE_INTERVAL {
                saved = Instant::now();
                dispatcher.attempt(|run| run.save());
            },
        }
        progress.update(&dispatcher.run.search, &rows, dispatcher.evaluator.busy_slots());
    }
    dispatcher.attempt(|run| run.save());
    dispatcher.evaluator.close().await;
    dispatcher.fault.map_or(Ok(dispatcher.interruption), Err)
}

struct Dispatcher<'a> {
    run: &'a mut Run,
    evaluator: Rc<Evaluator>,
    tasks: JoinSet<Done>,
    halt: watch::Sender<Halt>,
    halt_watch: HaltWatch,
    health: Health,
    interruption: Option<Signal>,
    /// The first reason why the run cannot go on. Evaluations under way still finish.
    fault: Option<Error>,
    /// The evaluator is at fault, so no further failure is held against its point.
    is_broken: bool,
}

struct Done {
    trial: RawTrial,
    job: Job,
    evaluation: Result<Option<Evaluation>>,
    /// Held until the result is logged, so that the next evaluation starts only then.
    _slot: Slot,
}

impl Dispatcher<'_> {
    /// Jobs that are with Slurm are always taken up, since their results must not be lost.
    fn begin(&mut self, work: Work) -> Result<()> {
        let mut adopted = HashSet::new();
        for job in self.run.submitted_jobs()? {
            let trial = self.run.search.pending(job.id).map_err(Error::run)?.clone();
            self.spawn(trial, Some(self.evaluator.adopt(&job)));
            adopted.insert(job.id);
        }
        if !adopted.is_empty() {
            info!("adopting {}", count(adopted.len(), "Slurm job"));
        }
        let is_new = |trial: &RawTrial| !adopted.contains(&trial.id);
        self.launch(match work {
            Work::Search => {
                let unfinished = self.run.search.unfinished();
                let room = unfinished.len().saturating_sub(adopted.len());
                unfinished.iter().filter(|trial| is_new(trial)).take(room).cloned().collect()
            }
            Work::Only(trials) => trials.into_iter().filter(is_new).collect(),
            Work::Cancel => {
                self.halt.send_replace(Halt::Stop(Signal::SIGTERM));
                Vec::new()
            }
        });
        Ok(())
    }

    fn refill(&mut self) {
        let schedule = self.run.search.settings.schedule;
        let free = self.run.search.settings.max_concurrent.saturating_sub(self.tasks.len());
        if self.run.search.is_out_of_time() {
            self.start_nothing_new();
        }
        if self.halt_watch.current() == Halt::Proceed {
            let trials = match schedule {
                Schedule::Batch if self.tasks.is_empty() => self.attempt(Run::ask_batch),
                Schedule::Async if free > 0 => self.attempt(|run| run.ask(free)),
                _ => None,
            };
            self.launch(trials.unwrap_or_default());
        }
    }

    fn launch(&mut self, trials: Vec<RawTrial>) {
        trials.into_iter().for_each(|trial| self.spawn(trial, None));
    }

    fn spawn(&mut self, trial: RawTrial, slot: Option<Slot>) {
        let (evaluator, halt) = (self.evaluator.clone(), self.halt_watch.clone());
        let (seed, dir) = (self.run.search.seed_of(trial.id), self.run.folder.evaluation(trial.id));
        self.tasks.spawn_local(async move {
            let slot = match slot {
                Some(slot) => slot,
                None => evaluator.slot().await,
            };
            let job =
                Job { id: trial.id, seed, slot: slot.number, point: trial.point.clone(), dir };
            let evaluation = evaluator.evaluate(&job, &halt).await;
            Done { trial, job, evaluation, _slot: slot }
        });
    }

    /// Logs every evaluation that has ended by now, with one sync, and returns the new rows.
    fn collect(&mut self, first: Result<Done, JoinError>) -> Vec<Row> {
        let ended: Vec<_> = std::iter::once(first)
            .chain(std::iter::from_fn(|| self.tasks.try_join_next()))
            .collect();
        let (mut rows, mut failures) = (Vec::new(), Vec::new());
        for done in &ended {
            match done {
                Ok(Done { trial, job, evaluation: Ok(Some(evaluation)), .. }) => {
                    rows.push(row(trial, job, evaluation, &self.run.search));
                    failures.extend(
                        evaluation.reading.result.as_ref().err().map(|failure| (job, failure)),
                    );
                }
                Ok(Done { job, evaluation: Ok(None), .. }) => {
                    debug!("evaluation {} is left for later", job.id)
                }
                Ok(Done { evaluation: Err(error), .. }) => self.abandon(error.clone()),
                Err(panic) => self.abandon(Error::run(format!("internal error: {panic}"))),
            }
        }
        if !rows.is_empty() && self.attempt(|run| run.record(&rows)).is_none() {
            rows.drain(..).for_each(|row| self.print_unstored(&row));
            return rows;
        }
        let logged = ended.iter().flatten().filter(|done| matches!(done.evaluation, Ok(Some(_))));
        logged.for_each(|done| self.evaluator.release(&done.job));
        failures.into_iter().for_each(|(job, failure)| self.judge(job, failure));
        rows
    }

    fn judge(&mut self, job: &Job, failure: &Failure) {
        warn!("evaluation {} failed: {}", job.id, failure.message());
        let excused = match self.health.note_failure(job.id, &self.run.search) {
            _ if self.is_broken => vec![job.id],
            Some(Breakdown { description, ids }) => {
                self.is_broken = true;
                self.abandon(self.evaluator.setup().explain(&description, job, failure));
                ids
            }
            None => return,
        };
        self.attempt(|run| run.excuse(&excused));
    }

    fn print_unstored(&self, row: &Row) {
        let result = row
            .measurement
            .objective()
            .map_or("--failed".to_owned(), |objective| format!("--objective={objective}"));
        let parameters = serde_json::json!(self.run.search.problem.space.values(&row.trial.point));
        let (folder, id) = (quote_path(self.run.folder.path()), row.trial.id);
        error!(
            "the result of evaluation {id} at {parameters} could not be stored; to store it later: prosrs tell {folder} --id {id} {result}"
        );
    }

    fn interrupt(&mut self, signal: Signal) {
        if matches!(self.halt_watch.current(), Halt::Stop(_)) {
            return;
        }
        let busy = self.evaluator.busy_slots();
        let (running, jobs) = (count(busy, "running evaluation"), count(busy, "Slurm job"));
        let on_stop = self.evaluator.on_stop();
        // Jobs that are left lose nothing by a stop, so there is no reason to wait for them.
        let drains = signal == Signal::SIGINT
            && self.interruption.is_none()
            && on_stop != Some(OnStop::Leave);
        let grace = duration::display(self.evaluator.grace().as_secs_f64());
        match (on_stop, drains) {
            (None, true) => warn!(
                "interrupted: starting nothing new and letting {running} finish; press Ctrl-C again to stop now"
            ),
            (None, false) => warn!("{signal}: stopping {running}, within {grace}"),
            (Some(OnStop::Cancel), true) => warn!(
                "interrupted: submitting nothing new and letting {jobs} finish; press Ctrl-C again to cancel them"
            ),
            (Some(OnStop::Cancel), false) => warn!("{signal}: cancelling {jobs}"),
            (Some(OnStop::Leave), _) => {
                warn!("{signal}: stopping, and leaving the Slurm jobs to run")
            }
        }
        self.halt.send_replace(if drains { Halt::Drain } else { Halt::Stop(signal) });
        self.interruption = Some(signal);
    }

    /// Takes a step on the run, and winds the run down if it fails.
    fn attempt<T>(&mut self, step: impl FnOnce(&mut Run) -> Result<T>) -> Option<T> {
        step(self.run).map_err(|error| self.abandon(error)).ok()
    }

    fn abandon(&mut self, error: Error) {
        if self.fault.is_none() && !self.tasks.is_empty() {
            warn!(
                "stopping once the evaluations under way have finished: {}",
                error.to_string().lines().next().unwrap_or_default()
            );
        }
        self.fault.get_or_insert(error);
        self.start_nothing_new();
    }

    fn start_nothing_new(&self) {
        if self.halt_watch.current() == Halt::Proceed {
            self.halt.send_replace(Halt::Abandon);
        }
    }
}

fn row(trial: &RawTrial, job: &Job, evaluation: &Evaluation, search: &Search) -> Row {
    let reading = &evaluation.reading;
    let (measurement, message) = match &reading.result {
        Ok(objective) => (Measurement::of(*objective), String::new()),
        Err(failure) if failure.cause == Cause::Timeout => {
            (Measurement::timed_out(), failure.message())
        }
        Err(failure) => (Measurement::failed(), failure.message()),
    };
    let metrics = search.problem.objective.metrics.keys().zip(&reading.metrics);
    let metrics = metrics
        .filter_map(|(name, found)| Some((name.clone(), found.as_ref()?.number.clone().ok()?)));
    let cost = Cost { seconds: Some((evaluation.seconds * 1e4).round() / 1e4) };
    Row {
        trial: trial.clone(),
        measurement: measurement.with_metrics(metrics.collect()).with_cost(cost),
        seed: Some(job.seed),
        attempts: evaluation.attempts,
        started: format!("{:.3}", evaluation.started),
        message,
    }
}
