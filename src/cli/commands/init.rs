//! `prosrs init`.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::cli::irace;
use crate::cli::show::terminal;
use crate::error::{Error, Result};
use crate::spec;
use crate::template::shell::quote_path;

/// Write a commented problem file and an evaluator that run as they are
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  prosrs init demo --lang python\n  prosrs run demo/problem.toml\n  prosrs init --from-irace scenario.txt"
)]
pub struct Args {
    /// Where to write them (default: here)
    dir: Option<PathBuf>,
    /// The evaluator's language
    #[arg(long, default_value = "shell")]
    lang: Language,
    /// Convert this irace scenario instead, to a problem file that calls its target runner
    #[arg(long, value_name = "SCENARIO", conflicts_with = "lang")]
    from_irace: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Language {
    Shell,
    Python,
}

pub fn run(args: &Args) -> Result<()> {
    let dir = args.dir.clone().unwrap_or_default();
    match &args.from_irace {
        Some(scenario) => convert(scenario, &dir),
        None => start(args.lang, &dir),
    }
}

fn start(language: Language, dir: &Path) -> Result<()> {
    let (script_name, script, command) = match language {
        Language::Shell => (
            "evaluate.sh",
            include_str!("starter/evaluate.sh"),
            r#"["sh", "evaluate.sh", "{rate}", "{layers}", "{seed}"]"#,
        ),
        Language::Python => (
            "evaluate.py",
            include_str!("starter/evaluate.py"),
            r#"["python3", "evaluate.py", "--rate={rate}", "--layers={layers}", "--seed={seed}"]"#,
        ),
    };
    let problem = dir.join("problem.toml");
    let files = [
        (
            problem.clone(),
            include_str!("starter/problem.toml.in").replace("@COMMAND@", command),
            0o666,
        ),
        (dir.join(script_name), script.to_owned(), 0o777),
        (dir.join("problem.schema.json"), format!("{:#}\n", spec::schema()), 0o666),
    ];
    write_new(dir, &files)?;
    let (problem, run) = (quote_path(&problem), quote_path(&dir.join("runs/problem")));
    terminal::print(format!(
        "Wrote {problem} and {script_name}, with a schema for your editor.\n\n\
         Try one point:   prosrs check {problem}\n\
         Optimize:        prosrs run {problem}\n\
         See the result:  prosrs report {run}"
    ))
}

fn convert(scenario: &Path, dir: &Path) -> Result<()> {
    let irace::Conversion { files, notes, can_run } = irace::convert(scenario, dir)?;
    let files = Vec::from_iter(files.into_iter().map(|(name, text)| (dir.join(name), text, 0o666)));
    write_new(dir, &files)?;
    for note in notes {
        tracing::warn!("{note}");
    }
    let written = Vec::from_iter(files.iter().map(|(path, ..)| quote_path(path))).join(", ");
    let problem = quote_path(&dir.join("problem.toml"));
    let first = if can_run { "" } else { "It cannot run until you complete its [evaluator].\n" };
    terminal::print(format!(
        "Wrote {written}.\n{first}\n\
         Try one point:   prosrs check {problem}\n\
         Optimize:        prosrs run {problem}"
    ))
}

/// Each file is a path, its contents and its mode. If one of them exists, none is written.
fn write_new(dir: &Path, files: &[(PathBuf, String, u32)]) -> Result<()> {
    if let Some((path, ..)) = files.iter().find(|(path, ..)| path.symlink_metadata().is_ok()) {
        return Err(Error::input(format!(
            "{} already exists, so nothing was written",
            path.display()
        ))
        .remedy("name another folder, as in `prosrs init demo`"));
    }
    fs::create_dir_all(dir).map_err(|cause| Error::io("create", dir, &cause))?;
    for (path, contents, mode) in files {
        let file = File::options().write(true).create_new(true).mode(*mode).open(path);
        file.and_then(|mut file| file.write_all(contents.as_bytes()))
            .map_err(|cause| Error::io("write", path, &cause))?;
    }
    Ok(())
}
