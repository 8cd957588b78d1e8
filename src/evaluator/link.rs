//! The line between one running evaluation and the driver: events go up, and requests come down.

use std::cell::Cell;
use std::rc::Rc;

use nix::sys::signal::Signal;
use tokio::sync::{mpsc, oneshot, watch};

use super::{Evaluation, Job};
use crate::error::Result;
use crate::stopping::Step;

/// What an evaluation tells the driver. Those of one evaluation arrive in order.
pub enum Event {
    /// An attempt begins, or is handed to a cluster. Attempts are numbered from 1.
    Started { job: Rc<Job>, attempt: u32 },
    /// The attempt has made more steps of its learning curve.
    Steps(StepReport),
    /// Always its last event. The slot stays taken until [`super::Pool::release`].
    Ended(Box<Ended>),
}

/// To drop it unanswered lets the evaluation go on.
pub struct StepReport {
    pub id: u64,
    pub steps: Vec<Step>,
    /// The highest step that has been read, even if it lies beyond a whole evaluation's.
    pub highest: u32,
    /// The evaluator is done, so a stop would save nothing.
    pub has_ended: bool,
    should_stop: oneshot::Sender<bool>,
}

impl StepReport {
    pub fn answer(self, should_stop: bool) {
        // An evaluation that has ceased to listen will ask again as it ends.
        let _ = self.should_stop.send(should_stop);
    }
}

pub struct Ended {
    pub job: Rc<Job>,
    /// As [`super::Backend::evaluate`] returns it.
    pub evaluation: Result<Option<Evaluation>>,
}

/// What the driver asks of an evaluation. Each asks for all that the ones above it do, so a
/// request is a state that only moves down this list, and none can be missed.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Request {
    Proceed,
    /// Finish, retries included, but do not begin: the run is out of time.
    FinishEvaluation,
    /// Make no further attempt, because the run cannot go on.
    FinishAttempt,
    /// The same, because of a first Ctrl-C, which may have reached the evaluator too.
    Interrupt,
    /// Pass this signal on to the evaluator, and end it.
    End(Signal),
}

/// The receiving end of an evaluation's requests.
#[derive(Clone)]
pub struct Requests(watch::Receiver<Request>);

/// An evaluation's end of the line.
pub struct Link {
    pub requests: Requests,
    events: mpsc::UnboundedSender<Event>,
    job: Rc<Job>,
    attempt: Cell<u32>,
}

impl Link {
    pub(super) fn new(
        job: Rc<Job>,
        events: mpsc::UnboundedSender<Event>,
        requests: Requests,
    ) -> Self {
        Self { requests, events, job, attempt: Cell::new(1) }
    }

    pub fn report_start(&self, attempt: u32) {
        // Nobody listens once the pool is gone, and this evaluation is then about to be dropped.
        let _ = self.events.send(Event::Started { job: self.job.clone(), attempt });
        self.attempt.set(attempt);
    }

    /// The attempt that was last reported to start.
    pub fn attempt(&self) -> u32 {
        self.attempt.get()
    }

    /// Returns whether the evaluation should be stopped early.
    pub async fn report_steps(&self, steps: Vec<Step>, highest: u32, has_ended: bool) -> bool {
        let (should_stop, answer) = oneshot::channel();
        let report = StepReport { id: self.job.id, steps, highest, has_ended, should_stop };
        let _ = self.events.send(Event::Steps(report));
        answer.await.unwrap_or(false)
    }
}

impl Request {
    /// Whether an evaluation that has made so many attempts may make another.
    fn allows_attempt(self, attempts_made: u32) -> bool {
        self == Self::Proceed || self == Self::FinishEvaluation && attempts_made > 0
    }
}

impl Requests {
    pub(super) fn channel(first: Request) -> (watch::Sender<Request>, Self) {
        let (sender, receiver) = watch::channel(first);
        (sender, Self(receiver))
    }

    pub fn allow_attempt(&self, attempts_made: u32) -> bool {
        self.0.borrow().allows_attempt(attempts_made)
    }

    /// Resolves once [`Self::allow_attempt`] is false.
    pub async fn attempt_forbidden(&self, attempts_made: u32) {
        self.until(|request| (!request.allows_attempt(attempts_made)).then_some(())).await;
    }

    /// Resolves once prosrs has had any signal.
    pub async fn signalled(&self) {
        self.until(|request| (request >= Request::Interrupt).then_some(())).await;
    }

    /// Resolves once the evaluator is to be ended, with the signal to pass on.
    pub async fn end(&self) -> Signal {
        self.until(|request| if let Request::End(signal) = request { Some(signal) } else { None })
            .await
    }

    async fn until<T>(&self, found: impl Fn(Request) -> Option<T>) -> T {
        let mut receiver = self.0.clone();
        loop {
            if let Some(value) = found(*receiver.borrow_and_update()) {
                return value;
            }
            if receiver.changed().await.is_err() {
                std::future::pending::<()>().await;
            }
        }
    }
}
