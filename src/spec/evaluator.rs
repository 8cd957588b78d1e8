//! Checks `[evaluator]`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{Command, EvaluatorTable, Scalar};
use super::invalid::{Invalid, template};
use super::{Objective, Source, Stream};
use crate::readout::Pattern;
use crate::space::Space;
use crate::template::Template;

const DEFAULT_GRACE: Duration = Duration::from_secs(5);
const DEFAULT_OUTPUT_BYTES: u64 = 2 << 20;

#[derive(Clone, Debug)]
pub struct EvaluatorSpec {
    pub command: CommandLine,
    pub mode: Mode,
    pub timeout: Option<Duration>,
    pub grace: Duration,
    pub retries: u32,
    pub env: IndexMap<String, Template>,
    pub gpus: Vec<String>,
    /// Each template's path, by the name of the file that it becomes.
    pub templates: IndexMap<OsString, PathBuf>,
    pub workdir: Workdir,
    pub max_output_bytes: u64,
}

#[derive(Clone, Debug)]
pub enum CommandLine {
    Shell(Template),
    /// The program, then its arguments.
    Arguments(Vec<Template>),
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

impl CommandLine {
    pub fn texts(&self) -> &[Template] {
        match self {
            Self::Shell(script) => std::slice::from_ref(script),
            Self::Arguments(words) => words,
        }
    }
}

impl EvaluatorSpec {
    pub(super) fn validate(
        table: EvaluatorTable,
        space: &Space,
        objective: &Objective,
    ) -> Result<Self, Invalid> {
        if table.timeout.is_some_and(|timeout| timeout.0.is_zero()) {
            return Err(invalid("timeout", "`timeout` is zero").remedy("leave it out for no limit"));
        }
        if table.gpus.as_ref().is_some_and(Vec::is_empty) {
            return Err(invalid("gpus", "`gpus` is empty")
                .remedy("list devices, as in [0, 1], or leave it out"));
        }
        if table.gpus.is_some() && table.env.contains_key("CUDA_VISIBLE_DEVICES") {
            return Err(invalid("gpus", "`gpus` and `env` both set CUDA_VISIBLE_DEVICES")
                .remedy("keep one of them"));
        }
        let spec = Self {
            command: command_line(table.command, space)?,
            mode: table.mode.unwrap_or_default(),
            timeout: table.timeout.map(|timeout| timeout.0),
            grace: table.grace.map_or(DEFAULT_GRACE, |grace| grace.0),
            retries: table.retries.unwrap_or(0),
            env: environment(table.env, space)?,
            gpus: table.gpus.iter().flatten().map(Scalar::to_string).collect(),
            templates: templates_by_output(table.templates)?,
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
            .iter()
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
        if self.workdir == Workdir::Evaluation {
            return Err(invalid(
                "workdir",
                "a persistent worker cannot start in an evaluation's folder",
            )
            .remedy("leave `workdir` out; each request names the folder as \"dir\""));
        }
        if !matches!(
            (&objective.result.pattern, &objective.result.source),
            (Pattern::LastNumber, Source::Stream(Stream::Stdout))
        ) {
            return Err(invalid(
                "mode",
                "a persistent worker gives its result as \"objective\" in its reply",
            )
            .remedy("remove `regex`, `key`, `file` and `stream` from [objective]"));
        }
        Ok(())
    }
}

fn invalid(key: &str, fault: impl Into<String>) -> Invalid {
    Invalid::new(&["evaluator", key], fault)
}

fn command_line(command: Command, space: &Space) -> Result<CommandLine, Invalid> {
    let is_blank = |text: &str| text.trim().is_empty();
    match command {
        Command::Shell(script) if !is_blank(&script) => {
            template(&["evaluator", "command"], &script, space).map(CommandLine::Shell)
        }
        Command::Arguments(words)
            if words.first().is_some_and(|program| !is_blank(&program.to_string())) =>
        {
            let word = |(index, word): (usize, &Scalar)| {
                template(&["evaluator", "command", &index.to_string()], &word.to_string(), space)
            };
            words.iter().enumerate().map(word).collect::<Result<_, _>>().map(CommandLine::Arguments)
        }
        _ => Err(invalid("command", "`command` is empty")
            .remedy("name a program, as in [\"python3\", \"train.py\", \"--rate={rate}\"]")),
    }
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
        let value = template(&path, &value.to_string(), space)?;
        Ok((name, value))
    };
    table.into_iter().map(variable).collect()
}

fn templates_by_output(paths: Vec<PathBuf>) -> Result<IndexMap<OsString, PathBuf>, Invalid> {
    let mut by_output = IndexMap::new();
    for path in paths {
        let output = if path.extension() == Some("in".as_ref()) {
            path.file_stem()
        } else {
            path.file_name()
        };
        let output = output.unwrap_or_default().to_owned();
        let reserved =
            output.is_empty() || Stream::BOTH.iter().any(|stream| output == stream.name());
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
