//! Looks through a worker's stdout for its steps, and for the reply to one request.

use tracing::warn;

use crate::evaluator::output::Ending;
use crate::evaluator::steps::Follower;
use crate::evaluator::{Failure, Setup};
use crate::readout::{Found, StepMatch, json};

const LONGEST_LINE: usize = 1 << 20;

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
                    if self.ending.is_none() && self.read(&line[span.clone()]) {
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

    /// Returns whether the object was a part of the protocol.
    fn read(&mut self, object: &[u8]) -> bool {
        let Some(reply) = self.setup.objective.reply(object) else {
            if self.is_bare_reply(object) {
                self.ending = Some(Ending::Succeeded);
            }
            return self.ending.is_some() || self.read_step(object);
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

    /// Where prosrs measures the result, the id is enough. A line with a `step` reports progress.
    fn is_bare_reply(&self, object: &[u8]) -> bool {
        let is_reply = |object: serde_json::Value| {
            json::text_of(&object["id"]).parse() == Ok(self.id as f64) && object["step"].is_null()
        };
        self.setup.objective.is_measured() && json::parse(object).is_some_and(is_reply)
    }

    fn read_step(&mut self, text: &[u8]) -> bool {
        let Some(object) = json::parse(text) else { return false };
        let field = |key| object.get(key).map(json::text_of);
        let integer = |key| field(key).and_then(|it| it.trim_end_matches(".0").parse::<u64>().ok());
        let value = field("value").filter(|_| field("step").is_some());
        let has_stopped = field("stopped").is_some_and(|it| it.eq_ignore_ascii_case("true"));
        let is_well_formed = integer("id") == Some(self.id) && (value.is_some() || has_stopped);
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
            _ if integer("id") != Some(self.id) => return false,
            (Some(_), _) if has_stopped => {
                // If it was told to, the follower overrules this.
                let failure = Failure::new("the worker stopped without being told to");
                self.ending = Some(Ending::Failed(failure));
            }
            (Some(spec), Some(value)) => {
                let found = Found::read(&value, text, spec.curve.reader.units);
                self.follower.take(StepMatch { number: integer("step"), found });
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
