//! The command that calls the target runner as irace does.

use std::os::unix::fs::PermissionsExt;

use super::instances::Instances;
use super::r::Constant;
use super::scenario::Scenario;
use super::settings::Settings;
use super::source::Notes;
use super::space::Space;
use super::words::{self, hole, rooted};
use crate::error::Result;

const USUAL_LINE: &str =
    "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}";
const ENTER_FOLDER: &str = r#"# Start in irace's execDir.
mkdir -p "$1" && cd "$1" || exit
shift
"#;
const SPLIT_INSTANCE: &str = r#"# Pass each word of the instance as an argument.
set -f
for word do
  shift
  case $word in
    *"$PROSRS_INSTANCE") set -- "$@" "${word%"$PROSRS_INSTANCE"}"$PROSRS_INSTANCE ;;
    *) set -- "$@" "$word" ;;
  esac
done
"#;

/// One line of the command's list, as templates.
pub enum Line {
    Always(Vec<String>),
    /// Arguments that are left out together.
    Group(Vec<String>),
}

/// Notes each reason for which the runner would not print the cost when called, and says if there is one.
pub fn is_unusable(scenario: &Scenario, notes: &mut Notes) -> bool {
    let is_on = |name| {
        scenario.has(name) && !matches!(scenario.vector(name), Ok([it]) if it.number() == Some(0.0))
    };
    let is_function = scenario.is_code("targetRunner")
        || matches!(scenario.vector("targetRunner"), Ok([Constant::Text(name)]) if scenario.is_code(name));
    let obstacles = [
        ("targetRunner", is_function, "is R code"),
        ("targetRunnerParallel", is_on("targetRunnerParallel"), "is R code that makes the calls"),
        (
            "targetEvaluator",
            is_on("targetEvaluator"),
            "gives the cost, and may compare a whole race for it",
        ),
        ("batchmode", is_on("batchmode"), "has the runner only submit a job, which [slurm] can do"),
        ("aclib", is_on("aclib"), "has another way of calling"),
    ];
    for (name, _, reason) in obstacles.iter().filter(|obstacle| obstacle.1) {
        notes.add(
            &scenario.place(name),
            format!(
                "`{name}` is left out: it {reason}. So [evaluator] is commented out \
                 until you give it a program that prints the cost"
            ),
        );
    }
    obstacles.iter().any(|obstacle| obstacle.1)
}

/// With a stand-in for a runner that is not `usable`.
pub fn command(
    scenario: &Scenario,
    space: &Space,
    instances: &Instances,
    settings: &Settings,
    is_usable: bool,
) -> Result<Vec<Line>> {
    let templates = |words: &[String]| Vec::from_iter(words.iter().map(|it| words::template(it)));
    let mut lines = wrapper(scenario, instances)?;
    let words = call(scenario, instances, settings, is_usable)?;
    let switches = hole("switches");
    for (index, words) in words.split(|word| *word == switches).enumerate() {
        for parameter in space.used().filter(|_| index > 0) {
            let line = if parameter.when().is_some() { Line::Group } else { Line::Always };
            lines.push(line(templates(&parameter.arguments)));
        }
        lines.extend((!words.is_empty()).then(|| Line::Always(templates(words))));
    }
    Ok(lines)
}

/// A shell that does what a list command cannot, if any of that is needed.
fn wrapper(scenario: &Scenario, instances: &Instances) -> Result<Vec<Line>> {
    let folder = Some(scenario.path_or("execDir", ".")?.written).filter(|folder| folder != ".");
    let steps =
        [folder.as_ref().map(|_| ENTER_FOLDER), instances.are_split.then_some(SPLIT_INSTANCE)];
    let script = String::from_iter(steps.into_iter().flatten());
    let mut words = ["sh", "-c", &format!("{script}exec \"$@\""), "sh"].map(str::to_owned).to_vec();
    words.extend(folder.map(|folder| words::template(&rooted(&folder))));
    Ok(Vec::from_iter((!script.is_empty()).then_some(Line::Always(words))))
}

