//! Checks `[instances]`, and finds the instances that it names.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::invalid::Invalid;
use super::{EvaluatorSpec, Objective};
use crate::optimizer::{Aggregate, Instances, MOST_INSTANCES, Phase, RawTrial};
use crate::space::Space;
use crate::text::encoding;
use crate::text::phrase::one_line;

/// A failure counts as this many times the `timeout`: the PAR10 of solver competitions.
const PENALTY_FACTOR: f64 = 10.0;
const LONGEST_NAME: usize = 4096;
const LARGEST_LIST: u64 = 64 << 20;
const TRAINING: &[&str] = &["instances"];
const TEST: &[&str] = &["instances", "test"];

/// The inputs that each point is judged on. Give one of `files`, `names`, `list` and `count`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, [instances]")]
pub struct InstancesTable {
    /// Each match of this glob, such as "train/*.cnf".
    files: Option<String>,
    /// Any texts.
    names: Option<Vec<String>>,
    /// A file with one name on each line.
    list: Option<PathBuf>,
    /// The names 0, 1, 2 and so on, for folds or fixed seeds.
    count: Option<u64>,
    /// "mean" (the default) or "geometric_mean".
    aggregate: Option<Aggregate>,
    /// What a failure or a timeout counts as. Default: ten times `timeout`, if a time is minimized.
    failure_value: Option<f64>,
    /// Further instances, on which the answer and the baseline are compared once the search ends.
    test: Option<SetTable>,
}

/// Give one of these.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { files = \"test/*.cnf\" }")]
struct SetTable {
    /// Each match of this glob.
    files: Option<String>,
    /// Any texts.
    names: Option<Vec<String>>,
    /// A file with one name on each line.
    list: Option<PathBuf>,
    /// The names 0, 1, 2 and so on.
    count: Option<u64>,
}

#[derive(Clone, Debug)]
pub struct InstanceSpec {
    training: Source,
    test: Option<Source>,
    pub aggregate: Aggregate,
    /// The index of an objective, and what a failure counts as in it.
    pub failure_value: Option<(usize, f64)>,
    /// Empty until they have been [found](super::Problem::find_instances), or read from a run folder.
    pub names: Arc<InstanceNames>,
}

/// A trial knows an instance by its index here, so a run only ever appends to these.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct InstanceNames {
    pub training: IndexSet<String>,
    pub test: IndexSet<String>,
}

#[derive(Clone, Debug)]
enum Source {
    Files(String),
    Names(Arc<[String]>),
    List(PathBuf),
    Count(u64),
}

impl InstanceNames {
    /// Those that a trial of this phase is on.
    pub fn of_phase(&self, phase: Phase) -> &IndexSet<String> {
        if phase == Phase::Test { &self.test } else { &self.training }
    }

    pub fn of_trial(&self, trial: &RawTrial) -> Option<&str> {
        Some(self.of_phase(trial.phase).get_index(trial.block.instance? as usize)?)
    }
}

impl InstanceSpec {
    pub(super) fn validate(
        table: InstancesTable,
        objective: &Objective,
        evaluator: Option<&EvaluatorSpec>,
        space: &Space,
    ) -> Result<Self, Invalid> {
        let InstancesTable { files, names, list, count, aggregate, failure_value, test } = table;
        if space.index_of("instance").is_some() {
            let fault = "beside [instances], `instance` cannot name a parameter";
            return Err(Invalid::new(&["parameters", "instance"], fault).remedy("rename it"));
        }
        let aggregate = aggregate.unwrap_or_default();
        if failure_value.is_some_and(|value| !value.is_finite() || !aggregate.accepts(value)) {
            let fault = "`failure_value` must be a finite number, and above 0 for a geometric mean";
            return Err(Invalid::new(&["instances", "failure_value"], fault)
                .remedy("give a value that is worse than any result"));
        }
        let time = objective.minimized_time();
        let timeout = time.and(evaluator.and_then(|evaluator| evaluator.timeout));
        let penalty = timeout.map(|timeout| PENALTY_FACTOR * timeout.as_secs_f64());
        Ok(Self {
            training: Source::new(SetTable { files, names, list, count }, TRAINING)?,
            test: test.map(|table| Source::new(table, TEST)).transpose()?,
            aggregate,
            failure_value: failure_value.or(penalty).map(|value| (time.unwrap_or(0), value)),
            names: Arc::default(),
        })
    }

