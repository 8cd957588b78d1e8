//! Follows one attempt's learning curve: its steps go up the link, and a stop may come back.

mod mark;
mod numbering;
mod progress;
mod tail;
pub mod unbuffer;

use std::cell::{Cell, RefCell};
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::Notify;
use tokio::time::sleep;

use super::output::Ending;
use super::{Failure, Job, Link, Setup};
use crate::readout::Found;
use crate::spec::{EarlyStopping, Mode, Source, Stream};
use crate::stopping::Step;
use progress::Progress;
use tail::{Growth, Tail};

pub use mark::StopMark;

/// The steps in the output that a process has left. A worker's are a part of its protocol.
pub fn left_by(setup: &Setup, job: &Job) -> Vec<Step> {
    let Some(spec) = &setup.early_stopping else { return Vec::new() };
    let mut tail = Tail::new(match &spec.curve.source {
        Source::Stream(stream) => job.dir.join(stream.name()),
        Source::File(path) => setup.result_file(path, job),
        Source::Measured(_) => return Vec::new(),
    });
    let mut progress = Progress::new(setup, job, spec, None);
    while let Growth::More(bytes) = tail.read() {
        progress.scan(&bytes);
    }
    progress.scan(b"\n");
    progress.unsent
}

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
            Progress::new(setup, job, spec, path.map(Tail::new))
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
    pub fn take(&self, step: Found) {
        self.with(|progress| progress.take(step));
        self.has_news.notify_one();
    }

    /// Whether any step has been read.
    pub fn has_begun(&self) -> bool {
        self.with(|progress| progress.highest() > 0).unwrap_or(false)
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
        let has_succeeded = matches!(ending, Ending::Succeeded);
        self.with(|progress| {
            // The last line may lack its line break.
            progress.scan(b"\n");
            if progress.highest() == 0 && has_succeeded {
                progress.recall_earlier_attempts();
            }
        });
        if let Some(reason) = self.report(true).await {
            return Some(Ending::Cut(reason));
        }
        self.with(|progress| {
            progress.warn_if_unread();
            if has_succeeded {
                progress.review();
            }
        });
        Some(ending)
    }

    /// Why the attempt has been told to end, if it has.
    fn reason(&self) -> Option<Failure> {
        let divergence = || self.with(|progress| progress.divergence.clone()).flatten();
        self.is_stopped.get().then(Failure::stopped).or_else(divergence)
    }

    async fn report(&self, has_ended: bool) -> Option<Failure> {
        let (steps, highest) = self.with(|it| (std::mem::take(&mut it.unsent), it.highest()))?;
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
                    let tail = progress.tail.take();
                    *progress = Progress::new(self.setup, self.job, progress.spec, tail);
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

    fn with<T>(&self, act: impl FnOnce(&mut Progress<'a>) -> T) -> Option<T> {
        self.reading.borrow_mut().as_mut().map(act)
    }
}
