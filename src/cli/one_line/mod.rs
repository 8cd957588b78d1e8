//! A problem file, from the arguments of `prosrs run -p … -- COMMAND`.

mod parameter;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Component, Path};

use toml::Value;
use tracing::warn;

use crate::error::{Error, Result};
use crate::spec::{Problem, RUNS, RunTable};
use crate::store::{self, RunFolder};
use crate::template::shell::{PASS_ARGUMENTS, loses_arguments_after, quote_path};
use crate::template::{ARGS, BUILT_IN, Template, YIELDING, is_name};
use parameter::Parameter;

#[derive(clap::Args)]
#[command(next_help_heading = "A problem in one line, which is written to FILE")]
pub struct OneLine {
    /// rate=1e-4..1:log, layers=1..8:int, drop=0..0.5:step=0.1, width=32,64,128 or solver=sgd,adam
    #[arg(short, long = "parameter", value_name = "NAME=VALUES", requires = "command")]
    parameters: Vec<Parameter>,
    /// The result is the first group of its last match (default: the last line that is a number alone)
    #[arg(long, requires = "command", allow_hyphen_values = true)]
    regex: Option<String>,
    /// Higher is better
    #[arg(long, requires = "command")]
    maximize: bool,
    /// With python, booleans are True and False, as Python Fire reads them (default: plain)
    #[arg(long, requires = "command", value_name = "STYLE", value_parser = ["plain", "python"])]
    value_style: Option<String>,
    /// Judge each point on the files that match, in quotes; the command takes one as {instance}
    #[arg(long, requires = "command", value_name = "GLOB", num_args = 1..)]
    instances: Vec<String>,
    /// The same with the instances 0 to N-1, such as folds or fixed seeds
    #[arg(long, requires = "command", value_name = "N", conflicts_with = "instances")]
    instance_count: Option<u32>,
    /// The program to tune. Unless it has placeholders such as {rate}, it is given --NAME=VALUE for each parameter
    #[arg(last = true, requires = "parameters")]
    command: Vec<String>,
}

impl OneLine {
    pub fn is_given(&self) -> bool {
        !self.command.is_empty()
    }

    /// The problem as it will be at `path`. Nothing is written.
    pub fn problem(&self, path: &Path, flags: &RunTable) -> Result<Problem> {
        if path.components().filter(|part| *part != Component::CurDir).count() != 1 {
            return Err(Error::input(format!(
                "the command would start beside {}, and not here",
                path.display()
            ))
            .remedy("give the problem file a name with no folder; --out places the run"));
        }
        let names = || self.parameters.iter().map(|parameter| &parameter.name);
        if let Some(twice) = names().find(|&name| names().filter(|it| *it == name).count() > 1) {
            return Err(Error::input(format!("the parameter `{twice}` is given twice"))
                .remedy(format!("give all its values at once, as in -p {twice}=a,b")));
        }
        if let [first, second, ..] = &self.instances[..] {
            return Err(Error::input(format!(
                "--instances takes one glob, but has `{first}` and `{second}`"
            ))
            .remedy("keep the shell from expanding it, as in --instances 'train/*.cnf'"));
        }
        if self.is_given_args() {
            self.require_place_for_args()?;
        }
        self.parameters
            .iter()
            .flat_map(|parameter| &parameter.warnings)
            .for_each(|it| warn!("{it}"));
        // A fault is to point at the arguments, and not at a file that does not exist.
        let mut draft =
            Problem::parse(Path::new("the command line, as a problem file"), self.text(flags))?;
        draft.find_instances()?;
        let problem = Problem::parse(path, draft.text)?;
        if problem.settings(flags).budget.is_unlimited() {
            return Err(Error::input("the run has no budget, so it would never stop").remedy(
                "before the `--`, add one such as --max-evaluations 100 or --max-time 8h",
            ));
        }
        Ok(problem)
    }

    fn text(&self, flags: &RunTable) -> String {
        let mut lines = vec![
            "# Edit this file, then continue with `prosrs resume`.\n\n[parameters]".to_owned(),
        ];
        lines.extend(self.parameters.iter().map(Parameter::to_string));
        let files = self.instances.iter().map(|glob| format!("files = {}", Value::from(&**glob)));
        let instances = files.chain(self.instance_count.map(|count| format!("count = {count}")));
        lines.extend(instances.map(|key| format!("\n[instances]\n{key}")));
        let goal = if self.maximize { "maximize" } else { "minimize" };
        lines.push(format!("\n[objective]\ngoal = \"{goal}\""));
        lines.extend(self.regex.as_deref().map(|regex| format!("regex = {}", Value::from(regex))));
        lines.push(format!("\n[evaluator]\ncommand = {}\nthreads = \"auto\"", self.command()));
        lines.extend(self.value_style.as_ref().map(|style| format!("value_style = \"{style}\"")));
        lines.push("\n[run]".to_owned());
        // A seed beyond TOML's integers stays a flag, which the run remembers.
        for (key, value) in serde_json::json!(flags).as_object().into_iter().flatten() {
            let value = serde_json::from_value::<Value>(value.clone());
            lines.extend(value.ok().map(|value| format!("{key} = {value}")));
        }
        lines.join("\n") + "\n"
    }

