//! What `squeue` says of the user's jobs.
//!
//! A job is known by its working folder, whose name is unique and is on record before `sbatch`
//! runs. Its id may be lost in a crash or given out again, and its name is the user's to choose.

use std::collections::HashMap;

use super::prospect::Prospect;

/// The states of a queued job that only a person can release.
const HELD: [&str; 3] = ["REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"];

/// Jobs by the last part of their working folder.
pub struct Listing(HashMap<String, Entry>);

#[derive(Clone, Debug)]
pub struct Entry {
    pub id: String,
    /// Slurm's own word, such as `PENDING` or `NODE_FAIL`.
    pub state: String,
    pub reason: String,
    /// Whether it names several partitions or qualities of service, of which any one will do.
    pub has_alternatives: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Queued,
    Running,
    /// Its processes are being ended, and it may yet be requeued.
    Completing,
    Ended,
    /// Another cluster of the federation has taken it, and this one will not say when it ends.
    Elsewhere,
}

impl Listing {
    /// A path may hold any character, so it comes last, before an end mark that no real path has.
    pub const FORMAT: &str = "%i|%T|%P|%q|%r|%Z///";

    pub fn parse(text: &str) -> Self {
        let entry = |record: &str| {
            let [heading, state, partitions, qos, reason, folder] =
                record.splitn(6, '|').collect::<Vec<_>>()[..]
            else {
                return None;
            };
            // With SLURM_CLUSTERS, a line that names the cluster comes first.
            let id = heading.lines().last()?.trim().to_owned();
            Some((
                folder.rsplit('/').next()?.to_owned(),
                Entry {
                    id,
                    state: state.to_owned(),
                    reason: reason.to_owned(),
                    has_alternatives: partitions.contains(',') || qos.contains(','),
                },
            ))
        };
        let mut entries: Vec<_> = text.split("///\n").filter_map(entry).collect();
        // Should a folder have two jobs, as when sbatch retries, the later in this order is kept.
        entries.sort_by_key(|(_, entry)| {
            (entry.stage() != Stage::Elsewhere, entry.stage() != Stage::Ended)
        });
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
            "REVOKED" => Stage::Elsewhere,
            _ => Stage::Running,
        }
    }

    /// `None` unless it is queued.
    pub fn prospect(&self) -> Option<Prospect> {
        let prospect = match Prospect::of(&self.reason, self.has_alternatives) {
            Prospect::Routine | Prospect::Unknown if HELD.contains(&&*self.state) => {
                Prospect::Blocked
            }
            prospect => prospect,
        };
        (self.stage() == Stage::Queued).then_some(prospect)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_is_found_whatever_its_path_holds() {
        let listing = Listing::parse(
            "CLUSTER: a\n7|PENDING|p|q|ReqNodeNotAvail, UnavailableNodes:n1|/a|b\nc/1-f///\n\
             8|RUNNING|p|q|None|////\n9|RUNNING|p|q|None|/x/2-e///\n10|FAILED|p|q|None|/x/2-e///\n",
        );
        assert_eq!(
            listing.get("1-f").map(|entry| (&*entry.id, entry.prospect())),
            Some(("7", Some(Prospect::Blocked)))
        );
        assert_eq!(
            listing.get("2-e").map(|entry| (&*entry.id, entry.stage())),
            Some(("9", Stage::Running))
        );
    }

    #[test]
    fn a_list_of_partitions_or_of_qualities_of_service_is_never_given_up() {
        for (fields, expected) in [
            ("a|x", Prospect::Hopeless),
            ("a,b|x", Prospect::Blocked),
            ("a|x,y", Prospect::Blocked),
        ] {
            let listing = Listing::parse(&format!("7|PENDING|{fields}|QOSMinGRES|/1-f///\n"));
            assert_eq!(listing.get("1-f").unwrap().prospect(), Some(expected), "{fields}");
        }
    }

    #[test]
    fn a_siblings_word_outranks_the_origins() {
        let listing = Listing::parse("7|FAILED|p|q|None|/1-f///\n7|REVOKED|p|q|None|/1-f///\n");
        assert_eq!(listing.get("1-f").unwrap().state, "FAILED");
    }
}
