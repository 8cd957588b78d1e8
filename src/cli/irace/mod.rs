//! Turns a scenario of irace 3 or 4 into a problem file that calls the same target runner.

mod configurations;
mod document;
mod instances;
mod options;
mod parameter_file;
mod r;
mod runner;
mod scenario;
mod settings;
mod source;
mod space;
mod words;

use std::path::{Component, Path, PathBuf};

use indexmap::IndexSet;

use crate::error::{Error, Result};
use crate::spec::Problem;
use document::Document;
use instances::Instances;
use parameter_file::ParameterFile;
use scenario::Scenario;
use settings::Settings;
use source::Notes;
use space::Space;

const PROBLEM: &str = "problem.toml";
const TRAINING_LIST: &str = "problem-train.txt";
const TEST_LIST: &str = "problem-test.txt";
const FIRST_POINTS: &str = "problem-first.csv";

pub struct Conversion {
    /// Names and contents, the problem file first.
    pub files: Vec<(&'static str, String)>,
    /// What was left out or changed.
    pub notes: IndexSet<String>,
    /// Whether the problem has an evaluator.
    pub can_run: bool,
}

/// For files that are to go in `folder`. It writes nothing.
pub fn convert(scenario_file: &Path, folder: &Path) -> Result<Conversion> {
    let mut notes = Notes::default();
    let root = resolved(folder)?;
    let way = way(&root, &resolved(scenario_file.parent().unwrap_or(scenario_file))?);
    let scenario = Scenario::read(scenario_file, way, &mut notes)?;
    let can_run = !runner::is_unusable(&scenario, &mut notes);
    options::name_those_left_out(&scenario, &mut notes);
    let settings = Settings::read(&scenario, &mut notes)?;
    let space = Space::translate(&ParameterFile::read(&scenario)?, &mut notes)?;
    let configurations = configurations::read(&scenario, &space, &mut notes)?;
    let instances = Instances::find(&scenario, &root, &mut notes)?;
    let command = runner::command(&scenario, &space, &instances, &settings, can_run)?;
    let document = Document {
        space: &space,
        configurations: &configurations,
        instances: &instances,
        settings: &settings,
        command: &command,
        can_run,
        notes: &notes,
    };
    let lines =
        |names: &IndexSet<String>| String::from_iter(names.iter().map(|it| format!("{it}\n")));
    let mut files = vec![
        (PROBLEM, checked(document.text(), scenario_file)?),
        (TRAINING_LIST, lines(&instances.training)),
    ];
    if !instances.test.is_empty() {
        files.push((TEST_LIST, lines(&instances.test)));
    }
    if let [_, others @ ..] = &configurations[..]
        && !others.is_empty()
    {
        files.push((FIRST_POINTS, configurations::sheet(&space, others)));
    }
    Ok(Conversion { files, notes: notes.0, can_run })
}

/// Some faults show only in the whole, such as rules that forbid every point.
fn checked(text: String, scenario_file: &Path) -> Result<String> {
    let refusal = format!(
        "{} gives a problem that prosrs would refuse, so nothing was written",
        scenario_file.display()
    );
    if text.len() > 1 << 20 {
        let remedy = "list fewer values, or forbid with fewer rules";
        return Err(
            Error::input(format!("{refusal}: it is larger than the limit of 1 MiB")).remedy(remedy)
        );
    }
    let problem = Problem::parse(Path::new(PROBLEM), text);
    problem.map(|problem| problem.text).map_err(|fault| {
        Error::input(format!("{refusal}: {fault}"))
            .remedy("make that change in irace's files, and convert again")
    })
}

/// Absolute and without links, though its last parts may not exist yet.
fn resolved(folder: &Path) -> Result<PathBuf> {
    let whole = std::path::absolute(Path::new(".").join(folder));
    let mut path = PathBuf::new();
    for part in whole.map_err(|cause| Error::io("find", folder, &cause))?.components() {
        if part == Component::ParentDir {
            path.pop();
        } else {
            path.push(part);
            path = path.canonicalize().unwrap_or(path);
        }
    }
    Ok(path)
}

/// Relative, so that both folders can move together, unless they have only `/` in common.
fn way(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    if shared < 2 {
        return to.to_owned();
    }
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(to.components().skip(shared)).collect()
}
