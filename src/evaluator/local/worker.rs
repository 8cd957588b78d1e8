//! Persistent workers: one long-lived process for each slot, spoken to in JSON lines.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::convert::Infallible;
use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::Signal;
use tokio::io::AsyncWriteExt;
use tokio::net::unix::pipe;
use tokio::sync::Notify;
use tokio::task::JoinSet;

use super::child::Child;
use super::clock::{expiry, sleep_awake};
use super::launcher::Launcher;
use super::replies::Replies;
use crate::error::Result;
use crate::evaluator::meter::Gauge;
use crate::evaluator::output::{Ending, Output};
use crate::evaluator::steps::Follower;
use crate::evaluator::{Failure, Job, Link, Reading, Requests, Setup, Usage};
use crate::spec::Stream;

const PATIENCE: Duration = Duration::from_secs(5);
/// How often a new worker is looked at, to see whether it has started up and read its request.
const START_POLL: Duration = Duration::from_millis(2);
const FLUSH_HINT: &str =
    "a worker must flush stdout after each reply, as with print(reply, flush=True) in Python";

pub struct Workers {
    pub launcher: Launcher,
    /// The workers that await a request, by slot.
    idle: RefCell<HashMap<usize, Child>>,
    /// Whether any worker has ever replied, which shows that the script flushes.
    has_replied: Cell<bool>,
    /// Whether any reply has followed another line with its id, which shows that those are logs.
    logs_ids: Cell<bool>,
}

impl Workers {
    pub fn new(launcher: Launcher) -> Self {
        Self {
            launcher,
            idle: RefCell::default(),
            has_replied: Cell::new(false),
            logs_ids: Cell::new(false),
        }
    }

    pub async fn attempt(&self, setup: &Setup, job: &Job, link: &Link) -> Result<Option<Reading>> {
        let mut output = Output::begin(setup, job)?;
        let idle = self.idle.borrow_mut().remove(&job.slot);
        let has_served = idle.is_some();
        let mut worker =
            idle.map_or_else(|| self.launcher.launch(setup, job, Stdio::piped()), Ok)?;

        let mut gauge = worker.leader().map(|leader| Gauge::start(leader, &setup.objective));
        let leader = worker.leader();
        let begun = Notify::new();
        let follower = Follower::new(setup, job, link, &[]);
        let replies = RefCell::new(Replies::to(job.id, setup, &follower));
        let sink = &mut |stream, bytes: &[u8]| {
            output.stream(stream).push(bytes);
            if stream == Stream::Stdout {
                replies.borrow_mut().push(bytes);
            }
        };
        let mut stdin = worker.stdin.take();
        let mut is_sent = false;
        let send = async {
            // A worker that has closed its stdin is noticed when it exits or times out.
            if let Some(stdin) = &mut stdin {
                is_sent = stdin.write_all(request(setup, job).as_bytes()).await.is_ok();
                if let Some(gauge) =
                    gauge.as_mut().filter(|_| !has_served && setup.objective.measures_anything())
                {
                    while gauge.restart_if(|| has_unread_bytes(stdin)) {
                        tokio::time::sleep(START_POLL).await;
                    }
                }
            }
            begun.notify_one();
            loop {
                follower.news().await;
                self.has_replied.set(true);
                let unanswered = std::mem::take(&mut replies.borrow_mut().unanswered);
                let verdict =
                    serde_json::json!({"id": job.id, "stop": follower.should_end().await});
                if let Some(stdin) = &mut stdin {
                    let _ =
                        stdin.write_all(format!("{verdict}\n").repeat(unanswered).as_bytes()).await;
                }
            }
        };
        let receive = async {
            while replies.borrow().ending.is_none() && worker.exit().is_none() {
                worker.pump(sink).await;
            }
        };
        let grace = setup.spec.grace;
        let without_reply = tokio::select! {
            biased;
            () = receive => worker.exit().map(|exit| {
                let exit = exit.failure(setup).unwrap_or_else(|| Failure::exit(exit.status));
                Failure { summary: format!("the worker ended without a reply: {}", exit.summary), exit_code: None, ..exit }
            }),
            never = send => never,
            never = self.hint_if_silent(setup, &replies) => match never {},
            signal = link.requests.end() => {
                let untouched = worker.ignores(signal);
                drop(stdin);
                worker.terminate(signal, grace, sink).await;
                let ending = replies.into_inner().ending.filter(|_| untouched);
                return Ok(output.close(follower.conclude(ending).await, Usage::default()));
            }
            mut failure = expiry(setup, job, leader, begun.notified()) => {
                // The reply may be in the pipe, where the runtime has not noticed it yet.
                worker.read_waiting(sink);
                if replies.borrow().ending.is_none() {
                    worker.terminate(Signal::SIGTERM, grace, sink).await;
                    if let Some(hint) = self.hint(setup, &replies.borrow()) {
                        failure.summary += &format!(" with no reply ({hint})");
                    }
                    let ending = follower.conclude(Some(Ending::Failed(failure))).await;
                    return Ok(output.close(ending, Usage::default()));
                }
                None
            }
        };
        let usage = gauge.map(|gauge| gauge.read()).unwrap_or_default();
        if without_reply.is_some() {
            worker.finish(grace, sink).await;
            // One that ended between evaluations is replaced at no evaluation's cost.
            let is_unread = !follower.has_begun() && stdin.as_ref().is_some_and(has_unread_bytes);
            if has_served && (!is_sent || is_unread) {
                drop((worker, stdin));
                return Box::pin(self.attempt(setup, job, link)).await;
            }
        } else if replies.borrow().is_astray {
            worker.terminate(Signal::SIGTERM, grace, sink).await;
        } else {
            worker.read_waiting(sink);
            worker.stdin = stdin;
            self.idle.borrow_mut().insert(job.slot, worker);
            self.has_replied.set(true);
            self.logs_ids.set(self.logs_ids.get() || replies.borrow().passed_over.is_some());
        }
        let ending = replies.into_inner().ending.or(without_reply.map(Ending::Failed));
        Ok(output.close(follower.conclude(ending).await, usage))
    }

