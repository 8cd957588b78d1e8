//! Evaluations as Slurm jobs, which outlive prosrs.
//!
//! All that is known of a job is in its evaluation's folder: a [`Ticket`] that names the current
//! submission, and what `sbatch`, Slurm and the job's script write there. Following a job
//! needs nothing else, so adopting one after a crash is the same code as following a new one.

mod client;
mod follow;
mod listing;
mod prospect;
mod queue;
mod receipt;
mod script;
mod submission;
mod submit;
mod survey;
mod ticket;
mod verdict;

use std::rc::Rc;
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::Mutex;
use tracing::{info, warn};

use super::backend::LocalFuture;
use super::output::{Ending, Output};
use super::steps::Follower;
use super::{Backend, Evaluation, Job, Link, Request, Setup, Usage};
use crate::error::{Error, Result};
use crate::spec::{OnStop, SlurmTable};
use crate::store::Ticket;
use crate::text::phrase::count;
use client::Sbatch;
use queue::Queue;
use receipt::Receipt;
use ticket::Submissions;
use verdict::Verdict;

pub use survey::{JobReport, JobState, SubmittedJob, survey};

/// One node that cannot start a job is bad luck; this many in a row are a fault in the set-up.
const MOST_LAUNCHES: u32 = 3;

pub struct Slurm {
    settings: SlurmTable,
    sbatch: Sbatch,
    queue: Rc<Queue>,
    /// Held while submitting, so that jobs go in order and only one waits out a limit or an outage.
    turn: Mutex<()>,
}

/// One evaluation on its way through Slurm.
struct Task<'a> {
    slurm: &'a Slurm,
    setup: &'a Setup,
    job: &'a Job,
    link: &'a Link,
}

impl Slurm {
    pub fn new(settings: SlurmTable, setup: &Setup) -> Result<Self> {
        client::require_commands()?;
        Ok(Self {
            sbatch: Sbatch { options: settings.options.clone(), root: setup.root.clone() },
            queue: Queue::new(settings.poll_interval()),
            turn: Mutex::new(()),
            settings,
        })
    }

    /// Has Slurm judge the options without submitting a job.
    async fn test_options(&self) -> Result<()> {
        let estimate = self.sbatch.test().await.map_err(|fault| match Receipt::parse(&fault) {
            Receipt::Refused(_) => submit::refusal(&fault),
            _ => Error::run(format!("Slurm cannot test the options now: {fault}"))
                .remedy("try again later; a run would wait for it"),
        })?;
        info!("Slurm accepts the options, so one job is submitted. Its estimate: {estimate}");
        Ok(())
    }

    /// Takes the evaluation up wherever its ticket says that it is, and sees it through its retries.
    async fn attempts(&self, setup: &Setup, job: &Job, link: &Link) -> Result<Option<Evaluation>> {
        let task = Task { slurm: self, setup, job, link };
        let Some(mut ticket) = task.ticket().await? else { return Ok(None) };
        while let Some(ending) = task.attempt(&mut ticket).await? {
            let Some(evaluation) = task.read(&mut ticket, ending) else { break };
            match &evaluation.reading.result {
                Err(failure) if setup.tries_again(job, evaluation.attempts, failure) => {
                    task.close(&mut ticket)?
                }
                // The ticket stays open until the result is logged.
                _ => return Ok(Some(evaluation)),
            }
        }
        Ok(None)
    }
}

impl Backend for Slurm {
    fn evaluate<'a>(
        &'a self,
        setup: &'a Setup,
        job: &'a Job,
        link: &'a Link,
    ) -> LocalFuture<'a, Result<Option<Evaluation>>> {
        Box::pin(self.attempts(setup, job, link))
    }

    fn validate(&self) -> LocalFuture<'_, Result<()>> {
        Box::pin(self.test_options())
    }

    /// Once the result is in the log, the job's output need not be whole any longer.
    fn forget(&self, setup: &Setup, job: &Job) {
        Ticket::discard(&job.dir);
        Output::trim(setup, job);
    }

    fn leaves_jobs_running(&self) -> bool {
        self.settings.on_stop == OnStop::Leave
    }

    fn noun(&self) -> &'static str {
        "Slurm job"
    }

    fn describe(&self, _: &Setup, request: Request, running: usize) -> String {
        let jobs = count(running, self.noun());
        match request {
            Request::End(signal) if self.leaves_jobs_running() => {
                format!("{signal}: stopping, and leaving the Slurm jobs to run")
            }
            Request::End(signal) => format!("{signal}: cancelling {jobs}"),
            _ => format!(
                "interrupted: submitting nothing new and letting {jobs} finish; press Ctrl-C again to cancel them"
            ),
        }
    }
}

