//! What became of a job that has ended, from Slurm's word and the job's own.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use super::listing::Entry;
use super::submission::Exit;
use crate::evaluator::{Cause, Failure};

#[derive(Debug)]
pub enum Verdict {
    /// The result is in the output.
    Succeeded,
    Failed(Failure),
    /// By `scancel` or a signal.
    Cancelled(Failure),
    /// The cluster is to blame, so the point is run again.
    Lost(String),
    /// Slurm gave it a node, where its script did not start.
    Unlaunched(String),
    /// It asks for what Slurm will never give, for this reason.
    Hopeless(String),
    /// There is no job: `sbatch` did not get through, or prosrs has cancelled it.
    Void,
}

pub struct Evidence<'a> {
    pub id: Option<&'a str>,
    /// `None` when Slurm does not know the job.
    pub entry: Option<&'a Entry>,
    pub has_started: bool,
    pub exit: Option<Exit>,
    pub log: &'a str,
    /// The evaluator's own limit.
    pub timeout: Option<Duration>,
}

/// Why Slurm ended a job.
#[derive(Clone, Copy, PartialEq)]
enum Intervention {
    OutOfMemory,
    TimeLimit,
    Preemption,
    NodeFailure,
    Requeue,
    Cancellation,
}

impl Intervention {
    fn of_state(state: &str) -> Option<Self> {
        Some(match state {
            "OUT_OF_MEMORY" => Self::OutOfMemory,
            "TIMEOUT" | "DEADLINE" => Self::TimeLimit,
            "PREEMPTED" => Self::Preemption,
            "NODE_FAIL" | "BOOT_FAIL" => Self::NodeFailure,
            "CANCELLED" => Self::Cancellation,
            _ => return None,
        })
    }

    /// Slurm writes the cause to the job's log, where it stays after Slurm has forgotten the job.
    fn in_log(log: &str) -> Option<Self> {
        let phrases = [
            ("oom-kill event", Self::OutOfMemory),
            ("oom_kill event", Self::OutOfMemory),
            ("exceeded memory limit", Self::OutOfMemory),
            ("Exceeded job memory limit", Self::OutOfMemory),
            ("DUE TO TIME LIMIT", Self::TimeLimit),
            ("DUE TO PREEMPTION", Self::Preemption),
            ("DUE TO NODE FAILURE", Self::NodeFailure),
            ("UNCORRECTABLE MEMORY ERROR", Self::NodeFailure),
            ("DUE TO JOB REQUEUE", Self::Requeue),
            ("CANCELLED AT", Self::Cancellation),
        ];
        phrases
            .into_iter()
            .find(|(phrase, _)| log.contains(phrase))
            .map(|(_, intervention)| intervention)
    }
}