    /// A list of words, or a script if all of it came as one word.
    fn command(&self) -> Value {
        let args = self.is_given_args().then(|| format!("{{{ARGS}}}"));
        let words = self.command.iter().cloned().chain(args);
        let first = &self.command[0];
        if self.is_script() {
            return words.collect::<Vec<_>>().join(" ").into();
        }
        let sets_variable = first.split_once('=').is_some_and(|(name, _)| is_name(name));
        let env = sets_variable.then(|| "env".to_owned());
        env.into_iter().chain(words).collect::<Vec<_>>().into()
    }

    fn is_script(&self) -> bool {
        matches!(&self.command[..], [only] if only.contains(char::is_whitespace) && !Path::new(only).is_file())
    }

    /// Whether `{args}` is appended, since the command has no other way to its parameters.
    fn is_given_args(&self) -> bool {
        !self.has_placeholder()
            && !self.command.iter().any(|word| word.contains("PROSRS_PARAMETERS"))
    }

    /// Words at the end must not go to the last of several commands, or to a shell itself.
    fn require_place_for_args(&self) -> Result<()> {
        let words: Vec<&str> = if self.is_script() {
            self.command[0].split_whitespace().collect()
        } else {
            self.command.iter().map(String::as_str).collect()
        };
        if self.is_script() && self.command[0].contains(['|', '&', ';', '#', '\n']) {
            Err(Error::input("it is not plain which part of the command takes the parameters")
                .remedy("write {args} where they go, as in 'python3 train.py {args} | tail -1', or place each as {NAME}"))
        } else if loses_arguments_after(&words) {
            Err(Error::input("the parameters would go to the shell, and not to its script").remedy(
                format!("give the script alone, in quotes, and write {{args}} where they go; or {PASS_ARGUMENTS}"),
            ))
        } else {
            Ok(())
        }
    }

    fn has_placeholder(&self) -> bool {
        let names = self.parameters.iter().map(|parameter| parameter.name.as_str());
        let names: Vec<&str> = names.chain([ARGS]).collect();
        let known = [&names[..], &BUILT_IN, &YIELDING].concat();
        let mut words = self.command.iter().filter_map(|word| Template::parse(word, &known).ok());
        words.any(|word| names.iter().any(|name| word.uses(name)))
    }
}

/// Writes the problem to its path, unless the file there says the same. Returns whether it did.
pub fn write(problem: &Problem) -> Result<bool> {
    let path = &problem.path;
    if is_written(problem) {
        return Ok(false);
    }
    let mut file = File::create_new(path).map_err(|cause| Error::io("create", path, &cause))?;
    file.write_all(problem.text.as_bytes()).and_then(|()| store::sync(&file)).map_err(|cause| {
        let _ = fs::remove_file(path);
        Error::io("write", path, &cause)
    })?;
    Ok(true)
}

/// Refuses a file that says something else, and the run of a file that is gone.
pub fn require_room(problem: &Problem, run: &RunFolder) -> Result<()> {
    let taken = match problem.path.symlink_metadata() {
        Ok(_) if is_written(problem) => return Ok(()),
        Ok(_) => &problem.path,
        Err(_) if run.holds_run() => run.path(),
        Err(_) => return Ok(()),
    };
    let mut names = (2..).map(|number| format!("{}-{number}", problem.name));
    let is_free = |name: &String| {
        !Path::new(&format!("{name}.toml")).exists() && !Path::new(RUNS).join(name).exists()
    };
    let free = names.find(is_free).unwrap_or_default() + ".toml";
    Err(Error::input(format!("{} exists already, so nothing was written", taken.display()))
        .remedy(format!("to start another run, add --config {}", quote_path(Path::new(&free))))
        .followed_by(&format!(
            "to go on with the earlier one, make any change in its problem file, then: prosrs resume {}",
            quote_path(run.path())
        )))
}

fn is_written(problem: &Problem) -> bool {
    problem.path.is_file()
        && fs::read(&problem.path).is_ok_and(|found| found == problem.text.as_bytes())
}