    /// Whether the instances of a trial of this phase are files, named from the problem file's folder.
    pub fn are_files(&self, phase: Phase) -> bool {
        let source = if phase == Phase::Test { self.test.as_ref() } else { Some(&self.training) };
        matches!(source, Some(Source::Files(_)))
    }

    /// Whether they are only numbered, and so may stand for nothing but their seeds.
    pub fn are_counted(&self) -> bool {
        matches!(self.training, Source::Count(_))
    }

    /// What the optimizer needs to know.
    pub fn settings(&self, evaluator: Option<&EvaluatorSpec>) -> Instances {
        Instances {
            training: self.names.training.len() as u32,
            test: self.names.test.len() as u32,
            aggregate: self.aggregate,
            failure_value: self.failure_value,
            timeout: evaluator.and_then(|it| it.timeout).map(|timeout| timeout.as_secs_f64()),
            cap_factor: evaluator.and_then(|evaluator| evaluator.timeout_factor),
        }
    }

    /// The instances as they are now. Paths are relative to `folder`.
    pub(super) fn find(&self, folder: &Path) -> Result<InstanceNames, Invalid> {
        let training = self.training.find(folder, TRAINING)?;
        let Some(source) = &self.test else {
            return Ok(InstanceNames { training, test: IndexSet::new() });
        };
        let test = source.find(folder, TEST)?;
        let real = |name: &String| folder.join(name).canonicalize().ok();
        let are_files = self.are_files(Phase::Test) && self.are_files(Phase::Search);
        let files = HashSet::<_>::from_iter(training.iter().filter(|_| are_files).filter_map(real));
        let is_shared = |name: &&String| {
            training.contains(*name)
                || are_files && real(name).is_some_and(|it| files.contains(&it))
        };
        match test.iter().find(is_shared) {
            Some(name) => Err(source
                .invalid(TEST, format!("the test instance `{name}` is also a training instance"))
                .remedy(
                    "a test shows nothing on what the search has seen: keep the two sets apart",
                )),
            None => Ok(InstanceNames { training, test }),
        }
    }
}

impl Source {
    fn new(
        SetTable { files, names, list, count }: SetTable,
        path: &[&str],
    ) -> Result<Self, Invalid> {
        let names = names.map(|names| Self::Names(names.into()));
        let given = [files.map(Self::Files), names, list.map(Self::List), count.map(Self::Count)];
        match &Vec::from_iter(given.into_iter().flatten())[..] {
            [only] => Ok(only.clone()),
            [] => Err(Invalid::new(path, format!("[{}] names no instances", path.join(".")))
                .remedy("give one of `files`, `names`, `list` and `count`")),
            [first, second, ..] => Err(second
                .invalid(path, format!("`{}` and `{}` are both given", first.key(), second.key()))
                .remedy("keep one of them")),
        }
    }

