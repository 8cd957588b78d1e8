//! What `squeue` says of the user's jobs.
//!
//! A job is known by its working folder, whose name is unique and is on record before `sbatch`
//! runs. Its id may be lost in a crash or given out again, and its name is the user's to choose.

use std::collections::HashMap;

/// Jobs by the last part of their working folder.
pub struct Listing(HashMap<String, Entry>);

#[derive(Clone, Debug)]
pub struct Entry {
    pub id: String,
    /// Slurm's own word, such as `PENDING` or `NODE_FAIL`.
    pub state: String,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Queued,
    Running,
    /// Its processes are being ended, and it may yet be requeued.
    Completing,
    Ended,
}

impl Listing {
    /// A path may hold any character, so it comes last, before an end mark that no real path has.
    pub const FORMAT: &str = "%i|%T|%r|%Z///";

    pub fn parse(text: &str) -> Self {
        let entry = |record: &str| {
            let [heading, state, reason, folder] = record.splitn(4, '|').collect::<Vec<_>>()[..]
            else {
                return None;
            };
            // With SLURM_CLUSTERS, a line that names the cluster comes first.
            let id = heading.lines().last()?.trim().to_owned();
            Some((
                folder.rsplit('/').next()?.to_owned(),
                Entry { id, state: state.to_owned(), reason: reason.to_owned() },
            ))
        };
        let mut entries: Vec<_> = text.split("///\n").filter_map(entry).collect();
        // Should a folder have two jobs, as when sbatch retries, the later in this order is kept.
        entries.sort_by_key(|(_, entry)| entry.stage() != Stage::Ended);
        Self(entries.into_iter().collect())
    }

    pub fn get(&self, submission: &str) -> Option<&Entry> {
        self.0.get(submission)
    }
}

impl Entry {
    /// A state that is not known here counts as running, since waiting loses nothing.
    pub fn stage(&self) -> Stage {
        match self.state.as_str() {
            "PENDING" | "REQUEUED" | "REQUEUE_FED" | "REQUEUE_HOLD" | "RESV_DEL_HOLD"
            | "SPECIAL_EXIT" => Stage::Queued,
            "COMPLETING" | "STAGE_OUT" => Stage::Completing,
            "BOOT_FAIL" | "CANCELLED" | "COMPLETED" | "DEADLINE" | "FAILED" | "NODE_FAIL"
            | "OUT_OF_MEMORY" | "PREEMPTED" | "TIMEOUT" => Stage::Ended,
            _ => Stage::Running,
        }
    }

    /// Whether it is queued for something that only a person can change.
    pub fn needs_attention(&self) -> bool {
        let reasons = ["JobHeld", "PartitionDown", "PartitionInactive", "ReqNodeNotAvail"];
        self.stage() == Stage::Queued
            && (self.state != "PENDING"
                || reasons.iter().any(|reason| self.reason.starts_with(reason)))
    }

    /// Whether Slurm has set it aside for good, because a node could not start it.
    pub fn failed_to_launch(&self) -> bool {
        self.stage() == Stage::Queued
            && self.reason.replace('_', " ").contains("failed requeued held")
    }
}

/// Whether a job that waits for `reason` asks for what it can never have, however long it waits.
pub fn is_hopeless(reason: &str) -> bool {
    const REASONS: [&str; 10] = [
        "AccountNotAllowed",
        "BadConstraints",
        "DependencyNeverSatisfied",
        "InvalidAccount",
        "InvalidQOS",
        "MaxMemPerLimit",
        "PartitionConfig",
        "PartitionNodeLimit",
        "PartitionTimeLimit",
        "QOSNotAllowed",
    ];
    let is_maximum = reason.starts_with("QOSMax") || reason.starts_with("AssocMax");
    let is_for_each_job = reason.contains("PerJob") || reason.contains("PerNode");
    REASONS.contains(&reason) || reason.starts_with("QOSMin") || is_maximum && is_for_each_job
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_is_found_whatever_its_path_holds() {
        let listing = Listing::parse(
            "CLUSTER: a\n7|PENDING|ReqNodeNotAvail, UnavailableNodes:n1|/a|b\nc/1-f///\n\
             8|RUNNING|None|////\n9|RUNNING|None|/x/2-e///\n10|FAILED|None|/x/2-e///\n",
        );
        assert_eq!(
            listing.get("1-f").map(|entry| (&*entry.id, entry.needs_attention())),
            Some(("7", true))
        );
        assert_eq!(
            listing.get("2-e").map(|entry| (&*entry.id, entry.stage())),
            Some(("9", Stage::Running))
        );
    }

    #[test]
    fn a_limit_on_each_job_is_hopeless_and_a_shared_one_is_not() {
        for reason in [
            "QOSMaxWallDurationPerJobLimit",
            "AssocMaxMemPerNode",
            "QOSMinGRES",
            "PartitionTimeLimit",
        ] {
            assert!(is_hopeless(reason), "{reason}");
        }
        for reason in [
            "QOSMaxJobsPerUserLimit",
            "QOSMaxSubmitJobPerUserLimit",
            "AssocGrpCpuLimit",
            "Resources",
            "Dependency",
        ] {
            assert!(!is_hopeless(reason), "{reason}");
        }
    }
}
