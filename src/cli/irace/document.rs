//! The text of the problem file.

use super::configurations::Configuration;
use super::instances::Instances;
use super::runner::Line;
use super::settings::{Budget, Settings};
use super::source::Notes;
use super::space::{Parameter, Space, Values};
use super::{FIRST_POINTS, TEST_LIST, TRAINING_LIST};
use crate::space::Value;
use crate::template::spell;
use crate::text::printable::printable;

const WIDTH: usize = 100;

pub struct Document<'a> {
    pub space: &'a Space,
    pub configurations: &'a [Configuration],
    pub instances: &'a Instances,
    pub settings: &'a Settings,
    pub command: &'a [Line],
    pub can_run: bool,
    pub notes: &'a Notes,
}

impl Document<'_> {
    pub fn text(&self) -> String {
        let parts = [
            self.head(),
            self.constraints(),
            self.parameters(),
            self.instances(),
            self.objective(),
            self.evaluator(),
            self.run(),
        ];
        Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("\n")
    }

    fn head(&self) -> String {
        let mut text = "# Made from an irace scenario by `prosrs init --from-irace`.\n".to_owned();
        if !self.notes.0.is_empty() {
            text += "#\n# Left out or changed:\n";
        }
        for note in &self.notes.0 {
            let mut line = "# -".to_owned();
            for word in printable(note).split_whitespace() {
                if line.len() + word.len() >= WIDTH {
                    text += &(std::mem::replace(&mut line, "#  ".to_owned()) + "\n");
                }
                line += &format!(" {word}");
            }
            text += &(line + "\n");
        }
        text
    }

    fn constraints(&self) -> String {
        let lines = String::from_iter(
            self.space.constraints.iter().map(|it| format!("  {},\n", quoted(it))),
        );
        if lines.is_empty() { lines } else { format!("constraints = [\n{lines}]\n") }
    }

    fn parameters(&self) -> String {
        let default = |index: usize| self.configurations.first()?.get(index)?.as_ref();
        let lines = self.space.used().enumerate().map(|(index, it)| parameter(it, default(index)));
        format!("[parameters]\n{}", String::from_iter(lines))
    }

    fn instances(&self) -> String {
        table(
            "instances",
            [
                Some(format!("list = \"{TRAINING_LIST}\"")),
                (!self.instances.test.is_empty())
                    .then(|| format!("test = {{ list = \"{TEST_LIST}\" }}")),
                self.settings.penalty.map(|penalty| format!("failure_value = {penalty}")),
            ],
        )
    }

    fn objective(&self) -> String {
        table(
            "objective",
            [
                Some(
                    r"regex = '\A\s*(\S+)'  # The cost comes first, and a time may follow it."
                        .to_owned(),
                ),
                self.settings.is_deterministic.then(|| "noisy = false".to_owned()),
            ],
        )
    }

    fn evaluator(&self) -> String {
        let joined =
            |words: &[String]| Vec::from_iter(words.iter().map(|it| argument(it))).join(", ");
        let lines = self.command.iter().map(|line| match line {
            Line::Always(words) => format!("  {},\n", joined(words)),
            Line::Group(words) => format!("  [{}],\n", joined(words)),
        });
        let Settings { timeout, retries, .. } = self.settings;
        let text = table(
            "evaluator",
            [
                Some(format!("command = [\n{}]", String::from_iter(lines))),
                timeout.map(|seconds| format!("timeout = {seconds}")),
                (*retries > 0).then(|| format!("retries = {retries}")),
            ],
        );
        if self.can_run { text } else { text.lines().map(|line| format!("# {line}\n")).collect() }
    }

    fn run(&self) -> String {
        table(
            "run",
            [
                Some(match self.settings.budget {
                    Budget::Evaluations(most) => format!("max_evaluations = {most}"),
                    Budget::Seconds(seconds) => format!("max_time = {seconds}"),
                }),
                Some(format!("n_par = {}", self.settings.parallel)),
                self.settings.seed.map(|seed| format!("seed = {seed}")),
                (self.configurations.len() > 1).then(|| format!("warm_start = \"{FIRST_POINTS}\"")),
            ],
        )
    }
}

fn table<const N: usize>(name: &str, lines: [Option<String>; N]) -> String {
    format!("[{name}]\n{}", String::from_iter(lines.into_iter().flatten().map(|line| line + "\n")))
}

fn parameter(parameter: &Parameter, default: Option<&Value>) -> String {
    let mut keys = Vec::new();
    match &parameter.values {
        Values::Listed(levels) => keys.push(match &levels.values[..] {
            [only] => format!("value = {}", literal(only)),
            all => {
                format!("{} = {}", if levels.is_ordered { "values" } else { "choices" }, list(all))
            }
        }),
        Values::Range(range) => {
            let [min, max] = [range.min, range.max].map(|end| literal(&range.value(end)));
            keys.extend((range.digits == 0).then(|| "type = \"int\"".to_owned()));
            keys.push(format!("min = {min}, max = {max}"));
            keys.extend(range.step().map(|step| format!("step = {}", literal(&Value::Real(step)))));
            keys.extend(range.is_log.then(|| "log = true".to_owned()));
        }
    }
    keys.extend(default.map(|value| format!("default = {}", literal(value))));
    keys.extend(parameter.when().map(|when| format!("when = {}", quoted(when))));
    let name = &parameter.name;
    let is_bare = name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
    format!("{} = {{ {} }}\n", if is_bare { name.clone() } else { quoted(name) }, keys.join(", "))
}

fn literal(value: &Value) -> String {
    match value {
        Value::Text(text) => quoted(text),
        Value::List(items) => list(items),
        number => spell(number),
    }
}

fn list(values: &[Value]) -> String {
    format!("[{}]", Vec::from_iter(values.iter().map(literal)).join(", "))
}

/// A script keeps its lines.
fn argument(word: &str) -> String {
    let is_script = word.contains('\n') && !word.contains("'''") && printable(word) == word;
    if is_script { format!("'''\n{word}'''") } else { quoted(word) }
}

/// TOML reads all of JSON's escapes that these two write.
fn quoted(text: &str) -> String {
    printable(&serde_json::json!(text).to_string()).into_owned()
}
