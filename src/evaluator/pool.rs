//! The evaluations under way: each has a numbered slot, a task and a line of its own.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::path::Path;
use std::rc::Rc;

use nix::sys::signal::Signal;
use tokio::sync::{mpsc, watch};
use tokio::task::{self, JoinError, JoinSet};

use super::preparation::Unprepared;
use super::steps::StopMark;
use super::{Backend, Ended, Evaluation, Event, Job, Link, Request, Requests, Setup, backend};
use crate::error::{Error, Result};

type Outcome = Result<Option<Evaluation>>;

pub struct Pool {
    setup: Rc<Setup>,
    backend: Rc<dyn Backend>,
    concurrency: usize,
    waiting: VecDeque<Job>,
    unprepared: Rc<Unprepared>,
    /// By slot.
    running: BTreeMap<usize, Running>,
    tasks: JoinSet<Outcome>,
    events: mpsc::UnboundedReceiver<Event>,
    event_sender: mpsc::UnboundedSender<Event>,
}

struct Running {
    job: Rc<Job>,
    task: task::Id,
    requests: watch::Sender<Request>,
}

impl Pool {
    /// `lock` names a file that stays locked until the last evaluator on this machine is gone.
    pub fn new(mut setup: Setup, concurrency: usize, lock: &Path) -> Result<Self> {
        setup.settle_environment(concurrency);
        let backend = backend::choose(&setup, concurrency, lock)?;
        Ok(Self::on(backend, setup, concurrency))
    }

    pub fn on(backend: Rc<dyn Backend>, setup: Setup, concurrency: usize) -> Self {
        let (event_sender, events) = mpsc::unbounded_channel();
        Self {
            setup: Rc::new(setup),
            backend,
            concurrency,
            waiting: VecDeque::new(),
            unprepared: Rc::default(),
            running: BTreeMap::new(),
            tasks: JoinSet::new(),
            events,
            event_sender,
        }
    }

    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    pub fn backend(&self) -> &dyn Backend {
        &*self.backend
    }

    /// How many slots are taken.
    pub fn running(&self) -> usize {
        self.running.len()
    }

    /// How many more jobs could start at once.
    pub fn room(&self) -> usize {
        self.concurrency.saturating_sub(self.running.len() + self.waiting.len())
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_empty() && self.waiting.is_empty()
    }

    /// Puts a job in line for [`Self::start_waiting`], which gives it its slot.
    pub fn enqueue(&mut self, job: Job) {
        self.waiting.push_back(job);
    }

    /// A job stays in line while another is preparing its point.
    pub fn start_waiting(&mut self) {
        if self.waiting.is_empty() || self.running.len() >= self.concurrency {
            return;
        }
        let setup = self.setup.clone();
        let unready = |job: &Job| Some(setup.due_preparation(job)?.point_dir.to_owned());
        let mut busy =
            HashSet::<_>::from_iter(self.running.values().filter_map(|it| unready(&it.job)));
        let mut next = 0;
        while self.running.len() < self.concurrency
            && let Some(job) = self.waiting.get(next)
        {
            if job.point_dir.as_ref().is_some_and(|dir| busy.contains(dir)) {
                next += 1;
                continue;
            }
            busy.extend(unready(job));
            let job = self.waiting.remove(next).expect("it has just been looked at");
            self.start(Job { slot: 0, ..job });
        }
    }

    /// Starts a job even if the pool is full, in the first free slot from `job.slot` on. That
    /// suits one that an earlier prosrs left running.
    pub fn start(&mut self, mut job: Job) {
        let taken = self.running.range(job.slot..).map(|(&slot, _)| slot);
        job.slot += taken.zip(job.slot..).take_while(|(taken, next)| taken == next).count();
        let job = Rc::new(job);
        let (requests, receiver) = Requests::channel(Request::Proceed);
        let link = Link::new(job.clone(), self.event_sender.clone(), receiver);
        let (backend, setup, its_job) = (self.backend.clone(), self.setup.clone(), job.clone());
        let unprepared = self.unprepared.clone();
        let evaluate = async move {
            if let Some(evaluation) = unprepared.evaluation(&setup, &its_job) {
                return Ok(Some(evaluation));
            }
            let evaluation = backend.evaluate(&setup, &its_job, &link).await?;
            Ok(evaluation.inspect(|evaluation| unprepared.note(&its_job, evaluation)))
        };
        let task = self.tasks.spawn_local(evaluate).id();
        self.running.insert(job.slot, Running { job, task, requests });
    }

    /// Makes a request of every running evaluation, and forgets the jobs that wait for a slot.
    pub fn wind_down(&mut self, request: Request) {
        self.waiting.clear();
        self.running.values().for_each(|running| running.request(request));
    }

    /// Waits for ever if nothing is running. Safe to cancel.
    pub async fn next_event(&mut self) -> Event {
        tokio::select! {
            biased;
            Some(event) = self.events.recv() => event,
            Some(joined) = self.tasks.join_next_with_id() => self.ended(joined),
        }
    }

    /// An event that has happened already.
    pub fn ready_event(&mut self) -> Option<Event> {
        let event = self.events.try_recv().ok();
        event.or_else(|| self.tasks.try_join_next_with_id().map(|joined| self.ended(joined)))
    }

    /// Frees the slot of an evaluation that has ended.
    pub fn release(&mut self, job: &Job, is_logged: bool) {
        self.running.remove(&job.slot);
        if is_logged {
            self.backend.forget(&self.setup, job);
            self.setup.early_stopping.as_ref().inspect(|_| StopMark::discard(job));
        }
    }

    /// Lets go of whatever outlives a single evaluation. If `stop` gives a signal meanwhile, that
    /// is passed on, and returned.
    pub async fn close(&self, stop: impl Future<Output = Signal>) -> Option<Signal> {
        let (sender, requests) = Requests::channel(Request::Proceed);
        let mut closing = self.backend.close(&self.setup, &requests);
        let signal = tokio::select! {
            biased;
            signal = stop => signal,
            () = &mut closing => return None,
        };
        sender.send_replace(Request::End(signal));
        closing.await;
        Some(signal)
    }

    fn ended(&self, joined: Result<(task::Id, Outcome), JoinError>) -> Event {
        let (task, evaluation) = joined.unwrap_or_else(|panic| {
            (panic.id(), Err(Error::run(format!("internal error: {panic}"))))
        });
        let running = self.running.values().find(|running| running.task == task);
        let job = running.expect("a slot is kept until its task has ended").job.clone();
        Event::Ended(Box::new(Ended { job, evaluation }))
    }
}

impl Running {
    fn request(&self, request: Request) {
        if request > *self.requests.borrow() {
            self.requests.send_replace(request);
        }
    }
}
