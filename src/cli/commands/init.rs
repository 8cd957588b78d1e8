//! `prosrs init`.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use clap::ValueEnum;

use crate::cli::show::terminal;
use crate::error::{Error, Result};
use crate::spec;
use crate::template::shell::quote_path;

/// Write a commented problem file and an evaluator that run as they are
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  prosrs init demo --lang python\n  prosrs run demo/problem.toml"
)]
pub struct Args {
    /// Where to write them (default: here)
    dir: Option<PathBuf>,
    /// The evaluator's language
    #[arg(long, default_value = "shell")]
    lang: Language,
}

#[derive(Clone, Copy, ValueEnum)]
enum Language {
    Shell,
    Python,
}

pub fn run(args: &Args) -> Result<()> {
    let (script_name, script, command) = match args.lang {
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
    let dir = args.dir.clone().unwrap_or_default();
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
    if let Some((path, ..)) = files.iter().find(|(path, ..)| path.symlink_metadata().is_ok()) {
        return Err(Error::input(format!(
            "{} already exists, so nothing was written",
            path.display()
        ))
        .remedy("name another folder, as in `prosrs init demo`"));
    }
    fs::create_dir_all(&dir).map_err(|cause| Error::io("create", &dir, &cause))?;
    for (path, contents, mode) in &files {
        let file = File::options().write(true).create_new(true).mode(*mode).open(path);
        file.and_then(|mut file| file.write_all(contents.as_bytes()))
            .map_err(|cause| Error::io("write", path, &cause))?;
    }
    let (problem, run) = (quote_path(&problem), quote_path(&dir.join("runs/problem")));
    terminal::print(format!(
        "Wrote {problem} and {script_name}, with a schema for your editor.\n\n\
         Try one point:   prosrs check {problem}\n\
         Optimize:        prosrs run {problem}\n\
         See the result:  prosrs report {run}"
    ))
}
