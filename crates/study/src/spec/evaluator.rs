//! Checks `[evaluator]`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::command::{self, CommandLine};
use super::file::{EvaluatorTable, Scalar, Threads};
use super::invalid::Invalid;
use super::placeholders::{self, Scope};
use super::prepare::Prepare;
use super::{Objective, Quantity, Source, Stream};
use crate::readout::{Pattern, Pick, Resource};
use crate::space::Space;
use crate::template::{ArgsFormat, Template, ValueStyle};

const DEFAULT_GRACE: Duration = Duration::from_secs(5);
const DEFAULT_OUTPUT_BYTES: u64 = 2 << 20;

#[derive(Clone, Debug)]
pub struct EvaluatorSpec {
    pub command: CommandLine,
    pub prepare: Option<Prepare>,
    pub ok_exit_codes: Vec<u8>,
    pub args_format: ArgsFormat,
    /// `None` while the user has not said, and so may not know that there is a choice.
    pub value_style: Option<ValueStyle>,
    pub mode: Mode,
    pub timeout: Option<Duration>,
    pub timeout_factor: Option<f64>,
    pub grace: Duration,
    pub retries: u32,
    pub env: IndexMap<String, Template>,
    pub gpus: Vec<String>,
    pub threads: Option<Threads>,
    pub pipefail: bool,
    /// Each template's path, by the name of the file that it becomes.
    pub templates: IndexMap<OsString, PathBuf>,
    pub workdir: Workdir,
    pub max_output_bytes: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Process,
    Persistent,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Workdir {
    #[default]
    Root,
    Evaluation,
}

impl EvaluatorSpec {
    pub(super) fn validate(
        table: EvaluatorTable,
        space: &Space,
        objective: &Objective,
        has_instances: bool,
    ) -> Result<Self, Invalid> {
        if table.timeout.is_some_and(|timeout| timeout.0.is_zero()) {
            return Err(invalid("timeout", "`timeout` is zero").remedy("leave it out for no limit"));
        }
        if let Some(factor) = table.timeout_factor {
            check_timeout_factor(factor, objective, has_instances)?;
        }
        if table.gpus.as_ref().is_some_and(Vec::is_empty) {
            return Err(invalid("gpus", "`gpus` is empty")
                .remedy("list devices, as in [0, 1], or leave it out"));
        }
        if table.gpus.is_some() && table.env.contains_key("CUDA_VISIBLE_DEVICES") {
            return Err(invalid("gpus", "`gpus` and `env` both set CUDA_VISIBLE_DEVICES")
                .remedy("keep one of them"));
        }
        let command = CommandLine::validate("command", &table.command, space)?;
        let prepare = Prepare::validate(&table, space)?;
        let commands = || [&command].into_iter().chain(prepare.iter().map(|it| &it.command));
        let has_args = commands().any(|command| command.has_args(space));
        let pipefail = table.pipefail.unwrap_or(false);
        if pipefail && !commands().any(|command| matches!(command, CommandLine::Shell(_))) {
            return Err(invalid(
                "pipefail",
                "`pipefail` applies only to a command that is one string",
            )
            .remedy("remove it, and begin your own bash script with `set -eo pipefail`"));
        }
        let spec = Self {
            args_format: command::args_format(table.args_format.as_deref(), has_args)?,
            ok_exit_codes: ok_exit_codes(&table)?,
            templates: templates_by_output(table.templates, prepare.is_some())?,
            command,
            prepare,
            value_style: table.value_style,
            mode: table.mode.unwrap_or_default(),
            timeout: table.timeout.map(|timeout| timeout.0),
            timeout_factor: table.timeout_factor,
            grace: table.grace.map_or(DEFAULT_GRACE, |grace| grace.0),
            retries: table.retries.unwrap_or(0),
            env: environment(table.env, space)?,
            gpus: table.gpus.iter().flatten().map(Scalar::to_string).collect(),
            threads: table.threads,
            pipefail,
            workdir: table.workdir.unwrap_or_default(),
            max_output_bytes: table.max_output_bytes.unwrap_or(DEFAULT_OUTPUT_BYTES),
        };
        if spec.mode == Mode::Persistent {
            spec.check_worker(objective)?;
        }
        Ok(spec)
    }

