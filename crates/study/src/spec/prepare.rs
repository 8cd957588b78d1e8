//! Checks `prepare` and `prepare_timeout`, and tells which points may share what was prepared.

use std::collections::BTreeMap;
use std::time::Duration;

use indexmap::IndexMap;

use super::file::EvaluatorTable;
use super::invalid::Invalid;
use super::{CommandLine, EvaluatorSpec, Mode, Problem, Workdir};
use crate::space::{Point, Space};
use crate::template::{ARGS, Placeholder, Template};

/// A command that runs once for each point.
#[derive(Clone, Debug)]
pub struct Prepare {
    pub command: CommandLine,
    pub timeout: Option<Duration>,
}

impl Prepare {
    /// Its key, and the folder for its output within that of an evaluation.
    pub const NAME: &str = "prepare";

    pub(super) fn validate(table: &EvaluatorTable, space: &Space) -> Result<Option<Self>, Invalid> {
        let timeout = table.prepare_timeout.map(|timeout| timeout.0);
        let bad_timeout = |fault| Invalid::new(&["evaluator", "prepare_timeout"], fault);
        let command = match &table.prepare {
            Some(command) => CommandLine::validate(Self::NAME, command, space)?,
            None if timeout.is_none() => return Ok(None),
            None => {
                return Err(bad_timeout("`prepare_timeout` is set, but there is no `prepare`")
                    .remedy("add `prepare`, or limit the command itself with `timeout`"));
            }
        };
        if timeout.is_some_and(|timeout| timeout.is_zero()) {
            return Err(
                bad_timeout("`prepare_timeout` is zero").remedy("leave it out for no limit")
            );
        }
        let misfit =
            command.texts().flat_map(Template::placeholders).find(|it| !is_of_point(it, space));
        if let Some(Placeholder { name, .. }) = misfit {
            let fault = format!("`prepare` runs once for each point, so it cannot take {{{name}}}");
            return Err(Invalid::new(&["evaluator", Self::NAME], fault)
                .pointing_at(&format!("{{{name}"))
                .remedy("it takes the parameters, {args}, {root} and {point_dir}"));
        }
        Ok(Some(Self { command, timeout }))
    }
}

/// Whether all evaluations of a point give it the same value.
fn is_of_point(Placeholder { name, .. }: &Placeholder, space: &Space) -> bool {
    space.index_of(name).is_some() || [ARGS, "root", "point_dir"].contains(&name.as_str())
}

impl EvaluatorSpec {
    /// `prepare` as an evaluator of its own. It lacks the variables that describe one evaluation.
    pub fn of_prepare(&self, space: &Space) -> Option<Self> {
        let Prepare { command, timeout } = self.prepare.clone()?;
        let mut env = self.env.clone();
        env.retain(|_, it| it.placeholders().all(|it| it.name == "slot" || is_of_point(it, space)));
        Some(Self {
            command,
            timeout,
            env,
            prepare: None,
            ok_exit_codes: vec![0],
            mode: Mode::Process,
            timeout_factor: None,
            templates: IndexMap::new(),
            workdir: Workdir::Root,
            ..self.clone()
        })
    }
}

impl Problem {
    /// Whether the evaluations of a point share a folder.
    pub fn has_point_folders(&self) -> bool {
        self.instances.is_some() || self.evaluator.as_ref().is_some_and(|it| it.prepare.is_some())
    }

    /// Names the folder of `point` by its values and by all that `prepare` is given. An id or a
    /// position could come to mean another point, after a lost checkpoint or a changed space.
    pub fn point_key(&self, point: &Point) -> u64 {
        let spec = self.evaluator.as_ref().and_then(|spec| spec.of_prepare(&self.space));
        let recipe = spec.map(|spec| {
            let texts = spec.command.texts().chain(&spec.args_format.0).chain(spec.env.values());
            let styled = spec.value_style.unwrap_or_default().inputs(&self.space, point);
            let texts = texts.map(Template::to_string).chain(spec.env.keys().cloned());
            (Vec::from_iter(texts), BTreeMap::from_iter(styled))
        });
        let values = BTreeMap::from_iter(self.space.inputs(point));
        // FNV-1a, since the standard hasher may change between releases.
        let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        serde_json::json!([values, recipe]).to_string().bytes().fold(0xcbf2_9ce4_8422_2325, mix)
    }
}
