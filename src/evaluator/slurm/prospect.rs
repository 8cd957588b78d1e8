//! What the reason for which a job is queued says of its future.
//!
//! `squeue` prints a code such as `Priority`, or prose where Slurm has some.

use std::time::Duration;

/// After this, a wait whose reason is not known to pass is worth a warning.
const LONG_WAIT: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prospect {
    /// It waits its turn.
    Routine,
    /// It may or may not pass by itself, as with a limit for each user.
    Unknown,
    /// It probably needs a person, but may yet start.
    Blocked,
    /// Slurm has tried to run it, and now holds it for good.
    SetAside,
    /// It asks for what it can never have, however long it waits.
    Hopeless,
}

const ROUTINE: [&str; 9] = [
    "BeginTime",
    "Cleaning",
    "Dependency",
    "FedJobLock",
    "None",
    "Priority",
    "Prolog",
    "Resources",
    "SchedDefer",
];

/// How these reasons begin. Some only sound final: Slurm 23.11 without accounting gives
/// `InvalidAccount` to jobs that it later starts, and nodes that are down can be what breaks a node
/// limit or a constraint.
const BLOCKED: [&str; 12] = [
    "BadConstraints",
    "InvalidAccount",
    "InvalidQOS",
    "JobHeld",
    "NodeDown",
    "Nodes required for job are DOWN",
    "PartitionDown",
    "PartitionInactive",
    "PartitionNodeLimit",
    "ReqNodeNotAvail",
    "ReservationDeleted",
    "job requeued in",
];

const HOPELESS: [&str; 6] = [
    "AccountNotAllowed",
    "DependencyNeverSatisfied",
    "MaxMemPerLimit",
    "PartitionConfig",
    "PartitionTimeLimit",
    "QOSNotAllowed",
];

impl Prospect {
    /// A job that `has_alternatives`, among partitions or qualities of service, shows the reason of
    /// whichever Slurm looked at last.
    pub fn of(reason: &str, has_alternatives: bool) -> Self {
        // Older versions join the words of their prose with underscores.
        let reason = reason.replace('_', " ");
        if reason.ends_with("requeued held") || reason == "JobHoldMaxRequeue" {
            Self::SetAside
        } else if is_final(&reason) {
            if has_alternatives { Self::Blocked } else { Self::Hopeless }
        } else if BLOCKED.iter().any(|start| reason.starts_with(start)) {
            Self::Blocked
        } else if ROUTINE.contains(&reason.as_str()) {
            Self::Routine
        } else {
            Self::Unknown
        }
    }

    /// Whether prosrs cancels the job.
    pub fn is_dead_end(self) -> bool {
        matches!(self, Self::SetAside | Self::Hopeless)
    }

    pub fn deserves_warning(self, waited: Duration) -> bool {
        self == Self::Blocked || self == Self::Unknown && waited >= LONG_WAIT
    }
}

fn is_final(reason: &str) -> bool {
    let is_maximum = reason.starts_with("QOSMax") || reason.starts_with("AssocMax");
    let is_for_each_job = reason.contains("PerJob") || reason.contains("PerNode");
    // The prose for `QOSNotAllowed`, `AccountNotAllowed`, and a user outside `AllowGroups`.
    let is_shut_out = reason.contains("use this partition");
    HOPELESS.contains(&reason)
        || is_shut_out
        || reason.starts_with("QOSMin")
        || is_maximum && is_for_each_job
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_certain_is_hopeless() {
        for reason in [
            "QOSMaxWallDurationPerJobLimit",
            "AssocMaxMemPerNode",
            "QOSMinGRES",
            "PartitionTimeLimit",
            "Job's QOS not permitted to use this partition (gpu allows short not long)",
            "Job's account not permitted to use this partition (gpu denies a including a)",
            "Job's QOS not known, so it can't use this partition (gpu allows short)",
            "uid_1000_not_in_group_permitted_to_use_this_partition_(gpu)._groups_allowed:_lab",
        ] {
            assert_eq!(Prospect::of(reason, false), Prospect::Hopeless, "{reason}");
            assert_eq!(Prospect::of(reason, true), Prospect::Blocked, "{reason}");
        }
        for reason in ["InvalidAccount", "InvalidQOS", "PartitionNodeLimit", "BadConstraints"] {
            assert_eq!(Prospect::of(reason, false), Prospect::Blocked, "{reason}");
        }
    }

    #[test]
    fn every_wording_of_a_hold_after_failed_launches_is_known() {
        for reason in [
            "launch_failed_requeued_held",
            "launch failure limit exceeded requeued held",
            "user env retrieval failed requeued held",
            "JobHoldMaxRequeue",
        ] {
            assert_eq!(Prospect::of(reason, true), Prospect::SetAside, "{reason}");
        }
    }

    #[test]
    fn a_long_wait_deserves_a_warning_unless_it_is_routine() {
        let warns = |reason, waited| Prospect::of(reason, false).deserves_warning(waited);
        for reason in ["QOSMaxGRESPerUser", "AssocGrpCPUMinutesLimit", "a site's own words"] {
            assert_eq!((warns(reason, LONG_WAIT / 2), warns(reason, LONG_WAIT)), (false, true));
        }
        assert!(!warns("Priority", 100 * LONG_WAIT));
        assert!(warns("job requeued in held state", Duration::ZERO));
    }
}
