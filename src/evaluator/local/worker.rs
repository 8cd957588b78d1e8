//! Persistent workers: one long-lived process for each slot, spoken to in JSON lines.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::Signal;
use tokio::io::AsyncWriteExt;
use tokio::net::unix::pipe;
use tokio::sync::Notify;
use tokio::task::JoinSet;
use tracing::warn;

use super::child::Child;
use super::clock::{expiry, sleep_awake};
use super::launcher::Launcher;
use crate::error::Result;
use crate::evaluator::meter::Gauge;
use crate::evaluator::output::{Ending, Output};
use crate::evaluator::{Failure, Job, Reading, Requests, Setup, Usage};
use crate::readout::json;
use crate::spec::{Objective, Stream};

const PATIENCE: Duration = Duration::from_secs(5);
/// How often a new worker is looked at, to see whether it has started up and read its request.
const START_POLL: Duration = Duration::from_millis(2);
const FLUSH_HINT: &str =
    "a worker must flush stdout after each reply, as with print(reply, flush=True) in Python";

pub struct Workers {
    launcher: Launcher,
    /// The workers that await a request, by slot.
    idle: RefCell<HashMap<usize, Child>>,
    /// Whether any worker has ever replied, which shows that the script flushes.
    has_replied: Cell<bool>,
    has_hinted: Cell<bool>,
}

impl Workers {
    pub fn new(launcher: Launcher) -> Self {
        Self {
            launcher,
            idle: RefCell::default(),
            has_replied: Cell::new(false),
            has_hinted: Cell::new(false),
        }
    }

    pub async fn attempt(
        &self,
        setup: &Setup,
        job: &Job,
        requests: &Requests,
    ) -> Result<Option<Reading>> {
        let mut output = Output::begin(setup, job)?;
        let idle = self.idle.borrow_mut().remove(&job.slot);
        let has_served = idle.is_some();
        let mut worker =
            idle.map_or_else(|| self.launcher.launch(setup, job, Stdio::piped()), Ok)?;

        let mut gauge = worker.leader().map(|leader| Gauge::start(leader, &setup.objective));
        let begun = Notify::new();
        let replies = RefCell::new(Replies::to(job.id, &setup.objective));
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
            self.hint_if_silent().await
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
                let exit = exit.failure().unwrap_or_else(|| Failure::exit(exit.status));
                Failure { summary: format!("the worker ended without a reply: {}", exit.summary), ..exit }
            }),
            never = send => match never {},
            signal = requests.end() => {
                let untouched = worker.ignores(signal);
                drop(stdin);
                worker.terminate(signal, grace, sink).await;
                return Ok(output.close(replies.into_inner().ending.filter(|_| untouched), Usage::default()));
            }
            mut failure = expiry(setup, job, begun.notified()) => {
                // The reply may be in the pipe, where the runtime has not noticed it yet.
                worker.read_waiting(sink);
                if replies.borrow().ending.is_none() {
                    worker.terminate(Signal::SIGTERM, grace, sink).await;
                    if !self.has_replied.get() {
                        failure.summary += &format!(" with no reply ({FLUSH_HINT})");
                    }
                    return Ok(output.close(Some(Ending::Failed(failure)), Usage::default()));
                }
                None
            }
        };
        let usage = gauge.map(|gauge| gauge.read()).unwrap_or_default();
        if without_reply.is_some() {
            worker.finish(grace, sink).await;
            // One that ended between evaluations is replaced at no evaluation's cost.
            if has_served && (!is_sent || stdin.as_ref().is_some_and(has_unread_bytes)) {
                drop((worker, stdin));
                return Box::pin(self.attempt(setup, job, requests)).await;
            }
        } else {
            worker.read_waiting(sink);
            worker.stdin = stdin;
            self.idle.borrow_mut().insert(job.slot, worker);
            self.has_replied.set(true);
        }
        Ok(output.close(replies.into_inner().ending.or(without_reply.map(Ending::Failed)), usage))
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

    async fn hint_if_silent(&self) -> std::convert::Infallible {
        sleep_awake(PATIENCE).await;
        if !self.has_replied.get() && !self.has_hinted.replace(true) {
            warn!("no worker has replied yet; if they should have by now: {FLUSH_HINT}");
        }
        std::future::pending().await
    }
}

fn has_unread_bytes(pipe: &pipe::Sender) -> bool {
    rustix::io::ioctl_fionread(pipe).is_ok_and(|count| count > 0)
}

/// The line that asks a worker for an evaluation.
pub fn request(setup: &Setup, job: &Job) -> String {
    let dir = job.dir.to_string_lossy();
    format!(
        "{}\n",
        serde_json::json!({"id": job.id, "seed": job.seed, "parameters": setup.parameters(job), "dir": dir})
    )
}

/// Looks through a worker's stdout for the reply to one request.
struct Replies<'a> {
    id: u64,
    objective: &'a Objective,
    line: Vec<u8>,
    ending: Option<Ending>,
    has_warned: bool,
}

impl<'a> Replies<'a> {
    const LONGEST_LINE: usize = 1 << 20;

    fn to(id: u64, objective: &'a Objective) -> Self {
        Self { id, objective, line: Vec::new(), ending: None, has_warned: false }
    }

    fn push(&mut self, bytes: &[u8]) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            if self.line.len() > 2 * Self::LONGEST_LINE {
                self.line.drain(..Self::LONGEST_LINE);
            }
            self.line.extend_from_slice(piece);
            // A reply whose line break was forgotten is still a reply.
            if self.ending.is_none() && matches!(piece.last(), Some(b'\n' | b'}')) {
                let line = std::mem::take(&mut self.line);
                self.ending =
                    json::objects(&line).into_iter().find_map(|span| self.read(&line[span]));
                self.line = line;
            }
            if piece.ends_with(b"\n") {
                self.line.clear();
            }
        }
    }

    /// Where prosrs measures the result, the id is enough. A line with a `step` reports progress.
    fn is_bare_reply(&self, object: &[u8]) -> bool {
        let is_reply = |object: serde_json::Value| {
            json::text_of(&object["id"]).parse() == Ok(self.id as f64) && object["step"].is_null()
        };
        self.objective.is_measured() && json::parse(object).is_some_and(is_reply)
    }

    fn read(&mut self, object: &[u8]) -> Option<Ending> {
        let Some(reply) = self.objective.reply(object) else {
            return self.is_bare_reply(object).then_some(Ending::Succeeded);
        };
        if reply.id == Some(self.id) {
            return Some(
                reply.result.map_or_else(|why| Ending::Failed(Failure::new(why)), Ending::Replied),
            );
        }
        if !std::mem::replace(&mut self.has_warned, true) {
            warn!(
                "a line from the worker looks like a reply but lacks \"id\": {}, so it is only logged",
                self.id
            );
        }
        None
    }
}
