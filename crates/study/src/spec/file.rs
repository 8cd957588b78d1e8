//! The problem file as it is written. The doc comments here are the JSON Schema's descriptions.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::early_stopping::EarlyStoppingTable;
use super::instances::InstancesTable;
use super::{Mode, RunTable, SlurmTable, Stream, Workdir};
use crate::optimizer::{Constants, Goal};
use crate::readout::{Pick, Resource, Units};
use crate::space::Value;
use crate::template::{ValueStyle, spell};
use crate::text::duration;

/// A problem for prosrs: the parameters to tune, the command that scores them, and a budget.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "prosrs problem file")]
pub struct ProblemFile {
    /// Names the run folder, `runs/<name>`. Default: the file's stem.
    pub name: Option<String>,
    /// Conditions such as "layers * width <= 1024". A point that breaks one is never evaluated.
    /// One that names a metric, such as "latency <= 0.2", is a limit that the answer must meet.
    #[serde(default)]
    pub constraints: Vec<String>,
    /// The parameters by name, such as `rate = { min = 1e-4, max = 1, log = true }`.
    pub parameters: IndexMap<String, ParameterTable>,
    #[serde(default)]
    pub objective: ObjectiveTable,
    /// Two to four objectives by name, in place of the one of `[objective]`.
    pub objectives: Option<IndexMap<String, ObjectiveTable>>,
    pub early_stopping: Option<EarlyStoppingTable>,
    pub instances: Option<InstancesTable>,
    pub evaluator: Option<EvaluatorTable>,
    #[serde(default)]
    pub run: RunTable,
    #[serde(default)]
    pub algorithm: Constants,
    pub slurm: Option<SlurmTable>,
}

/// A range (`min` and `max`), ordered `values`, unordered `choices`, or one fixed `value`.
#[derive(Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { min = 0, max = 1 }, { choices = [1, 2] } or { value = 3 }"
)]
pub struct ParameterTable {
    /// The lowest value, inclusive.
    #[schemars(with = "Option<f64>")]
    pub min: Option<Number>,
    /// The highest value, inclusive.
    pub max: Option<f64>,
    /// Take only min, min + step, min + 2 step, and so on.
    #[schemars(with = "Option<f64>")]
    pub step: Option<Number>,
    /// Search on a logarithmic scale. Default: false.
    pub log: Option<bool>,
    /// "real" (the default) or "int".
    #[serde(rename = "type")]
    pub kind: Option<NumberKind>,
    /// Values in order: neighbours are taken to behave alike.
    pub values: Option<Vec<Setting>>,
    /// Values in no order. One that is a list, such as ["--amp"] or [], is that many arguments.
    pub choices: Option<Vec<Setting>>,
    /// A fixed value.
    pub value: Option<Setting>,
    /// The parameter exists only where this holds, such as "model in ['tree', 'forest']".
    pub when: Option<String>,
    /// What evaluators are given where `when` does not hold. Default: nothing.
    pub otherwise: Option<Setting>,
    /// The value that you use today.
    pub default: Option<Setting>,
}

/// A number that remembers whether it was written as 1 or as 1.0.
#[derive(Clone, Copy)]
pub struct Number {
    pub value: f64,
    pub is_whole: bool,
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Number;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a number")
            }

            fn visit_i64<E>(self, value: i64) -> Result<Number, E> {
                Ok(Number { value: value as f64, is_whole: true })
            }

            fn visit_u64<E>(self, value: u64) -> Result<Number, E> {
                Ok(Number { value: value as f64, is_whole: true })
            }

            fn visit_f64<E>(self, value: f64) -> Result<Number, E> {
                Ok(Number { value, is_whole: false })
            }
        }
        deserializer.deserialize_f64(Visitor)
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum NumberKind {
    #[serde(alias = "float")]
    Real,
    #[serde(alias = "integer")]
    Int,
}

/// What is optimized, and where its value is read.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, [objective]")]
pub struct ObjectiveTable {
    /// "minimize" (the default) or "maximize".
    pub goal: Option<Goal>,
    /// Whether one point can give different results: true, false or "auto" (the default).
    pub noisy: Option<Noisy>,
    /// The result is in this regex's last match: the group named `value`, or else the first.
    pub regex: Option<String>,
    /// The result is at this dotted path in the last JSON object that has it.
    pub key: Option<String>,
    /// Read this file, relative to the evaluator's working folder, instead of stdout.
    pub file: Option<String>,
    /// "stdout" (the default) or "stderr".
    pub stream: Option<Stream>,
    /// Which of many matches counts: "last" (the default), "min", "max" or "mean".
    pub pick: Option<Pick>,
    /// Read the number with its unit: "time" in seconds, "size" in bytes, or "percent".
    pub units: Option<Units>,
    /// Have prosrs measure it instead: "wall_time" or "cpu_time" in seconds, or "peak_memory" in bytes.
    pub source: Option<Resource>,
    /// More numbers to log beside the objective, by name.
    #[serde(default)]
    pub metrics: IndexMap<String, ReadingTable>,
}

