//! Keeps the search's slow work off the thread that serves the evaluators.
//!
//! The search is lent whole to another thread, and comes back with the reply. Nothing is shared,
//! and while it is away results and steps go only to the study's tracker.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use crate::error::{Error, Result};
use crate::optimizer::RawTrial;
use crate::search::{Answer, Search};

/// As much as a main thread has, where `ask` and `bench` run the same code.
const STACK_BYTES: usize = 8 << 20;

pub type Task = Box<dyn FnOnce() + Send>;

#[derive(Clone, Copy)]
pub enum Question {
    /// The trials of a whole iteration.
    Batch,
    /// At most this many trials.
    Trials(usize),
    /// The answer so far, which may take a model fit.
    Answer,
}

pub enum Reply {
    /// They are pending in the search, but not yet in the checkpoint.
    Trials(Vec<RawTrial>),
    Answer {
        answer: Option<Box<Answer>>,
        took: Duration,
    },
}

pub struct Planner {
    /// `None` while it is away.
    search: Option<Search>,
    thread: mpsc::Sender<Task>,
    loan: Option<oneshot::Receiver<(Search, Reply)>>,
}

/// Starts a thread that runs the tasks that it is sent. Nothing ever waits for it to end.
pub fn spawn_thread() -> Result<mpsc::Sender<Task>> {
    let (sender, tasks) = mpsc::channel::<Task>();
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || tasks.into_iter().for_each(|task| task()))
        .map_err(|cause| Error::run(format!("cannot start a thread: {cause}")))?;
    Ok(sender)
}

impl Planner {
    pub fn new(search: Search, thread: mpsc::Sender<Task>) -> Self {
        Self { search: Some(search), thread, loan: None }
    }

    pub fn is_busy(&self) -> bool {
        self.search.is_none()
    }

    /// `None` while it is away.
    pub fn search(&mut self) -> Option<&mut Search> {
        self.search.as_mut()
    }

    /// Lends the search out, unless it is away already.
    pub fn ask(&mut self, question: Question) {
        let Some(mut search) = self.search.take() else { return };
        let (sender, receiver) = oneshot::channel();
        self.loan = Some(receiver);
        // If the thread is gone, the task is dropped and `reply` reports that.
        let _ = self.thread.send(Box::new(move || {
            let reply = question.put_to(&mut search);
            let _ = sender.send((search, reply));
        }));
    }

    /// Waits for ever if nothing has been asked. Safe to cancel.
    pub async fn reply(&mut self) -> Result<Reply> {
        let Some(loan) = &mut self.loan else { return std::future::pending().await };
        let returned = loan.await;
        self.loan = None;
        let (search, reply) =
            returned.map_err(|_| Error::run("internal error: the optimizer has panicked"))?;
        self.search = Some(search);
        Ok(reply)
    }

    /// `None` if it is still away, and so is given up.
    pub fn into_search(self) -> Option<Search> {
        self.search
    }
}

impl Question {
    fn put_to(self, search: &mut Search) -> Reply {
        match self {
            Self::Batch => Reply::Trials(search.ask_batch()),
            Self::Trials(count) => Reply::Trials(search.ask(count)),
            Self::Answer => {
                let began = Instant::now();
                Reply::Answer {
                    answer: search.leaders(1).pop().map(Box::new),
                    took: began.elapsed(),
                }
            }
        }
    }
}
