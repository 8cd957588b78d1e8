//! The problem file and the run that a command is about, where it may leave them unsaid.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use toml::de::DeTable;
use tracing::info;

use crate::error::{Error, Result};
use crate::spec::{Problem, RUNS};
use crate::store::RunFolder;
use crate::template::shell::quote_path;
use crate::text::encoding;

const DEFAULT_PROBLEM: &str = "problem.toml";
const MOST_LISTED: usize = 20;

#[derive(clap::Args)]
pub struct ProblemArg {
    /// The problem file (default: problem.toml)
    file: Option<PathBuf>,
    /// The same as FILE
    #[arg(short, long, value_name = "FILE", conflicts_with = "file")]
    config: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct RunArg {
    /// The run folder, or its problem file (default: the run of problem.toml, or the only one under runs/)
    run: Option<PathBuf>,
}

impl ProblemArg {
    pub fn path(&self) -> &Path {
        self.given().unwrap_or(Path::new(DEFAULT_PROBLEM))
    }

    pub fn load(&self) -> Result<Problem> {
        if self.given().is_none() && self.path().symlink_metadata().is_err() {
            return Err(Error::input(format!("there is no {DEFAULT_PROBLEM} here"))
                .remedy("name a problem file, or let `prosrs init` write one")
                .followed_by("or do without: prosrs run -p rate=1e-4..1:log --max-evaluations 100 -- python3 train.py"));
        }
        Problem::load(self.path())
    }

    fn given(&self) -> Option<&Path> {
        self.file.as_deref().or(self.config.as_deref())
    }
}

impl RunArg {
    pub fn is_given(&self) -> bool {
        self.run.is_some()
    }

    pub fn find(&self) -> Result<RunFolder> {
        self.run.as_deref().map_or_else(default_run, named_run)
    }
}

/// The run that `path` is, is a file of, or is the problem file of.
pub fn named_run(path: &Path) -> Result<RunFolder> {
    RunFolder::find(path).or_else(|fault| {
        let is_problem = path.is_file() && path.extension().is_some_and(|it| it == "toml");
        if is_problem { RunFolder::find(run_of(path).path()) } else { Err(fault) }
    })
}

/// Reads only the file's `name`, so that a fault elsewhere in it does not hide its run.
fn run_of(problem: &Path) -> RunFolder {
    let text = encoding::decode(&std::fs::read(problem).unwrap_or_default()).text;
    let (table, _faults) = DeTable::parse_recoverable(&text);
    let name = table.get_ref().get("name").and_then(|name| name.get_ref().as_str());
    let name = name.map(OsStr::new).or(problem.file_stem()).unwrap_or_default();
    RunFolder::new(problem.with_file_name(RUNS).join(name))
}

fn default_run() -> Result<RunFolder> {
    let problem = Path::new(DEFAULT_PROBLEM);
    if let Some(own) = problem.is_file().then(|| run_of(problem)).filter(RunFolder::holds_run) {
        return Ok(own);
    }
    let entries = std::fs::read_dir(RUNS).into_iter().flatten().flatten();
    let mut runs: Vec<RunFolder> =
        entries.map(|entry| RunFolder::new(entry.path())).filter(RunFolder::holds_run).collect();
    runs.sort_by(|a, b| a.path().cmp(b.path()));
    let here = RunFolder::new(".".into());
    match runs.as_slice() {
        [] if here.log().exists() => Ok(here),
        [] => Err(Error::input(format!("there is no run under {RUNS}/"))
            .remedy("name a run folder, or start a run with `prosrs run`")),
        [only] => {
            info!("the only run is {}", only.path().display());
            Ok(only.clone())
        }
        several => {
            let listed = several.iter().take(MOST_LISTED).map(|run| quote_path(run.path()));
            let more = (several.len() > MOST_LISTED).then(|| "…".to_owned());
            let lines: Vec<String> = listed.chain(more).collect();
            Err(Error::input(format!("there are several runs:\n    {}", lines.join("\n    ")))
                .remedy("name the one that you mean"))
        }
    }
}