/// The program and its arguments, with one hole for all the switches.
fn call(
    scenario: &Scenario,
    instances: &Instances,
    settings: &Settings,
    is_usable: bool,
) -> Result<Vec<String>> {
    let launcher = launcher(scenario)?;
    let runner =
        if is_usable { runner(scenario, launcher.is_some())? } else { rooted("YOUR-PROGRAM") };
    let mut line = scenario.text("targetCmdline")?.unwrap_or(USUAL_LINE).to_owned();
    let mut place = scenario.place("targetCmdline");
    if launcher.is_some()
        && let Some(outer) = scenario.text("targetRunnerLauncherArgs")?
    {
        line = outer.replace("{targetRunnerArgs}", &line);
        place = scenario.place("targetRunnerLauncherArgs");
    }
    if launcher.is_some() && !line.contains("{targetRunner}") {
        line.insert_str(0, "{targetRunner} ");
    }
    // Without capping nothing ends a run at the bound: the runner may use all of it, and then print a cost.
    let bound = match settings.penalty {
        Some(_) => hole("bound"),
        None => settings.bound.map(|bound| bound.to_string()).unwrap_or_default(),
    };
    let instance =
        if instances.are_relative { rooted(&hole("instance")) } else { hole("instance") };
    let fields = [
        ("{configurationID}", hole("point_id")),
        ("{instanceID}", hole("instance_id")),
        ("{seed}", hole("seed")),
        ("{instance}", instance),
        ("{bound}", bound),
        ("{targetRunner}", hole("runner")),
        // irace starts the switches with a blank.
        ("{targetRunnerArgs}", format!(" {}", hole("switches"))),
    ];
    let is_instance_quoted = ["\"{instance}\"", "'{instance}'"].iter().any(|it| line.contains(it));
    let line = fields.iter().fold(line, |line, (field, value)| line.replace(field, value));
    let words = words::split(&line, &place)?;
    let is_last_in_word =
        |word: &String| !word.contains(&hole("instance")) || word.ends_with(&hole("instance"));
    if !words.contains(&hole("switches")) || !line.contains(&hole("instance")) {
        let remedy = "have {instance} in it, and {targetRunnerArgs} on its own and outside quotes";
        return Err(place.error("this command line cannot be carried over", remedy));
    } else if instances.are_split && (is_instance_quoted || !words.iter().all(is_last_in_word)) {
        let fault =
            "instances have several arguments, but {instance} is quoted or does not end a word";
        return Err(place.error(fault, "let it stand alone, or put each instance in single quotes"));
    }
    let words = words.iter().map(|word| word.replace(&hole("runner"), &runner));
    Ok(std::iter::once(launcher.unwrap_or(runner.clone())).chain(words).collect())
}

/// A bare name that is no file beside the scenario is left for the PATH.
fn launcher(scenario: &Scenario) -> Result<Option<String>> {
    let name = "targetRunnerLauncher";
    Ok(scenario.text(name)?.zip(scenario.path(name)?).map(|(text, path)| {
        if text.contains('/') || path.here.is_file() {
            rooted(&path.written)
        } else {
            text.to_owned()
        }
    }))
}

fn runner(scenario: &Scenario, has_launcher: bool) -> Result<String> {
    let path = scenario.path_or("targetRunner", "target-runner")?;
    let shown = path.here.display();
    match path.here.metadata().ok().filter(|found| found.is_file()) {
        None => Err(path.place.error(
            format!("the target runner {shown} is no file"),
            "set `targetRunner` to its path from the scenario's folder",
        )),
        Some(found) if !has_launcher && found.permissions().mode() & 0o111 == 0 => {
            Err(path.place.error(
                format!("the target runner {shown} is not executable"),
                "use chmod +x on it, or set `targetRunnerLauncher`",
            ))
        }
        Some(_) => Ok(rooted(&path.written)),
    }
}
