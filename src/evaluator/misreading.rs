//! Booleans and lists that a program would take for something else, with no error to show it.

use regex::Regex;

use super::Setup;
use crate::space::Value;
use crate::template::lists_flags;

const PYTHON: &str = r"\bpython[0-9.]*\b|\.py\b";
const FIRE: &str = r"\b(import|from) fire\b";
/// Signs of Python code that knows the word `false`.
const READS_FALSE: &str = r#"\b(import|from) (hydra|absl|click|typer|jsonargparse)\b|LightningCLI|HfArgumentParser|str(2|to)bool|["']false["']"#;
const REMEDY: &str =
    r#"set value_style = "python" under [evaluator], or "plain" if the program wants it so"#;

impl Setup {
    /// A warning for each parameter that is at risk.
    pub(super) fn misreadings(&self) -> Vec<String> {
        let sources = self.sources(&self.sample_job());
        let warning = |index| {
            self.misread_boolean(index, &sources).or_else(|| self.misread_list(index, &sources))
        };
        (0..self.space.parameters().len()).filter_map(warning).collect()
    }

    fn misread_boolean(&self, index: usize, sources: &str) -> Option<String> {
        let name = &self.space.parameters()[index].name;
        let command = &self.spec.command;
        let is_passed = command.has_args(&self.space) || command.texts().any(|it| it.uses(name));
        let values = self.space.extreme_inputs(index);
        if !is_passed || !values.iter().flat_map(Value::items).any(|it| it.as_bool() == Some(false))
        {
            return None;
        }
        let flag = regex::escape(name).replace(r"\-", "_").replace('_', "[-_]");
        if shows(sources, &format!(r#"add_argument\([^()]*--{flag}["'][^()]*type\s*=\s*bool\b"#)) {
            return Some(format!(
                "argparse's type=bool reads any word as true, even false and False, whatever the `value_style`: \
                 give --{name} action=\"store_true\", and `{name}` choices = [[\"--{name}\"], []]"
            ));
        }
        let may_know_false = shows(sources, READS_FALSE) || self.spec.args_format.is_overrides();
        let is_at_risk = shows(sources, FIRE) || shows(sources, PYTHON) && !may_know_false;
        (self.spec.value_style.is_none() && is_at_risk).then(|| {
            format!(
                "`{name}` is passed as the word false, which Python Fire reads as true: {REMEDY}"
            )
        })
    }

    fn misread_list(&self, index: usize, sources: &str) -> Option<String> {
        if self.spec.value_style.is_some() || lists_flags(&self.space, index) {
            return None;
        }
        let name = &self.space.parameters()[index].name;
        let values = self.space.extreme_inputs(index);
        let list = values.iter().find(|value| value.as_list().is_some())?;
        let command = &self.spec.command;
        let fault = if command.has_args(&self.space) {
            "{args} passes only its items, without its name"
        } else if command.whole_words().iter().any(|it| it.name == *name) && shows(sources, FIRE) {
            "Python Fire does not join its items, which are passed one by one"
        } else {
            return None;
        };
        Some(format!("`{name}` can be the list {}, and {fault}: {REMEDY}", list.brief()))
    }
}

/// A pattern made from a name can be too large to compile, and then shows nothing.
fn shows(sources: &str, pattern: &str) -> bool {
    Regex::new(pattern).is_ok_and(|pattern| pattern.is_match(sources))
}
