//! What `sbatch` said about a submission.

use super::listing::is_hopeless;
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

/// An outage or a limit on submissions, which passes.
const DELAYS: [&str; 9] = [
    "(connect failure)",
    "standby mode",
    "temporarily",
    "try again",
    "queue full",
    "submissions disabled",
    "job submit limit",
    "SubmitJob",
    "Required partition not available",
];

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
        let has_any = |phrases: &[&str]| phrases.iter().any(|phrase| text.contains(phrase));
        if said.is_empty() {
            Self::Unknown("sbatch said nothing".to_owned())
        } else if has_any(&DOUBTS) {
            Self::Unknown(said)
        } else if has_any(&DELAYS) && !text.split_whitespace().any(is_hopeless) {
            Self::Deferred(said)
        } else {
            Self::Refused(said)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POLICY: &str = "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy \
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
        let after = |reason: &str| Receipt::parse(&format!("sbatch: error: {reason}\n{POLICY}"));
        assert!(matches!(after("AssocMaxSubmitJobLimit"), Receipt::Deferred(_)));
        assert!(matches!(after("QOSMaxWallDurationPerJobLimit"), Receipt::Refused(_)));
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
