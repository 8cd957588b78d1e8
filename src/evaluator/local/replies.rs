//! Looks through a worker's stdout for its steps, and for the reply to one request.

use serde_json::Value;
use tracing::warn;

use crate::evaluator::output::Ending;
use crate::evaluator::steps::Follower;
use crate::evaluator::{Failure, Setup};
use crate::readout::{json, worker_step};
use crate::text::phrase::one_line;

const LONGEST_LINE: usize = 1 << 20;
const REQUEST_KEYS: [&str; 4] = ["id", "seed", "parameters", "dir"];
/// A reply may have these beside its objectives and metrics.
const REPLY_KEYS: [&str; 3] = ["id", "error", "failed"];

pub struct Replies<'a> {
    id: u64,
    setup: &'a Setup,
    follower: &'a Follower<'a>,
    line: Vec<u8>,
    pub ending: Option<Ending>,
    /// The steps that are yet to be answered.
    pub unanswered: usize,
    /// The worker will go on with this evaluation, so it cannot be given another.
    pub is_astray: bool,
    /// The latest object that had the request's id, and was neither a reply nor a step.
    pub passed_over: Option<String>,
    has_warned: bool,
}

impl<'a> Replies<'a> {
    pub fn to(id: u64, setup: &'a Setup, follower: &'a Follower<'a>) -> Self {
        Self {
            id,
            setup,
            follower,
            line: Vec::new(),
            ending: None,
            unanswered: 0,
            is_astray: false,
            passed_over: None,
            has_warned: false,
        }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            if self.line.len() > 2 * LONGEST_LINE {
                self.line.drain(..LONGEST_LINE);
            }
            self.line.extend_from_slice(piece);
            // A reply whose line break was forgotten is still a reply.
            if self.ending.is_none() && matches!(piece.last(), Some(b'\n' | b'}')) {
                let mut line = std::mem::take(&mut self.line);
                let mut read_to = 0;
                for span in json::objects(&line) {
                    let lead = &line[read_to..span.start];
                    if self.ending.is_none() && self.read(&line[span.clone()], lead) {
                        read_to = span.end;
                    }
                }
                line.drain(..read_to);
                self.line = line;
            }
            if piece.ends_with(b"\n") {
                self.line.clear();
            }
        }
    }

    /// Returns whether the object was a part of the protocol. `lead` is the text before it on its line.
    fn read(&mut self, object: &[u8], lead: &[u8]) -> bool {
        let Some(reply) = self.setup.objective.reply(object) else {
            return self.read_step(object) || self.read_bare_reply(object, lead);
        };
        if reply.id == Some(self.id) && reply.result.is_ok() && self.is_first_step(object) {
            let fault = format!(
                "the worker's first step has the keys of a reply: write a step as {}",
                self.step_line()
            );
            (self.ending, self.is_astray) = (Some(Ending::Failed(Failure::new(fault))), true);
        } else if reply.id == Some(self.id) {
            let failed = |why| Ending::Failed(Failure::new(why));
            self.ending = Some(reply.result.map_or_else(failed, Ending::Replied));
        } else if !std::mem::replace(&mut self.has_warned, true) {
            warn!(
                "a line from the worker looks like a reply but lacks \"id\": {}, so it is only logged",
                self.id
            );
        }
        self.ending.is_some()
    }

    /// Whether a reply says that it is of the first of several steps, and so is no result.
    fn is_first_step(&self, reply: &[u8]) -> bool {
        let step = json::parse(reply).and_then(|it| json::text_of(&it["step"]).parse::<f64>().ok());
        let whole = self.setup.early_stopping.as_ref().map(|spec| f64::from(spec.config.steps));
        !self.follower.has_begun()
            && !self.setup.objective.metrics.contains_key("step")
            && step.zip(whole).is_some_and(|(step, whole)| step <= whole / 2.0)
    }

    fn step_line(&self) -> String {
        format!(r#"{{"id": {}, "step": 1, "value": 0.4}}"#, self.id)
    }

    /// An object that has the id and no objective. That is a whole reply where prosrs measures the
    /// result, but it may also be a line of the worker's log.
    fn read_bare_reply(&mut self, text: &[u8], lead: &[u8]) -> bool {
        let Some(Value::Object(object)) = json::parse(text) else { return false };
        if object.get("id").and_then(json::whole_number) != Some(self.id) {
            return false;
        }
        let objective = &self.setup.objective;
        let keys = || object.keys().map(String::as_str);
        let is_known = |key: &str| REPLY_KEYS.contains(&key) || objective.has_metric_key(key);
        let unknown = Vec::from_iter(keys().filter(|key| !is_known(key)));
        let is_request =
            object.contains_key("parameters") && keys().all(|key| REQUEST_KEYS.contains(&key));
        // The dots of a progress bar are no label.
        let has_label = lead.iter().any(u8::is_ascii_alphabetic);
        let is_printed_dictionary = text.starts_with(b"{'");
        let is_log = is_request
            || object.contains_key("step")
            || has_label && (is_printed_dictionary || !unknown.is_empty());
        let line = one_line(&String::from_utf8_lossy(&[lead, text].concat()), 200);

        if objective.is_measured() && !is_log {
            if has_label || !unknown.is_empty() {
                let warning = format!(
                    "the worker's line `{line}` is taken as its reply, and ends the measuring: write logs to \
                     stderr, and reply with only the id and declared metrics, or an \"error\""
                );
                self.setup.warn_once(&format!("reply with {unknown:?}"), &warning);
            }
            self.ending = Some(Ending::Succeeded);
        } else if !has_label && keys().all(|key| REPLY_KEYS.contains(&key)) {
            let failure = Failure::new(format!("the worker's reply has no result: {line}"));
            self.ending = Some(Ending::Failed(failure));
        } else {
            self.passed_over = Some(line);
        }
        self.ending.is_some()
    }

    fn read_step(&mut self, text: &[u8]) -> bool {
        let Some(object) = json::parse(text) else { return false };
        let field = |key| object.get(key).map(json::text_of);
        let is_own = json::whole_number(&object["id"]) == Some(self.id);
        let value = field("value").filter(|_| field("step").is_some());
        let has_stopped = field("stopped").is_some_and(|it| it.eq_ignore_ascii_case("true"));
        let is_well_formed = is_own && (value.is_some() || has_stopped);
        if self.setup.early_stopping.is_some()
            && field("step").is_some()
            && !is_well_formed
            && !self.follower.has_begun()
        {
            let warning = format!(
                "a line from the worker looks like a step, but is only logged and gets no answer: a step is {}",
                self.step_line()
            );
            self.setup.warn_once("form of steps", &warning);
        }
        match (&self.setup.early_stopping, value) {
            _ if !is_own => return false,
            (Some(_), _) if has_stopped => {
                // If it was told to, the follower overrules this.
                let failure = Failure::new("the worker stopped without being told to");
                self.ending = Some(Ending::Failed(failure));
            }
            (Some(spec), Some(_)) => {
                let step = worker_step(text, spec.curve.reader.units);
                step.into_iter().for_each(|step| self.follower.take(step));
                self.unanswered += 1;
            }
            (None, Some(_)) => self.setup.warn_once(
                "unanswered steps",
                "the worker writes steps, which are answered only in a problem with [early_stopping]",
            ),
            (_, None) => return false,
        }
        true
    }
}
