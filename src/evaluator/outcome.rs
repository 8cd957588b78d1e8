//! What an evaluation came to.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use jiff::Timestamp;
use nix::sys::signal::Signal;

use super::{Setup, Usage};
use crate::measurement::{Cost, Measurement};
use crate::readout::Found;
use crate::text::duration;
use crate::text::phrase::one_line;

const ROUGH_CPU_TIME: &str = "cpu_time may be too low: the program ignores SIGCHLD, so its \
    children's time can only be sampled, and they are brief. Have it wait for them, or measure \
    \"wall_time\"";

/// A job that is finished, after all of its attempts.
pub struct Evaluation {
    pub measurement: Measurement,
    /// What the measurement was made from: the last attempt.
    pub reading: Reading,
    pub attempts: u32,
    pub started: Timestamp,
}

/// What one attempt gave.
pub struct Reading {
    /// A number for each objective.
    pub result: Result<Vec<f64>, Failure>,
    /// The text that was taken for each.
    pub texts: Vec<String>,
    /// In the order of the problem file.
    pub metrics: Vec<Option<Found>>,
    pub usage: Usage,
}

impl Evaluation {
    /// `seconds` covers every attempt, as the log's column of that name does.
    pub fn new(
        setup: &Setup,
        reading: Reading,
        attempts: u32,
        started: Timestamp,
        seconds: f64,
    ) -> Self {
        let failure = reading.result.as_ref().err();
        let is_unprepared = failure.is_some_and(|failure| failure.is_unprepared);
        // The optimizer takes those of a cut row for a lower bound on its objective, so they must
        // include neither the time that it took to end nor, for CPU time, the time that it waited.
        let seconds = match failure.and_then(|failure| failure.reached_cap) {
            Some(cap) => cap.as_secs_f64(),
            None if is_unprepared => 0.0,
            None => seconds,
        };
        let measurement = match &reading.result {
            Ok(objectives) => Measurement::of_all(objectives.clone()),
            Err(_) if is_unprepared => Measurement::failed(),
            Err(failure) if failure.cause == Cause::Timeout => Measurement::timed_out(),
            Err(failure) if failure.cause == Cause::Stopped => Measurement::stopped(),
            Err(_) => Measurement::failed(),
        };
        if reading.usage.is_cpu_time_rough {
            setup.warn_once("rough cpu_time", ROUGH_CPU_TIME);
        }
        let metrics = setup.objective.metrics_in(&reading.metrics);
        let cost = Cost { seconds: Some((seconds * 1e4).round() / 1e4), ..Cost::default() };
        let mut measurement = measurement.with_metrics(metrics).with_cost(cost);
        measurement.is_unprepared = is_unprepared;
        Self { measurement, reading, attempts, started }
    }
}

/// Why an attempt gave no result.
#[derive(Clone, Debug)]
pub struct Failure {
    pub cause: Cause,
    pub summary: String,
    /// The last lines of stderr.
    pub stderr: Vec<String>,
    /// The status, if the command exited with one that is not in `ok_exit_codes`.
    pub exit_code: Option<i32>,
    /// The job's cap, if that has ended it.
    pub reached_cap: Option<Duration>,
    /// It is `prepare` that has failed.
    pub is_unprepared: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    Timeout,
    /// A signal that someone may have sent to the whole job.
    Signal,
    /// A shell could not find the program, or could not run it.
    Unrunnable,
    /// It ended well, but its output has nothing that reads as the result.
    NoResult,
    /// It was stopped early for its curve, which is logged as no failure.
    Stopped,
    Other,
}

impl Failure {
    pub fn new(summary: impl Into<String>) -> Self {
        Self {
            cause: Cause::Other,
            summary: summary.into(),
            stderr: Vec::new(),
            exit_code: None,
            reached_cap: None,
            is_unprepared: false,
        }
    }

    pub fn stopped() -> Self {
        Self { cause: Cause::Stopped, ..Self::new("") }
    }

    pub fn no_result(summary: String) -> Self {
        Self { cause: Cause::NoResult, ..Self::new(summary) }
    }

    pub fn timeout(limit: Duration) -> Self {
        Self {
            cause: Cause::Timeout,
            ..Self::new(format!("timed out after {}", duration::display(limit.as_secs_f64())))
        }
    }

    pub fn cut_short(limit: Duration) -> Self {
        let timeout = Self::timeout(limit);
        Self { summary: format!("{}, by timeout_factor", timeout.summary), ..timeout }
    }

    pub fn at_cap(cap: Duration) -> Self {
        Self { reached_cap: Some(cap), ..Self::cut_short(cap) }
    }

    pub fn of_prepare(self) -> Self {
        let summary = format!("prepare failed: {}", self.summary);
        Self { summary, is_unprepared: true, exit_code: None, ..self }
    }

    /// The signal that ended a process, if one did.
    pub fn signal_behind(status: ExitStatus) -> Option<Signal> {
        // A shell reports its child's death by a signal as 128 plus the signal's number.
        let number = status.signal().or_else(|| status.code().map(|code| code - 128));
        number.and_then(|number| Signal::try_from(number).ok())
    }

    pub fn exit(status: ExitStatus) -> Self {
        let signal = Self::signal_behind(status);
        let summary = match (status.code(), signal) {
            (Some(code), None) => format!("exit status {code}"),
            (Some(code), Some(signal)) => format!("exit status {code} ({signal})"),
            (None, Some(signal)) => format!("killed by signal {} ({signal})", signal as i32),
            (None, None) => format!("killed by {status}"),
        };
        let cause = match (status.code(), signal) {
            (_, Some(Signal::SIGTERM | Signal::SIGINT | Signal::SIGHUP | Signal::SIGKILL)) => {
                Cause::Signal
            }
            (Some(126 | 127), _) => Cause::Unrunnable,
            _ => Cause::Other,
        };
        Self { cause, exit_code: status.code(), ..Self::new(summary) }
    }

    /// One line for the log.
    pub fn message(&self) -> String {
        match &self.stderr[self.stderr.len().saturating_sub(2)..] {
            [] => one_line(&self.summary, 700),
            lines => one_line(&format!("{}; stderr: {}", self.summary, lines.join(" | ")), 700),
        }
    }
}
