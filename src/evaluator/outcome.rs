//! What an evaluation came to.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use jiff::Timestamp;
use nix::sys::signal::Signal;

use crate::readout::Found;
use crate::text::duration;
use crate::text::phrase::one_line;

pub struct Evaluation {
    /// Of the last attempt.
    pub reading: Reading,
    pub attempts: u32,
    pub started: Timestamp,
    pub seconds: f64,
}

/// What one attempt gave.
pub struct Reading {
    pub result: Result<f64, Failure>,
    /// The text that was taken for the result.
    pub text: Option<String>,
    pub metrics: Vec<Option<Found>>,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub cause: Cause,
    pub summary: String,
    /// The last lines of stderr.
    pub stderr: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    Timeout,
    /// A signal that someone may have sent to the whole job.
    Signal,
    Other,
}

impl Failure {
    pub fn new(summary: impl Into<String>) -> Self {
        Self { cause: Cause::Other, summary: summary.into(), stderr: Vec::new() }
    }

    pub fn timeout(limit: Duration) -> Self {
        Self {
            cause: Cause::Timeout,
            ..Self::new(format!("timed out after {}", duration::display(limit.as_secs_f64())))
        }
    }

    pub fn exit(status: ExitStatus) -> Self {
        // A shell reports its child's death by a signal as 128 plus the signal's number.
        let number = status.signal().or_else(|| status.code().map(|code| code - 128));
        let signal = number.and_then(|number| Signal::try_from(number).ok());
        let summary = match (status.code(), signal) {
            (Some(code), None) => format!("exit status {code}"),
            (Some(code), Some(signal)) => format!("exit status {code} ({signal})"),
            (None, Some(signal)) => format!("killed by signal {} ({signal})", signal as i32),
            (None, None) => format!("killed by {status}"),
        };
        let sent = matches!(
            signal,
            Some(Signal::SIGTERM | Signal::SIGINT | Signal::SIGHUP | Signal::SIGKILL)
        );
        Self { cause: if sent { Cause::Signal } else { Cause::Other }, ..Self::new(summary) }
    }

    /// One line for the log.
    pub fn message(&self) -> String {
        match &self.stderr[self.stderr.len().saturating_sub(2)..] {
            [] => one_line(&self.summary, 700),
            lines => one_line(&format!("{}; stderr: {}", self.summary, lines.join(" | ")), 700),
        }
    }
}
