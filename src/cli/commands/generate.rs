//! Files for other programs: shell completions, the manual page and the problem file's schema.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use clap_complete::Shell;

use crate::cli::Cli;
use crate::cli::show::terminal;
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
        Command::Man { out: None } => terminal::print(manual(Cli::command())),
        Command::Man { out: Some(dir) } => write_manuals(dir),
        Command::Schema => terminal::print(format!("{:#}", spec::schema())),
    }
}

fn write_manuals(dir: &Path) -> Result<()> {
    fs::create_dir_all(dir).map_err(|cause| Error::io("create", dir, &cause))?;
    let mut prosrs = Cli::command().disable_help_subcommand(true);
    // Gives each command its full name and the global flags.
    prosrs.build();
    prosrs.get_subcommands().chain([&prosrs]).try_for_each(|command| {
        let name = command.get_display_name().unwrap_or(command.get_name());
        let path = dir.join(format!("{name}.1"));
        fs::write(&path, manual(command.clone())).map_err(|cause| Error::io("write", &path, &cause))
    })
}

fn manual(command: clap::Command) -> String {
    let page = clap_mangen::Man::new(command.disable_help_subcommand(true));
    let mut roff = Vec::new();
    let page = page.source(concat!("prosrs ", env!("CARGO_PKG_VERSION")));
    page.render(&mut roff).expect("writing to memory cannot fail");
    // The generator puts the end of the help, as one block, under a heading of its own choice.
    String::from_utf8_lossy(&roff)
        .replace(".SH EXTRA\nExample:\n", ".SH EXAMPLE\n.nf\n")
        .replace("\nExit status: ", ".SH EXIT STATUS\n")
}
