//! The jobs that a run has with Slurm, whether or not a prosrs is following them.

use std::time::Duration;

use jiff::Timestamp;
use serde::Serialize;
use tracing::warn;

use super::client;
use super::listing::{Listing, Stage};
use super::submission::Submission;
use super::ticket::Submissions;
use crate::error::Result;
use crate::search::Search;
use crate::store::{RunFolder, Ticket};

const PATIENCE: Duration = Duration::from_secs(5);

/// An evaluation that was handed to Slurm and is not logged yet.
pub struct SubmittedJob {
    pub id: u64,
    pub slot: usize,
    submission: Submission,
}

#[derive(Serialize)]
pub struct JobReport {
    /// The evaluation's.
    pub id: u64,
    /// `None` when `sbatch` has not told it.
    pub job_id: Option<String>,
    pub state: JobState,
    /// Why it is queued, in Slurm's words.
    pub reason: Option<String>,
    /// How long it has been running.
    pub seconds: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum JobState {
    Queued,
    Running,
    Ended,
}

impl JobState {
    pub const ALL: [Self; 3] = [Self::Queued, Self::Running, Self::Ended];

    pub fn name(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Ended => "ended",
        }
    }
}

impl SubmittedJob {
    /// Those of the pending evaluations of `search`.
    pub fn all(search: &Search, folder: &RunFolder) -> Result<Vec<Self>> {
        let mut jobs = Vec::new();
        for trial in search.optimizer().pending() {
            if let Some(ticket) = Ticket::read(&folder.evaluation(trial.id))?
                && let Some(submission) = ticket.submission()
            {
                jobs.push(Self { id: trial.id, slot: ticket.slot, submission });
            }
        }
        Ok(jobs)
    }

    fn report(&self, listing: Option<&Listing>) -> JobReport {
        let (submission, owner) = (&self.submission, self.submission.owner());
        let entry = listing.and_then(|listing| listing.get(submission.name()));
        let job_id = entry.map(|entry| entry.id.clone()).or_else(|| submission.job_id());
        let state = match entry.map(|entry| entry.stage()) {
            Some(Stage::Queued) => JobState::Queued,
            Some(Stage::Running) => JobState::Running,
            Some(Stage::Completing | Stage::Ended) => JobState::Ended,
            None if listing.is_some() && job_id.is_some() => JobState::Ended,
            None | Some(Stage::Elsewhere) if submission.outcome().is_some() => JobState::Ended,
            None | Some(Stage::Elsewhere) if owner.is_some() => JobState::Running,
            None | Some(Stage::Elsewhere) => JobState::Queued,
        };
        let reason = entry
            .map(|entry| entry.reason.clone())
            .filter(|reason| state == JobState::Queued && reason != "None");
        let started = owner.map(|(_, started)| started).filter(|_| state == JobState::Running);
        let seconds =
            started.map(|started| Timestamp::now().duration_since(started).as_secs_f64().max(0.0));
        JobReport { id: self.id, job_id, state, reason, seconds }
    }
}

/// Asks Slurm once, and goes by the jobs' own files where it does not answer.
pub async fn survey(jobs: &[SubmittedJob]) -> Vec<JobReport> {
    if jobs.is_empty() {
        return Vec::new();
    }
    let answer = tokio::time::timeout(PATIENCE, client::squeue())
        .await
        .unwrap_or_else(|_| Err("it does not answer".to_owned()));
    let listing = answer
        .inspect_err(|fault| {
            warn!("the jobs' states are from their files, not from Slurm: {fault}")
        })
        .ok();
    jobs.iter().map(|job| job.report(listing.as_ref())).collect()
}
