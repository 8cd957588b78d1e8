//! Keeps the search's slow work off the thread that serves the evaluators.
//!
//! The search is lent whole to another thread, and comes back with the reply. Nothing is shared,
//! and while it is away the only thing that can be done to the run is to append to its log.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use crate::error::{Error, Result};
use crate::optimizer::RawTrial;
use crate::run::Run;
use crate::search::{Answer, Search};
use crate::store::{Row, RunFolder};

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

pub struct Planner<'a> {
    run: &'a mut Run,
    thread: mpsc::Sender<Task>,
    /// An empty search, which holds the real one's place in `run` during a loan.
    placeholder: Option<Search>,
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

impl<'a> Planner<'a> {
    pub fn new(run: &'a mut Run, thread: mpsc::Sender<Task>) -> Self {
        let placeholder = Search::fresh(run.search.problem.clone(), run.search.settings.clone());
        Self { run, thread, placeholder: Some(placeholder), loan: None }
    }

    pub fn is_busy(&self) -> bool {
        self.placeholder.is_none()
    }

    /// `None` while its search is away.
    pub fn run(&mut self) -> Option<&mut Run> {
        (!self.is_busy()).then_some(self.run)
    }

    pub fn folder(&self) -> &RunFolder {
        self.run.folder()
    }

    pub fn log(&mut self, rows: &[Row]) -> Result<()> {
        self.run.log(rows)
    }

    /// Lends the search out, unless it is away already.
    pub fn ask(&mut self, question: Question) {
        let Some(placeholder) = self.placeholder.take() else { return };
        let mut search = std::mem::replace(&mut self.run.search, placeholder);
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
        self.placeholder = Some(std::mem::replace(&mut self.run.search, search));
        Ok(reply)
    }

    /// The run with its search. One that is still away is given up, and read from disk instead.
    pub fn into_run(self) -> Result<&'a mut Run> {
        if self.is_busy() {
            self.run.reread_search()?;
        }
        Ok(self.run)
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
