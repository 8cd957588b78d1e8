//! Files for other programs: shell completions, the manual page and the problem file's schema.

use std::io::Write;
use std::path::PathBuf;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, terminal};
use crate::error::{Error, Result};
use crate::spec;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(prosrs completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Print the manual page
    #[command(
        after_help = "Example:\n  prosrs man | man -l -\n  prosrs man --out ~/.local/share/man/man1"
    )]
    Man {
        /// Write it to this folder instead, with a page for each command
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Print the JSON Schema of the problem file, for editors
    #[command(after_help = "Example:\n  prosrs schema > problem.schema.json")]
    Schema,
}

pub fn run(command: &Command) -> Result<()> {
    match command {
        Command::Completions { shell } => {
            // The generator panics if its writer fails.
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "prosrs", &mut script);
            terminal::write(|out| out.write_all(&script))
        }
        Command::Man { out: None } => {
            terminal::write(|out| clap_mangen::Man::new(Cli::command()).render(out))
        }
        Command::Man { out: Some(dir) } => std::fs::create_dir_all(dir)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), dir))
            .map_err(|cause| Error::io("write to", dir, &cause)),
        Command::Schema => terminal::print(format!("{:#}", spec::schema())),
    }
}
