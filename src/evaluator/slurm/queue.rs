//! One call of `squeue` for all jobs, made less and less often while nothing happens.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::rc::Rc;
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::time::{Instant, sleep_until};
use tracing::{debug, info, warn};

use super::client;
use super::listing::{Listing, Stage};

/// Well within the five minutes for which Slurm remembers a job by default.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

pub struct Queue {
    shortest_pause: Duration,
    pause: Cell<Duration>,
    hurried: Notify,
    is_polling: Cell<bool>,
    /// The submissions whose jobs are to be cancelled on sight.
    unwanted: RefCell<HashSet<String>>,
    latest: watch::Sender<Option<Rc<Poll>>>,
}

pub struct Poll {
    pub asked: Instant,
    pub listing: Listing,
}

/// Slurm is polled for as long as one of these exists.
pub struct Polls {
    since: Instant,
    receiver: watch::Receiver<Option<Rc<Poll>>>,
}

impl Queue {
    pub fn new(shortest_pause: Duration) -> Rc<Self> {
        Rc::new(Self {
            shortest_pause,
            pause: Cell::new(shortest_pause),
            hurried: Notify::new(),
            is_polling: Cell::new(false),
            unwanted: RefCell::default(),
            latest: watch::Sender::new(None),
        })
    }

    pub fn subscribe(self: &Rc<Self>) -> Polls {
        if !self.is_polling.replace(true) {
            tokio::task::spawn_local(self.clone().poll());
        }
        self.hurry();
        Polls { since: Instant::now(), receiver: self.latest.subscribe() }
    }

    /// Something has happened, so the next poll comes as soon as it may.
    pub fn hurry(&self) {
        self.pause.set(self.shortest_pause);
        self.hurried.notify_waiters();
    }

    pub fn cancel(&self, submission: &str) {
        self.unwanted.borrow_mut().insert(submission.to_owned());
    }

    /// Twice `pause`, up to the limit.
    pub fn back_off(&self, pause: Duration) -> Duration {
        (2 * pause).min(LONGEST_PAUSE).max(self.shortest_pause)
    }

    async fn poll(self: Rc<Self>) {
        // Nothing hurries a controller that does not answer.
        let mut outage_pause = Duration::ZERO;
        loop {
            let asked = Instant::now();
            if self.latest.receiver_count() > 0 {
                match client::squeue().await {
                    Ok(listing) => {
                        if !std::mem::take(&mut outage_pause).is_zero() {
                            info!("Slurm answers again");
                        }
                        self.cancel_unwanted(&listing).await;
                        self.latest.send_replace(Some(Rc::new(Poll { asked, listing })));
                    }
                    Err(fault) => {
                        if outage_pause.is_zero() {
                            warn!("Slurm does not answer, so prosrs waits for it: {fault}");
                        }
                        outage_pause = self.back_off(outage_pause);
                    }
                }
            }
            let answered = Instant::now();
            loop {
                tokio::select! {
                    () = sleep_until(answered + self.pause.get().max(outage_pause)) => break,
                    () = self.hurried.notified() => {}
                }
            }
            self.pause.set(self.back_off(self.pause.get()));
        }
    }

    /// The ids come from a fresh listing, since one on record may be another job's by now.
    async fn cancel_unwanted(&self, listing: &Listing) {
        let entries: Vec<_> =
            self.unwanted.borrow().iter().filter_map(|name| listing.get(name)).collect();
        let live = entries
            .iter()
            .filter(|entry| !matches!(entry.stage(), Stage::Completing | Stage::Ended));
        let ids: Vec<&str> = live.map(|entry| entry.id.as_str()).collect();
        if !ids.is_empty() {
            match client::scancel(&ids).await {
                Ok(()) => self.hurry(),
                Err(fault) => debug!("scancel will be tried again: {fault}"),
            }
        }
    }
}

impl Polls {
    /// The next poll that began after the subscription did. Safe to cancel.
    pub async fn next(&mut self) -> Rc<Poll> {
        loop {
            self.receiver.changed().await.expect("the queue's own task keeps the sender");
            if let Some(poll) =
                self.receiver.borrow().clone().filter(|poll| poll.asked >= self.since)
            {
                return poll;
            }
        }
    }
}
