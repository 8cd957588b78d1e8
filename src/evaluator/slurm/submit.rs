//! Hands jobs to Slurm, one at a time, and waits out whatever keeps it from taking them.

use std::time::Duration;

use tokio::time::{sleep, timeout};
use tracing::{debug, warn};

use super::Task;
use super::receipt::Receipt;
use super::script::script;
use super::submission::Submission;
use super::ticket::Submissions;
use crate::error::{Error, Result};
use crate::evaluator::output::Output;
use crate::store::Ticket;

/// How long `sbatch` may take before the user is told. When the queue is full it retries for minutes.
const USUAL_ANSWER: Duration = Duration::from_secs(5);
/// How long a stopping prosrs waits for it. Its job, if there is one, is found later in any case.
const LAST_ANSWER: Duration = Duration::from_secs(1);

impl Task<'_> {
    /// The submission, which may have become a job; or `None` if prosrs is to start nothing new.
    pub(super) async fn submit(&self, ticket: &mut Ticket) -> Result<Option<Submission>> {
        let Task { slurm, setup, job, link } = *self;
        let (requests, attempts) = (&link.requests, ticket.attempts);
        let _turn = tokio::select! {
            biased;
            () = requests.attempt_forbidden(attempts) => return Ok(None),
            turn = slurm.turn.lock() => turn,
        };
        link.report_start(attempts + 1);
        Output::begin(setup, job)?;
        let preparation = setup.due_preparation(job);
        if let Some(it) = &preparation {
            Output::begin(it.setup, &it.job)?;
        }
        let submission =
            ticket.open(job.slot, |here| script(setup, job, preparation.as_ref(), here))?;
        let mut pause = Duration::ZERO;
        let fault = loop {
            let receipt = tokio::select! {
                receipt = self.send(&submission) => receipt,
                () = async { requests.end().await; sleep(LAST_ANSWER).await } => return Ok(Some(submission)),
            };
            match receipt {
                Receipt::Accepted(id) => {
                    debug!("evaluation {} is Slurm job {id}", job.id);
                    return Ok(Some(submission));
                }
                Receipt::Unknown(fault) => {
                    warn!(
                        "evaluation {} may or may not have been submitted, so it is looked for in the queue: {fault}",
                        job.id
                    );
                    // Keeping the turn until Slurm answers spares a struggling controller the other jobs.
                    let mut polls = slurm.queue.subscribe();
                    tokio::select! {
                        _ = polls.next() => {}
                        _ = requests.end() => {}
                    }
                    return Ok(Some(submission));
                }
                Receipt::Deferred(fault) => {
                    if self.setup.is_news(&fault) {
                        warn!("Slurm takes no job for now, so prosrs waits for it: {fault}");
                    }
                    pause = slurm.queue.back_off(pause);
                    if timeout(pause, requests.attempt_forbidden(attempts)).await.is_ok() {
                        break None;
                    }
                }
                Receipt::Refused(fault) => break Some(refusal(&fault)),
            }
        };
        if !submission.revoke()? {
            return Ok(Some(submission));
        }
        ticket.close()?;
        fault.map_or(Ok(None), Err)
    }

    async fn send(&self, submission: &Submission) -> Receipt {
        let name = format!("prosrs-{}-{}", self.setup.name, self.job.id);
        let mut sbatch = match submission.send(&mut self.slurm.sbatch.submit(&name, submission)) {
            Ok(sbatch) => sbatch,
            Err(cause) => return Receipt::Refused(format!("cannot start sbatch: {cause}")),
        };
        if timeout(USUAL_ANSWER, sbatch.wait()).await.is_err() && self.setup.is_news("slow sbatch")
        {
            warn!(
                "sbatch is slow to answer, so prosrs waits for it: the controller may be down, or its queue full"
            );
        }
        match (sbatch.wait().await.ok().and_then(|status| status.code()), submission.receipt()) {
            // With --quiet it does not tell the id.
            (Some(0), Receipt::Unknown(_)) => Receipt::Accepted("?".to_owned()),
            // Whatever it printed, an sbatch that succeeded or was killed has not refused the job.
            (Some(0) | None, Receipt::Deferred(said) | Receipt::Refused(said)) => {
                Receipt::Unknown(said)
            }
            (_, receipt) => receipt,
        }
    }
}

pub(super) fn refusal(fault: &str) -> Error {
    Error::input(format!("Slurm refuses the job: {fault}"))
        .remedy("correct `options` under [slurm]; `prosrs check` has Slurm test them")
}
