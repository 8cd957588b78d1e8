//! Follows one submission to its end, whether this process made it or an earlier one.

use std::fs::File;
use std::path::Path;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};
use tracing::{info, warn};

use super::Task;
use super::listing::{Entry, Stage};
use super::prospect::Prospect;
use super::script::files_to_read;
use super::submission::{Exit, Submission, refresh};
use super::verdict::{Evidence, Verdict};
use crate::error::Result;
use crate::spec::{OnStop, Source};
use crate::store::Ticket;

/// A job's absence, or a hopeless reason, is believed once two polls this far apart agree on it.
const CONFIRMATION: Duration = Duration::from_secs(2);
/// How long a result waits for Slurm to say that its job has ended.
const RESULT_PATIENCE: Duration = Duration::from_secs(10);
/// Longer than Slurm waits between TERM and KILL by default.
const CANCEL_PATIENCE: Duration = Duration::from_secs(40);

impl Task<'_> {
    /// `None` when prosrs is stopping and the job is still with Slurm.
    pub(super) async fn follow(
        &self,
        submission: &Submission,
        ticket: &mut Ticket,
    ) -> Result<Option<Verdict>> {
        let mut if_cancelled = Verdict::Void;
        if !ticket.withdrawn {
            tokio::select! {
                biased;
                _ = self.link.requests.end() => if self.slurm.settings.on_stop == OnStop::Leave {
                    return Ok(None);
                },
                verdict = self.verdict(submission, true) => match verdict? {
                    // Slurm also sets aside a job that it has pre-empted a few times.
                    Verdict::Unlaunched(_) if submission.owner().is_some() => {
                        let what = "Slurm holds a job that was requeued too often";
                        if_cancelled = Verdict::Lost(what.to_owned());
                    }
                    stuck @ (Verdict::Hopeless(_) | Verdict::Unlaunched(_)) => if_cancelled = stuck,
                    verdict => return Ok(Some(verdict)),
                },
            }
            ticket.withdraw()?;
        }
        submission.revoke()?;
        self.slurm.queue.cancel(submission.name());
        let patience = if self.slurm.settings.on_stop == OnStop::Cancel {
            CANCEL_PATIENCE
        } else {
            Duration::ZERO
        };
        tokio::select! {
            () = async { self.link.requests.end().await; sleep(patience).await } => Ok(None),
            verdict = self.verdict(submission, false) => Ok(Some(match verdict? {
                // It ended by itself before the cancellation reached it.
                verdict @ (Verdict::Succeeded | Verdict::Failed(_)) => verdict,
                _ => if_cancelled,
            })),
        }
    }

    async fn verdict(&self, submission: &Submission, is_wanted: bool) -> Result<Verdict> {
        submission.sent().await;
        let entry = self.last_entry(submission, is_wanted).await;
        match &entry {
            Some(entry) if entry.prospect() == Some(Prospect::SetAside) => {
                return Ok(Verdict::Unlaunched(format!(
                    "Slurm job {} did not start ({})",
                    entry.id, entry.reason
                )));
            }
            Some(entry) if entry.stage() == Stage::Queued => {
                return Ok(Verdict::Hopeless(entry.reason.clone()));
            }
            _ => {}
        }
        let has_started = !submission.revoke()?;
        let id = entry.as_ref().map(|entry| entry.id.clone()).or_else(|| submission.job_id());
        let began = Instant::now();
        loop {
            let (outcome, log) = (submission.outcome(), submission.read_log());
            let exit = outcome.as_ref().map(|outcome| outcome.exit);
            let timeout = if submission.is_preparing() {
                self.setup.prepare.as_ref().and_then(|prepare| prepare.spec.timeout)
            } else if self.setup.cutoff.is_set() {
                // Only the job knows what limit `timeout_factor` had set when it was submitted.
                submission.time_on_node().and_then(|(_, it)| Duration::try_from_secs_f64(it).ok())
            } else {
                self.setup.spec.timeout
            };
            let evidence = Evidence {
                id: id.as_deref(),
                entry: entry.as_ref(),
                has_started,
                exit,
                log: &log,
                timeout,
            };
            let is_whole =
                outcome.is_none_or(|outcome| self.has_arrived(outcome.exit, &outcome.sizes));
            if is_whole && !evidence.lacks_outcome()
                || began.elapsed() >= self.slurm.settings.file_wait()
            {
                return Ok(evidence.verdict());
            }
            sleep(pause_for(began.elapsed())).await;
        }
    }

    /// Waits until the job has ended or is stuck in the queue. `None` if Slurm does not say how.
    async fn last_entry(&self, submission: &Submission, is_wanted: bool) -> Option<Entry> {
        let queue = &self.slurm.queue;
        let (mut polls, began) = (queue.subscribe(), Instant::now());
        let (mut next_look, mut concluded, mut doubted) = (began, None, None);
        let mut has_run = false;
        loop {
            let poll = tokio::select! {
                poll = polls.next() => poll,
                // The file costs the controller nothing, and says when a poll is worth making.
                () = sleep_until(next_look) => {
                    next_look = Instant::now() + pause_for(began.elapsed());
                    let Some(outcome) = submission.outcome() else {
                        concluded = None;
                        continue;
                    };
                    let seen = *concluded.get_or_insert_with(|| {
                        queue.hurry();
                        Instant::now()
                    });
                    if outcome.exit == Exit::Status(0) && seen.elapsed() >= RESULT_PATIENCE {
                        return None;
                    }
                    continue;
                }
            };
            let entry = poll.listing.get(submission.name());
            let is_doubtful = match entry {
                Some(entry) if entry.stage() == Stage::Ended => return Some(entry.clone()),
                Some(entry) if entry.stage() == Stage::Elsewhere => {
                    if concluded.is_some_and(|seen| self.is_over(submission, seen)) {
                        return None;
                    }
                    false
                }
                None if concluded.is_some() => return None,
                None => true,
                Some(entry) => {
                    self.comment(entry, &mut has_run, began.elapsed());
                    is_wanted && entry.prospect().is_some_and(Prospect::is_dead_end)
                }
            };
            match doubted {
                Some(since) if is_doubtful && poll.asked >= since + CONFIRMATION => {
                    return entry.cloned();
                }
                None if is_doubtful => {
                    doubted = Some(Instant::now());
                    queue.hurry();
                }
                _ => doubted = doubted.filter(|_| is_doubtful),
            }
        }
    }

    /// Whether the command of a job that has left its outcome is gone. A timeout goes on
    /// record before its grace begins.
    fn is_over(&self, submission: &Submission, concluded: Instant) -> bool {
        let is_timeout =
            submission.outcome().is_some_and(|it| matches!(it.exit, Exit::Timeout | Exit::Cut(_)));
        !is_timeout || concluded.elapsed() >= self.setup.spec.grace
    }

    fn comment(&self, entry: &Entry, has_run: &mut bool, waited: Duration) {
        let is_queued = entry.stage() == Stage::Queued;
        if std::mem::replace(has_run, !is_queued) && is_queued {
            info!(
                "Slurm has requeued job {}, so evaluation {} will start again",
                entry.id, self.job.id
            );
        }
        let is_stuck = entry.prospect().is_some_and(|prospect| prospect.deserves_warning(waited));
        if is_stuck && self.setup.is_news(&entry.reason) {
            warn!(
                "Slurm job {} cannot start for now, so prosrs waits for it: {}",
                entry.id, entry.reason
            );
        }
    }

    /// Whether this machine sees all that the node wrote, and a result file that another node may have.
    fn has_arrived(&self, exit: Exit, sizes: &[u64]) -> bool {
        let has_result = self.setup.objective.results().all(|(_, result)| match &result.source {
            Source::File(path) if exit == Exit::Status(0) => {
                size_of(&self.setup.result_file(path, self.job)) > 0
            }
            _ => true,
        });
        has_result
            && files_to_read(self.setup, self.job)
                .zip(sizes)
                .all(|(file, &size)| size_of(&file) >= size)
    }
}

/// A small share of the time waited so far, so that looking costs little and delays little.
pub(super) fn pause_for(waited: Duration) -> Duration {
    (waited / 20).clamp(Duration::from_millis(100), Duration::from_secs(5))
}

/// NFS checks a file's size with the server when the file is opened.
fn size_of(file: &Path) -> u64 {
    file.parent().inspect(|folder| refresh(folder));
    File::open(file).and_then(|file| file.metadata()).map_or(0, |metadata| metadata.len())
}
