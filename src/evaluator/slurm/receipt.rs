//! What `sbatch` said about a submission.

use crate::text::phrase::one_line;

/// The request may have reached the controller, which then runs the job all the same.
const DOUBTS: [&str; 9] = [
    "Socket timed out",
    "Zero Bytes",
    "(send failure)",
    "(receive failure)",
    "(shutdown failure)",
    "Communication ",
    "Connection re",
    "Unexpected message",
    "Protocol authentication error",
];

/// An outage or a limit on the rate of requests, which passes.
const DELAYS: [&str; 8] = [
    "(connect failure)",
    "standby mode",
    "temporarily",
    "try again",
    "queue full",
    "submissions disabled",
    "retry later",
    "Required partition not available",
];

/// Slurm says this whichever limit of its accounting a job breaks, whether or not that passes.
const POLICY: &str = "violates accounting/QOS policy";

#[derive(Debug, PartialEq)]
pub enum Receipt {
    /// With the job's id.
    Accepted(String),
    /// Only the queue can tell whether there is a job.
    Unknown(String),
    /// There is no job, but there may be if it is asked for again.
    Deferred(String),
    Refused(String),
}

impl Receipt {
    /// From stdout and stderr together, where a site's plugins may print anything around the id.
    pub fn parse(text: &str) -> Self {
        let is_id = |id: &&str| !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_digit());
        if let Some(id) = text.lines().rev().filter_map(|line| line.split(';').next()).find(is_id) {
            return Self::Accepted(id.to_owned());
        }
        let said = one_line(text, 500);
        if said.is_empty() {
            Self::Unknown("sbatch said nothing".to_owned())
        } else if DOUBTS.iter().any(|phrase| text.contains(phrase)) {
            Self::Unknown(said)
        } else if is_delay(text) {
            Self::Deferred(said)
        } else {
            Self::Refused(said)
        }
    }
}

/// Of the accounting's limits, only those on the number of submitted jobs pass as jobs end. Slurm
/// names the limit on a line of its own, as in `sbatch: error: QOSMaxGRESPerUser`, but not always.
fn is_delay(text: &str) -> bool {
    let is_limit = |word: &&str| {
        ["QOS", "Assoc", "Max"].iter().any(|start| word.starts_with(start))
            && word.bytes().all(|byte| byte.is_ascii_alphabetic())
    };
    match text.lines().filter_map(|line| line.trim().rsplit(": ").next()).find(is_limit) {
        Some(limit) => limit.contains("Submit"),
        None => text.contains(POLICY) || DELAYS.iter().any(|phrase| text.contains(phrase)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const REFUSAL: &str = "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy \
                          (job submit limit, user's size and/or time limits)\n";

    #[test]
    fn the_id_is_found_among_other_lines() {
        assert_eq!(
            Receipt::parse("sbatch: 3 hours left\n41;west\nBye\n"),
            Receipt::Accepted("41".to_owned())
        );
    }

    #[test]
    fn a_limit_on_submissions_passes_and_a_limit_on_size_does_not() {
        let after = |reason: &str| Receipt::parse(&format!("sbatch: error: {reason}\n{REFUSAL}"));
        for reason in ["AssocMaxSubmitJobLimit", "MaxSubmitJobsPerAccount", "Maximum use this week"]
        {
            assert!(matches!(after(reason), Receipt::Deferred(_)), "{reason}");
        }
        for reason in [
            "QOSMaxWallDurationPerJobLimit",
            "QOSMaxGRESPerUser",
            "AssocGrpCPUMinutesLimit",
            "MaxCpuPerAccount",
        ] {
            assert!(matches!(after(reason), Receipt::Refused(_)), "{reason}");
        }
    }

    #[test]
    fn a_broken_exchange_leaves_the_job_in_doubt() {
        for text in [
            "",
            "sbatch: error: Batch job submission failed: Unable to contact slurm controller (receive failure)",
        ] {
            assert!(matches!(Receipt::parse(text), Receipt::Unknown(_)), "{text}");
        }
    }
}
