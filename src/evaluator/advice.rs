//! What to put under `[objective]`, when an evaluation ran well but no result could be read.

use super::{Cause, Failure, Job, Setup, output};
use crate::optimizer::Goal;
use crate::readout::{Pattern, Proposal, propose};
use crate::spec::{Source, Stream};
use crate::text::phrase::{one_line, rounded};

const TAIL_BYTES: u64 = 64 << 10;
const MOST_PROPOSED: usize = 3;

impl Setup {
    /// Keys that would have read a number from what the job printed, the likeliest first.
    pub fn propose_reading(&self, job: &Job, failure: &Failure) -> Option<String> {
        if failure.cause != Cause::NoResult || self.objective.criteria.has_several_objectives() {
            return None;
        }
        let mut proposals = self.proposals(job);
        // Counters and the like are offered only for want of anything else.
        if proposals.first()?.1.claim >= 0 {
            proposals.retain(|(_, proposal)| proposal.claim >= 0);
        }
        let choices = proposals.iter().take(MOST_PROPOSED);
        let choices: Vec<String> = choices.map(|(stream, it)| self.choice(*stream, it)).collect();
        Some(format!("say under [objective] which number is the result:{}", choices.concat()))
    }

    /// Whether the problem does not say where the result is, and the job has printed one by name.
    /// No other point will then do better.
    pub(super) fn overlooks_result(&self, job: &Job) -> bool {
        matches!(self.objective.readings[0].reader.pattern, Pattern::LastNumber)
            && self
                .proposals(job)
                .first()
                .is_some_and(|(_, proposal)| proposal.is_named_as_result())
    }

    /// Each with its stream, if that is not the one that is read now.
    fn proposals(&self, job: &Job) -> Vec<(Option<Stream>, Proposal)> {
        let sources = match &self.objective.readings[0].source {
            Source::File(path) => vec![(None, self.result_file(path, job))],
            Source::Stream(own) => {
                let source = |it: Stream| ((it != *own).then_some(it), job.dir.join(it.name()));
                Stream::BOTH.map(source).into()
            }
            Source::Measured(_) => Vec::new(),
        };
        let names: Vec<&str> = self.parameters(job).into_keys().collect();
        let mut proposals = Vec::new();
        for (stream, path) in sources {
            let found = propose(&output::tail(&path, TAIL_BYTES).unwrap_or_default(), &names);
            proposals.extend(found.into_iter().map(|proposal| (stream, proposal)));
        }
        proposals.sort_by_key(|(stream, proposal)| (-proposal.claim, stream.is_some()));
        proposals
    }

    fn choice(&self, stream: Option<Stream>, proposal: &Proposal) -> String {
        let Proposal { regex, units, number, line, is_gain, .. } = proposal;
        let regex = match regex {
            _ if regex.contains(char::is_control) || regex.contains("''") => {
                serde_json::json!(regex).to_string()
            }
            _ if regex.contains('\'') => format!("'''{regex}'''"),
            _ => format!("'{regex}'"),
        };
        let mut lines = vec![
            format!("# for the {} in `{}`", rounded(*number), one_line(line, 80)),
            format!("regex = {regex}"),
        ];
        lines.extend(units.map(|units| format!("units = \"{}\"", units.name())));
        lines.extend(stream.map(|stream| format!("stream = \"{}\"", stream.name())));
        if *is_gain && self.objective.criteria.first_goal() == Goal::Minimize {
            lines.push("# if higher is better, add: goal = \"maximize\"".to_owned());
        }
        lines.iter().map(|line| format!("\n          {line}")).collect()
    }
}