    fn key(&self) -> &'static str {
        match self {
            Self::Files(_) => "files",
            Self::Names(_) => "names",
            Self::List(_) => "list",
            Self::Count(_) => "count",
        }
    }

    fn invalid(&self, path: &[&str], fault: String) -> Invalid {
        Invalid::new(&[path, &[self.key()]].concat(), fault)
    }

    fn find(&self, folder: &Path, path: &[&str]) -> Result<IndexSet<String>, Invalid> {
        let refuse = |(fault, remedy): Refusal| self.invalid(path, fault).remedy(remedy);
        let found = match self {
            Self::Files(pattern) => matches(pattern, folder).map_err(refuse)?,
            Self::Names(names) => names.to_vec(),
            Self::List(file) => lines(&folder.join(file)).map_err(refuse)?,
            Self::Count(count) => {
                (0..*count).take(MOST_INSTANCES + 1).map(|number| number.to_string()).collect()
            }
        };
        if found.is_empty() {
            return Err(refuse((
                format!("`{}` gives no instance", self.key()),
                "give at least one",
            )));
        } else if found.len() > MOST_INSTANCES {
            let fault = format!("there are more instances than the limit of {MOST_INSTANCES}");
            return Err(refuse((fault, "give a random sample of them: a search meets far fewer")));
        }
        let mut names = IndexSet::with_capacity(found.len());
        for name in found {
            let shown = || one_line(&name, 80);
            if name.trim().is_empty()
                || name.len() > LONGEST_NAME
                || name.contains(char::is_control)
            {
                let remedy = "use one line of text, of at most 4096 bytes and with no tab";
                return Err(refuse((format!("`{}` cannot name an instance", shown()), remedy)));
            } else if names.contains(&name) {
                let fault = format!("the instance `{}` is given twice", shown());
                return Err(refuse((
                    fault,
                    "keep one: prosrs repeats an instance where that helps",
                )));
            }
            names.insert(name);
        }
        Ok(names)
    }
}

/// A fault, and its remedy.
type Refusal = (String, &'static str);

/// In sorted order, and relative to `folder` unless the pattern is absolute.
fn matches(pattern: &str, folder: &Path) -> Result<Vec<String>, Refusal> {
    let root = std::path::absolute(Path::new(".").join(folder)).unwrap_or_default();
    let whole = Path::new(&glob::Pattern::escape(&root.to_string_lossy())).join(pattern);
    let like_a_shell =
        glob::MatchOptions { require_literal_leading_dot: true, ..Default::default() };
    let like_a_shell = glob::MatchOptions { case_sensitive: true, ..like_a_shell };
    let paths = glob::glob_with(&whole.to_string_lossy(), like_a_shell).map_err(|fault| {
        (
            format!("`{pattern}` is no valid glob: {}", fault.msg),
            "write one such as \"train/*.cnf\"",
        )
    })?;
    let name = |path: glob::GlobResult| {
        let path = path.map_err(|fault| (fault.to_string(), "make that folder readable"))?;
        let is_relative = Path::new(pattern).is_relative();
        let path = if is_relative { path.strip_prefix(&root).unwrap_or(&path) } else { &path };
        let path = PathBuf::from_iter(path.components().filter(|&it| it != Component::CurDir));
        let fault = || (format!("the name of {} is not UTF-8", path.display()), "rename it");
        path.to_str().map(str::to_owned).ok_or_else(fault)
    };
    let mut names = paths.take(MOST_INSTANCES + 1).map(name).collect::<Result<Vec<_>, _>>()?;
    if names.is_empty() {
        let fault = format!("`{pattern}` matches no file in {}", root.display());
        return Err((
            fault,
            "the pattern is relative to the problem file, and knows *, **, ? and [ab]",
        ));
    }
    names.sort();
    Ok(names)
}

fn lines(file: &Path) -> Result<Vec<String>, Refusal> {
    let mut bytes = Vec::new();
    let read = File::open(file).and_then(|it| it.take(LARGEST_LIST + 1).read_to_end(&mut bytes));
    let size = read.map_err(|cause| {
        let fault = format!("{} cannot be read: {cause}", file.display());
        (fault, "the path is relative to the problem file")
    })?;
    if size as u64 > LARGEST_LIST {
        let fault = format!("{} is larger than the limit of 64 MiB", file.display());
        return Err((fault, "give a file that has one name on each line"));
    }
    let text = encoding::decode(&bytes).text;
    let names = text.split(['\n', '\r']).map(str::trim);
    let names = names.filter(|line| !line.is_empty() && !line.starts_with('#'));
    Ok(names.take(MOST_INSTANCES + 1).map(str::to_owned).collect())
}
