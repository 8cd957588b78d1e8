//! Follows one attempt's learning curve: its steps go up the link, and a stop may come back.

mod mark;
mod numbering;
mod tail;
pub mod unbuffer;

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use tokio::sync::Notify;
use tokio::time::sleep;

use super::output::Ending;
use super::{Failure, Job, Link, Setup};
use crate::readout::{Found, StepMatch, StepScanner};
use crate::spec::{EarlyStopping, Mode, Source, Stream};
use crate::stopping::Step;
use numbering::Numbering;
use tail::{Growth, Tail};

pub use mark::StopMark;

/// Fewer steps than this come together by chance, and so may all those of a shorter evaluation.
const SMALLEST_LUMP: u32 = 3;
const SHORTEST_WORTH_STOPPING: Duration = Duration::from_millis(500);

/// It does nothing in a run without early stopping. Its methods take `&self`, because output is
/// pushed while a verdict is awaited.
pub struct Follower<'a> {
    setup: &'a Setup,
    job: &'a Job,
    link: &'a Link,
    started: Timestamp,
    reading: RefCell<Option<Progress<'a>>>,
    has_news: Notify,
    is_stopped: Cell<bool>,
}

struct Progress<'a> {
    spec: &'a EarlyStopping,
    scanner: StepScanner,
    /// The file that the steps are in, unless they come through a pipe.
    tail: Option<Tail>,
    numbering: Numbering,
    /// Why the latest match that was no number could not be read.
    unread: Option<String>,
    /// The highest step that has been read, even if it lies beyond the last.
    highest: u32,
    unsent: Vec<Step>,
    /// How many steps have been taken, and in how many groups they came.
    taken: u32,
    lumps: u32,
    divergence: Option<Failure>,
    began: Instant,
}