    /// A worker outlives its evaluations, so nothing that starts it may depend on one.
    fn check_worker(&self, objective: &Objective) -> Result<(), Invalid> {
        let texts = self
            .command
            .texts()
            .map(|text| ("command", text))
            .chain(self.env.values().map(|text| ("env", text)));
        for (key, text) in texts {
            if let Some(placeholder) =
                text.placeholders().find(|found| !["slot", "root"].contains(&found.name.as_str()))
            {
                return Err(invalid(
                    key,
                    format!(
                        "a persistent worker starts once, so it cannot take {{{}}}",
                        placeholder.name
                    ),
                )
                .remedy("read it from the JSON line on stdin; only {slot} and {root} work here"));
            }
        }
        let needs_proc = [Resource::CpuTime, Resource::PeakMemory].map(|it| objective.measures(it));
        if needs_proc.contains(&true) && !cfg!(target_os = "linux") {
            return Err(invalid(
                "mode",
                "a worker's CPU time and memory are measured only on Linux",
            )
            .remedy("leave `mode` out, or have the worker report them"));
        }
        if self.workdir == Workdir::Evaluation {
            return Err(invalid(
                "workdir",
                "a persistent worker cannot start in an evaluation's folder",
            )
            .remedy("leave `workdir` out; each request names the folder as \"dir\""));
        }
        let several = objective.criteria.has_several_objectives();
        for (name, Quantity { reader, source }) in
            objective.results().filter(|(_, it)| !it.is_measured())
        {
            let is_default = match &reader.pattern {
                Pattern::Key(key) => several && key == name,
                pattern => matches!(pattern, Pattern::LastNumber),
            };
            if !is_default || reader.pick != Pick::Last || *source != Source::Stream(Stream::Stdout)
            {
                let table = if several { format!("`{name}`") } else { "[objective]".to_owned() };
                return Err(invalid(
                    "mode",
                    format!("a persistent worker gives its result as \"{name}\" in its reply"),
                )
                .remedy(format!(
                    "remove `regex`, `key`, `file`, `stream` and `pick` from {table}"
                )));
            }
        }
        Ok(())
    }
}

fn ok_exit_codes(table: &EvaluatorTable) -> Result<Vec<u8>, Invalid> {
    let Some(codes) = &table.ok_exit_codes else { return Ok(vec![0]) };
    if table.mode == Some(Mode::Persistent) {
        return Err(invalid(
            "ok_exit_codes",
            "a persistent worker does not exit after an evaluation",
        )
        .remedy("remove `ok_exit_codes`: the worker's reply says whether it has succeeded"));
    }
    let codes: Option<Vec<u8>> = codes.iter().map(|&code| code.try_into().ok()).collect();
    codes.filter(|codes| !codes.is_empty()).ok_or_else(|| {
        invalid("ok_exit_codes", "`ok_exit_codes` must list exit statuses, from 0 to 255")
            .remedy("give each one that means success, as in [0, 10, 20]")
    })
}

fn check_timeout_factor(
    factor: f64,
    objective: &Objective,
    has_instances: bool,
) -> Result<(), Invalid> {
    if !(factor.is_finite() && factor > 1.0) {
        return Err(invalid("timeout_factor", "`timeout_factor` must be a number above 1")
            .remedy("3 ends an attempt that takes three times as long as the fastest"));
    }
    let is_alone = !objective.criteria.has_several_objectives();
    if is_alone && has_instances && objective.minimizes(Resource::CpuTime) {
        return cfg!(target_os = "linux").then_some(()).ok_or_else(|| {
            invalid("timeout_factor", "the CPU time of a running program is known only on Linux")
                .remedy("minimize source = \"wall_time\", or use a fixed `timeout`")
        });
    }
    if !is_alone || !objective.minimizes(Resource::WallTime) {
        return Err(invalid(
            "timeout_factor",
            "`timeout_factor` needs wall time as the one objective, or with [instances] CPU time",
        )
        .remedy("minimize source = \"wall_time\" under [objective], or use a fixed `timeout`"));
    }
    Ok(())
}

fn invalid(key: &str, fault: impl Into<String>) -> Invalid {
    Invalid::new(&["evaluator", key], fault)
}

fn environment(
    table: IndexMap<String, Scalar>,
    space: &Space,
) -> Result<IndexMap<String, Template>, Invalid> {
    let variable = |(name, value): (String, Scalar)| {
        let path = ["evaluator", "env", &name];
        if name.is_empty() || name.contains(['=', '\0']) {
            return Err(Invalid::new(
                &path,
                format!("`{name}` cannot name an environment variable"),
            )
            .remedy("write env = { NAME = \"value\" }"));
        }
        let value = placeholders::at(&path, &value.to_string(), space, Scope::Text)?;
        Ok((name, value))
    };
    table.into_iter().map(variable).collect()
}

fn templates_by_output(
    paths: Vec<PathBuf>,
    has_prepare: bool,
) -> Result<IndexMap<OsString, PathBuf>, Invalid> {
    let mut by_output = IndexMap::new();
    for path in paths {
        let output = if path.extension() == Some("in".as_ref()) {
            path.file_stem()
        } else {
            path.file_name()
        };
        let output = output.unwrap_or_default().to_owned();
        let reserved = output.is_empty()
            || has_prepare && output == Prepare::NAME
            || Stream::BOTH.iter().any(|stream| output == stream.name());
        if reserved || by_output.contains_key(&output) {
            let fault = format!(
                "template {} would overwrite `{}` in the evaluation's folder",
                path.display(),
                Path::new(&output).display()
            );
            return Err(invalid("templates", fault).remedy("rename the template"));
        }
        by_output.insert(output, path);
    }
    Ok(by_output)
}