impl Evidence<'_> {
    /// Whether the job should have left an outcome, which a slow file system may yet show.
    pub fn lacks_outcome(&self) -> bool {
        self.has_started && self.exit.is_none() && self.intervention().is_none()
    }

    pub fn verdict(&self) -> Verdict {
        let job = self.id.map_or("the Slurm job".to_owned(), |id| format!("Slurm job {id}"));
        let state = self.entry.map(|entry| entry.state.as_str());
        let failure = |what: &str| Failure::new(format!("{job} {what}"));
        let lost = |what: &str| Verdict::Lost(format!("{job} {what}"));
        match (self.exit, self.intervention()) {
            (Some(Exit::Status(0)), _) => Verdict::Succeeded,
            (Some(Exit::Timeout), _) => Verdict::Failed(self.timeout.map_or_else(
                || Failure { cause: Cause::Timeout, ..failure("timed out") },
                Failure::timeout,
            )),
            (Some(Exit::Cut(cap)), _) => Verdict::Failed(Failure::at_cap(cap)),
            _ if state == Some("DEADLINE") && !self.has_started => {
                Verdict::Hopeless("DEADLINE".to_owned())
            }
            (_, Some(Intervention::OutOfMemory)) => {
                Verdict::Failed(failure("ran out of memory (OUT_OF_MEMORY)"))
            }
            (_, Some(Intervention::TimeLimit)) => Verdict::Failed(Failure {
                cause: Cause::Timeout,
                ..failure("reached its time limit (TIMEOUT)")
            }),
            (_, Some(Intervention::Cancellation)) => {
                Verdict::Cancelled(failure("was cancelled (CANCELLED)"))
            }
            (_, Some(Intervention::Preemption)) => lost("was pre-empted"),
            (_, Some(Intervention::NodeFailure)) => lost("was on a node that failed"),
            (_, Some(Intervention::Requeue)) => lost("was requeued and has left the queue"),
            (Some(Exit::Status(status)), None) => {
                Verdict::Failed(Failure::exit(ExitStatus::from_raw(i32::from(status) << 8)))
            }
            (Some(Exit::UnlistedZero), None) => {
                Verdict::Failed(Failure::exit(ExitStatus::default()))
            }
            (Some(Exit::Stopped), None) => Verdict::Cancelled(failure("was stopped by a signal")),
            (None, None) => match (self.entry, self.has_started) {
                // The script exits as its command did, even when a full disk keeps it from saying so.
                (Some(_), true) if state == Some("COMPLETED") => Verdict::Succeeded,
                (Some(entry), true) => Verdict::Failed(failure(&format!(
                    "left no outcome ({}, {})",
                    entry.state, entry.reason
                ))),
                (Some(entry), false) => Verdict::Unlaunched(format!(
                    "{job} did not start ({}, {})",
                    entry.state, entry.reason
                )),
                (None, true) => lost("has vanished, as when a node fails"),
                (None, false) if self.id.is_some() => Verdict::Cancelled(failure(
                    "left the queue before it started, so was probably cancelled",
                )),
                (None, false) => Verdict::Void,
            },
        }
    }

    /// Slurm's word is the later one, but where it enforces memory by polling it calls that a cancellation.
    fn intervention(&self) -> Option<Intervention> {
        let logged = Intervention::in_log(self.log);
        let stated = self.entry.and_then(|entry| Intervention::of_state(&entry.state));
        if logged == Some(Intervention::OutOfMemory) { logged } else { stated.or(logged) }
    }
}

/// The cases that need control groups, a dead machine or a full disk. Real Slurm gives the others.
#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(state: Option<&str>, exit: Option<Exit>, log: &str) -> Verdict {
        let entry = state.map(|state| Entry {
            id: "7".to_owned(),
            state: state.to_owned(),
            reason: "None".to_owned(),
            has_alternatives: false,
        });
        Evidence {
            id: Some("7"),
            entry: entry.as_ref(),
            has_started: true,
            exit,
            log,
            timeout: None,
        }
        .verdict()
    }

    #[test]
    fn a_kill_by_the_control_group_is_out_of_memory() {
        let log = "slurmstepd: error: Detected 1 oom-kill event(s) in StepId=7.batch.";
        for verdict in [
            verdict(Some("OUT_OF_MEMORY"), Some(Exit::Status(137)), ""),
            verdict(None, Some(Exit::Status(137)), log),
        ] {
            assert!(
                matches!(&verdict, Verdict::Failed(failure) if failure.summary.contains("out of memory")),
                "{verdict:?}"
            );
        }
    }

    #[test]
    fn a_node_that_dies_without_a_word_costs_the_point_nothing() {
        assert!(matches!(verdict(Some("NODE_FAIL"), None, ""), Verdict::Lost(_)));
        assert!(matches!(verdict(None, None, ""), Verdict::Lost(_)));
    }

    #[test]
    fn a_result_stands_whatever_happens_to_the_job_afterwards() {
        assert!(matches!(
            verdict(Some("NODE_FAIL"), Some(Exit::Status(0)), ""),
            Verdict::Succeeded
        ));
    }

    #[test]
    fn slurm_vouches_for_a_job_that_could_not_write_its_outcome() {
        assert!(matches!(verdict(Some("COMPLETED"), None, ""), Verdict::Succeeded));
        assert!(matches!(verdict(Some("FAILED"), None, ""), Verdict::Failed(_)));
    }
}