impl<'a> Follower<'a> {
    /// The `piped` streams come through [`Self::push`]; anything else is read from disk.
    pub fn new(setup: &'a Setup, job: &'a Job, link: &'a Link, piped: &[Stream]) -> Self {
        let progress = |spec: &'a EarlyStopping| {
            let path = match &spec.curve.source {
                _ if setup.spec.mode == Mode::Persistent => None,
                Source::Stream(stream) => {
                    (!piped.contains(stream)).then(|| job.dir.join(stream.name()))
                }
                Source::File(path) => Some(setup.result_file(path, job)),
                Source::Measured(_) => None,
            };
            Progress::new(spec, path.map(Tail::new))
        };
        let spec = setup.early_stopping.as_ref();
        Self {
            setup,
            job,
            link,
            started: Timestamp::now(),
            reading: RefCell::new(spec.map(progress)),
            has_news: Notify::new(),
            is_stopped: Cell::new(spec.is_some() && StopMark::read(job).is_some()),
        }
    }

    /// Takes output that came through a pipe.
    pub fn push(&self, stream: Stream, bytes: &[u8]) {
        self.with(|progress| {
            if progress.spec.curve.source == Source::Stream(stream) {
                progress.scan(bytes);
                self.has_news.notify_one();
            }
        });
    }

    /// Takes a step that a worker has sent.
    pub fn take(&self, step: StepMatch) {
        self.with(|progress| progress.take(step));
        self.has_news.notify_one();
    }

    /// Whether any step has been read.
    pub fn has_begun(&self) -> bool {
        self.with(|progress| progress.highest > 0).unwrap_or(false)
    }

    /// Resolves once something has been pushed or taken.
    pub async fn news(&self) {
        self.has_news.notified().await;
    }

    /// Reports the new steps, and says whether the attempt should end.
    pub async fn should_end(&self) -> bool {
        self.report(false).await.is_some()
    }

    /// Resolves once the attempt should be ended, with the reason. Safe to cancel.
    ///
    /// A file is looked at after each `pause`, which is given the time that has passed so far.
    pub async fn cut(&self, pause: impl Fn(Duration) -> Duration) -> Failure {
        let Some((began, is_polled)) = self.with(|it| (it.began, it.tail.is_some())) else {
            return std::future::pending().await;
        };
        loop {
            self.read_file().await;
            if let Some(reason) = self.report(false).await {
                return reason;
            }
            if is_polled { sleep(pause(began.elapsed())).await } else { self.news().await }
        }
    }

    /// Reports the last steps of an evaluator that is done. They may still overrule its `ending`,
    /// so that the outcome does not depend on how fast they were read. `None` stands for an
    /// attempt that was interrupted.
    pub async fn conclude(&self, ending: Option<Ending>) -> Option<Ending> {
        let Some(ending) = ending else {
            return self.is_stopped.get().then(|| Ending::Cut(Failure::stopped()));
        };
        self.read_file().await;
        // The last line may lack its line break.
        self.with(|progress| progress.scan(b"\n"));
        if let Some(reason) = self.report(true).await {
            return Some(Ending::Cut(reason));
        }
        if let Some(Some(fault)) = self.with(|it| it.unread.take().filter(|_| it.highest == 0)) {
            let warning =
                format!("evaluation {} has steps that cannot be read: {fault}", self.job.id);
            self.setup.warn_once("unread steps", &warning);
        }
        if matches!(ending, Ending::Succeeded) {
            self.with(|progress| self.review(progress));
        }
        Some(ending)
    }

    /// Why the attempt has been told to end, if it has.
    fn reason(&self) -> Option<Failure> {
        let divergence = || self.with(|progress| progress.divergence.clone()).flatten();
        self.is_stopped.get().then(Failure::stopped).or_else(divergence)
    }

    async fn report(&self, has_ended: bool) -> Option<Failure> {
        let (steps, highest) = self.with(|it| (std::mem::take(&mut it.unsent), it.highest))?;
        let has_news = !self.is_stopped.get() && (has_ended || !steps.is_empty());
        if has_news && self.link.report_steps(steps, highest, has_ended).await {
            self.is_stopped.set(true);
            StopMark::write(self.job, self.link.attempt(), self.started);
        }
        self.reason()
    }

    async fn read_file(&self) {
        while let Some(Some(growth)) = self.with(|it| it.tail.as_mut().map(Tail::read)) {
            match growth {
                Growth::None => return,
                Growth::More(bytes) => self.with(|progress| progress.scan(&bytes)),
                Growth::Replaced => self.with(|progress| {
                    *progress = Progress::new(progress.spec, progress.tail.take());
                    // A script may save its whole history afresh, but a new stream is a new start.
                    if matches!(progress.spec.curve.source, Source::Stream(_)) {
                        self.link.report_start(self.link.attempt());
                    }
                }),
            };
            // A flood of output must not hold up the other evaluations.
            tokio::task::yield_now().await;
        }
    }

    /// Warns if a whole evaluation's steps were not as many as declared, or did not come one by one.
    fn review(&self, progress: &Progress) {
        let (id, read, steps) = (self.job.id, progress.highest, progress.spec.config.steps);
        let is_lumpy = progress.taken > 0
            && progress.taken >= progress.lumps * (progress.taken / 4).max(SMALLEST_LUMP);
        if read < 2 || read - 1 > steps {
            let warning = format!(
                "evaluation {id} ended after {read} of its {steps} steps were read: see that `steps` and the \
                 pattern under [early_stopping] fit what it prints; `prosrs check` shows the steps"
            );
            self.setup.warn_once("count of steps", &warning);
        } else if is_lumpy && progress.began.elapsed() >= SHORTEST_WORTH_STOPPING {
            let warning = format!(
                "the {} steps of evaluation {id} came in {}, too late for stopping to save much: have \
                 the program flush its output after each step",
                progress.taken,
                if progress.lumps > 1 { "a few lumps" } else { "one lump" }
            );
            self.setup.warn_once("lumps", &warning);
        }
    }

    fn with<T>(&self, act: impl FnOnce(&mut Progress<'a>) -> T) -> Option<T> {
        self.reading.borrow_mut().as_mut().map(act)
    }
}

impl<'a> Progress<'a> {
    fn new(spec: &'a EarlyStopping, tail: Option<Tail>) -> Self {
        Self {
            spec,
            scanner: StepScanner::new(&spec.curve.reader),
            tail,
            numbering: Numbering::Unknown,
            unread: None,
            highest: 0,
            unsent: Vec::new(),
            taken: 0,
            lumps: 0,
            divergence: None,
            began: Instant::now(),
        }
    }

    fn scan(&mut self, bytes: &[u8]) {
        self.scanner.push(bytes).into_iter().for_each(|step| self.take(step));
    }

    /// A match that is no number, such as a table's heading, is no step.
    fn take(&mut self, StepMatch { number, found }: StepMatch) {
        let Found { number: value, is_missing, text, .. } = found;
        if self.divergence.is_some() || value.is_err() && !is_missing {
            self.unread = value.err();
            return;
        }
        let own = number.map(|own| self.numbering.step(own));
        let number = own.unwrap_or(u64::from(self.highest) + 1).try_into().unwrap_or(u32::MAX);
        if number <= self.highest {
            return;
        }
        self.highest = number;
        if number <= self.spec.config.steps {
            self.taken += 1;
            self.lumps += u32::from(self.unsent.is_empty());
            self.unsent.push(Step { number, value: value.unwrap_or(f64::NAN) });
            let diverged = || Failure::new(format!("the curve diverged at step {number}: {text}"));
            self.divergence = is_missing.then(diverged);
        }
    }
}