    /// Closes each worker's stdin, and ends those that do not exit by themselves. A request to end
    /// them cuts that wait short.
    pub async fn dismiss(&self, grace: Duration, requests: &Requests) {
        let mut leaving = JoinSet::new();
        for (_, mut worker) in self.idle.take() {
            let requests = requests.clone();
            leaving.spawn_local(async move {
                let discard = &mut |_, _: &[u8]| {};
                worker.stdin = None;
                let signal = tokio::select! {
                    _ = worker.wait(discard) => Signal::SIGTERM,
                    () = sleep_awake(grace / 2) => Signal::SIGTERM,
                    signal = requests.end() => signal,
                };
                worker.terminate(signal, grace / 2, discard).await;
            });
        }
        leaving.join_all().await;
    }

    async fn hint_if_silent(&self, setup: &Setup, replies: &RefCell<Replies<'_>>) -> Infallible {
        loop {
            sleep_awake(PATIENCE).await;
            if let Some(hint) = self.hint(setup, &replies.borrow()) {
                let warning =
                    format!("a worker has not replied yet; if it should have by now: {hint}");
                setup.warn_once("silent worker", &warning);
            }
        }
    }

    /// Why a worker may believe that it has replied.
    fn hint(&self, setup: &Setup, replies: &Replies) -> Option<String> {
        match &replies.passed_over {
            Some(line) if !self.logs_ids.get() => {
                let results = setup.objective.results().filter(|(_, it)| !it.is_measured());
                let keys =
                    String::from_iter(results.map(|(name, _)| format!(r#", "{name}": 0.7"#)));
                Some(format!(
                    r#"`{line}` is only logged, since a reply is {{"id": 1{keys}}} or {{"id": 1, "error": "why"}}"#
                ))
            }
            _ => (!self.has_replied.get()).then(|| FLUSH_HINT.to_owned()),
        }
    }
}

fn has_unread_bytes(pipe: &pipe::Sender) -> bool {
    rustix::io::ioctl_fionread(pipe).is_ok_and(|count| count > 0)
}

/// The line that asks a worker for an evaluation.
pub fn request(setup: &Setup, job: &Job) -> String {
    let dir = job.dir.to_string_lossy();
    let mut request = serde_json::json!({"id": job.id, "seed": job.seed, "parameters": setup.parameters(job), "dir": dir});
    for name in ["instance", "point_dir"] {
        if let Some(value) = setup.built_in(name, job) {
            request[name] = serde_json::json!(value);
        }
    }
    format!("{request}\n")
}