/// Where a metric is read. Default: the JSON key of its name, in the same place as the objective.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { regex = 'acc=(\\S+)' }")]
pub struct ReadingTable {
    /// The group named `value`, or else the first, of a match of this regex.
    pub regex: Option<String>,
    /// This dotted path in the last JSON object that has it.
    pub key: Option<String>,
    /// Read this file.
    pub file: Option<String>,
    /// Read this stream.
    pub stream: Option<Stream>,
    /// Which of many matches counts: "last", "min", "max" or "mean". Default: that of the objective's epoch.
    pub pick: Option<Pick>,
    /// Read the number with its unit: "time" in seconds, "size" in bytes, or "percent".
    pub units: Option<Units>,
    /// Have prosrs measure it instead: "wall_time" or "cpu_time" in seconds, or "peak_memory" in bytes.
    pub source: Option<Resource>,
}

/// The program that scores a point.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, [evaluator]")]
pub struct EvaluatorTable {
    /// A program and its arguments, or one string for `sh`. `{name}` is a parameter's value.
    pub command: Command,
    /// A command that runs once for each point, before its first evaluation, and is not measured.
    pub prepare: Option<Command>,
    /// Stop a `prepare` that runs longer. Default: no limit.
    pub prepare_timeout: Option<TimeSpan>,
    /// The exit statuses with which the command has succeeded. Default: [0].
    #[schemars(with = "Option<Vec<u8>>")]
    pub ok_exit_codes: Option<Vec<i64>>,
    /// How `{args}` in the command passes each parameter. Default: "--{name}={value}".
    pub args_format: Option<String>,
    /// "plain" (the default), or "python" for True, False and a list as one argument, [64,64].
    pub value_style: Option<ValueStyle>,
    /// "process" (the default) starts the command for each point; "persistent" keeps it alive.
    pub mode: Option<Mode>,
    /// Stop an attempt that runs longer: seconds, or a length such as "30m". Default: no limit.
    pub timeout: Option<TimeSpan>,
    /// Stop an attempt that takes this many times as long as the fastest result, if that is a measured time.
    pub timeout_factor: Option<f64>,
    /// The time between TERM and KILL when an evaluator is stopped. Default: "5s".
    pub grace: Option<TimeSpan>,
    /// How many more times to try an evaluation that fails or times out. Default: 0.
    pub retries: Option<u32>,
    /// Environment variables. Values take placeholders.
    #[serde(default)]
    pub env: IndexMap<String, Scalar>,
    /// Each slot gets one of these as CUDA_VISIBLE_DEVICES, in rotation.
    pub gpus: Option<Vec<Scalar>>,
    /// Each evaluator's OMP_NUM_THREADS and the like: a number, or "auto" to share the cores out.
    pub threads: Option<Threads>,
    /// Fail an evaluation if any stage or command in a string `command` fails. Default: false.
    pub pipefail: Option<bool>,
    /// Files to fill in and write to the evaluation's folder, less a final ".in".
    #[serde(default)]
    pub templates: Vec<PathBuf>,
    /// Where the command starts: "root" (the default), beside this file, or "evaluation".
    pub workdir: Option<Workdir>,
    /// The bytes of each output stream kept on disk, half head and half tail. Default: 2097152.
    pub max_output_bytes: Option<u64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a string, or a list of strings and inner lists of strings")]
pub enum Command {
    Shell(String),
    Arguments(Vec<Argument>),
}

/// One argument, or an inner list that is left out whole where a parameter in it is inactive.
#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Argument {
    One(Scalar),
    Group(Vec<Scalar>),
}

impl Argument {
    pub fn words(&self) -> &[Scalar] {
        match self {
            Self::One(word) => std::slice::from_ref(word),
            Self::Group(words) => words,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true or false without quotes, or \"auto\"")]
pub enum Noisy {
    Known(bool),
    Unknown(Auto),
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected \"auto\", or a whole number from 1 without quotes")]
pub enum Threads {
    Exactly(NonZeroUsize),
    Shared(Auto),
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Auto {
    Auto,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a string, a number or a boolean")]
pub enum Scalar {
    Boolean(bool),
    Integer(i64),
    Real(f64),
    Text(String),
}

impl From<Scalar> for Value {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Boolean(switch) => Self::Boolean(switch),
            Scalar::Integer(number) => Self::Integer(number),
            Scalar::Real(number) => Self::Real(number),
            Scalar::Text(text) => Self::Text(text),
        }
    }
}

/// One value of a parameter.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a string, a number, a boolean, or a flat list of those")]
pub enum Setting {
    One(Scalar),
    List(Vec<Scalar>),
}

impl From<Setting> for Value {
    fn from(setting: Setting) -> Self {
        match setting {
            Setting::One(scalar) => scalar.into(),
            Setting::List(items) => Self::List(items.into_iter().map(Self::from).collect()),
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&spell(&self.clone().into()))
    }
}

/// Seconds, or a length such as "90s", "30m" or "1h30m".
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(try_from = "Scalar", into = "f64")]
pub struct TimeSpan(pub Duration);

impl FromStr for TimeSpan {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        duration::parse(text).map(Self)
    }
}

impl TryFrom<Scalar> for TimeSpan {
    type Error = String;

    fn try_from(scalar: Scalar) -> Result<Self, String> {
        scalar.to_string().parse()
    }
}

impl From<TimeSpan> for f64 {
    fn from(span: TimeSpan) -> Self {
        span.0.as_secs_f64()
    }
}