impl Task<'_> {
    /// `None` if prosrs stops before the job of another point's ticket is out of the way.
    async fn ticket(&self) -> Result<Option<Ticket>> {
        let Some(mut ticket) = Ticket::read(&self.job.dir)? else {
            return Ok(Some(self.new_ticket()));
        };
        if ticket.is_for(&self.job.point, self.job.seed) {
            return Ok(Some(ticket));
        }
        if let Some(submission) = ticket.submission() {
            warn!(
                "evaluation {} is now another point, so its earlier Slurm job is dropped",
                self.job.id
            );
            ticket.withdraw()?;
            if self.follow(&submission, &mut ticket).await?.is_none() {
                return Ok(None);
            }
            self.close(&mut ticket)?;
        }
        Ok(Some(self.new_ticket()))
    }

    /// As many jobs as it takes for one to end in a way that says something about the point.
    async fn attempt(&self, ticket: &mut Ticket) -> Result<Option<Ending>> {
        let (id, mut launches) = (self.job.id, 0);
        loop {
            let submission = match ticket.submission() {
                None => self.submit(ticket).await?,
                adopted => adopted,
            };
            let Some(submission) = submission else { return Ok(None) };
            let follower = Follower::new(self.setup, self.job, self.link, &[]);
            let verdict = tokio::select! {
                biased;
                reason = follower.cut(follow::pause_for) => {
                    ticket.withdraw()?;
                    return Ok(self.follow(&submission, ticket).await?.map(|_| Ending::Cut(reason)));
                }
                verdict = self.follow(&submission, ticket) => verdict?,
            };
            let Some(verdict) = verdict else { return Ok(None) };
            launches = if matches!(verdict, Verdict::Unlaunched(_)) { launches + 1 } else { 0 };
            let fault = match verdict {
                Verdict::Succeeded => return Ok(follower.conclude(Some(Ending::Succeeded)).await),
                Verdict::Failed(failure) | Verdict::Cancelled(failure) => {
                    return Ok(follower.conclude(Some(Ending::Failed(failure))).await);
                }
                Verdict::Hopeless(reason) => Some(
                    Error::run(format!("the Slurm job of evaluation {id} can never start: {reason}"))
                        .remedy("it has been cancelled; correct `options` under [slurm] (`man squeue` explains the reason)"),
                ),
                Verdict::Unlaunched(what) if launches == MOST_LAUNCHES => Some(Error::run(what).remedy(format!(
                    "see that the nodes can write to {}, which must be on a shared file system",
                    self.job.dir.display()
                ))),
                Verdict::Lost(what) | Verdict::Unlaunched(what) => {
                    warn!("{what}; evaluation {id} will be run again, which is not a failure");
                    None
                }
                Verdict::Void => None,
            };
            self.close(ticket)?;
            fault.map_or(Ok(()), Err)?;
        }
    }

    /// Reads an attempt's output, and adds the attempt to the ticket. Time in the queue does not count.
    fn read(&self, ticket: &mut Ticket, ending: Ending) -> Option<Evaluation> {
        let time_on_node = ticket.submission().and_then(|submission| submission.time_on_node());
        let (started, seconds) = time_on_node.unwrap_or_else(|| (Timestamp::now(), 0.0));
        ticket.attempts += 1;
        if let (Ending::Failed(_), Some(it)) = (&ending, self.setup.preparation(self.job))
            && ticket.submission().is_some_and(|submission| submission.is_preparing())
        {
            let reading =
                Output::left_by(it.setup, &it.job).close(Some(ending), Usage::default())?;
            return Some(Evaluation::new(self.setup, reading, ticket.attempts, started, 0.0));
        }
        ticket.seconds += seconds;
        let wall_time = time_on_node.and_then(|_| Duration::try_from_secs_f64(seconds).ok());
        let output = Output::left_by(self.setup, self.job);
        let reading = output.close(Some(ending), Usage::of_wall_time(wall_time))?;
        let started = *ticket.started.get_or_insert(started);
        Some(Evaluation::new(self.setup, reading, ticket.attempts, started, ticket.seconds))
    }

    fn new_ticket(&self) -> Ticket {
        let Job { dir, point, seed, slot, .. } = self.job;
        Ticket::new(dir.clone(), point.clone(), *seed, *slot)
    }

    fn close(&self, ticket: &mut Ticket) -> Result<()> {
        ticket.close().map(|()| Output::trim(self.setup, self.job))
    }
}
