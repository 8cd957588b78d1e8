//! `prosrs report`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::cli::locate::RunArg;
use crate::cli::show::terminal;
use crate::error::{Error, Result};
use crate::report;
use crate::run::Snapshot;
use crate::store::RunFolder;

const FILE_NAME: &str = "report.html";

/// Write a live, interrupted or finished run as one HTML page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prosrs report runs/problem --output tuning.html")]
pub struct Args {
    #[command(flatten)]
    run: RunArg,
    /// Where to write it, or - for stdout (default: report.html in the run folder)
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let snapshot = Snapshot::read(args.run.find()?)?;
    let path = match args.output.as_deref().unwrap_or(snapshot.folder.path()) {
        dash if dash == "-" => return terminal::print(report::render(&snapshot)?),
        folder if folder.is_dir() => folder.join(FILE_NAME),
        file => file.to_owned(),
    };
    if is_precious(&path, &snapshot) {
        return Err(Error::input(format!("the report would overwrite {}", path.display()))
            .remedy("a run needs that file: give --output a name such as report.html"));
    }
    let page = report::render(&snapshot)?;
    fs::create_dir_all(path.parent().unwrap_or(&path))
        .and_then(|()| fs::write(&path, page))
        .map_err(|cause| {
            Error::io("write", &path, &cause).remedy("choose another place with --output")
        })?;
    terminal::print(path.display())
}

/// Whether `path` leads to the problem file, or to the record of any run.
fn is_precious(path: &Path, snapshot: &Snapshot) -> bool {
    path.canonicalize().is_ok_and(|real| {
        let problem = snapshot.study.search().problem().path.canonicalize();
        RunFolder::find(&real).is_ok() || problem.is_ok_and(|problem| problem == real)
    })
}
