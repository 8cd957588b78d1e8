//! The command line: parsing, dispatch to a command, and the exit status.

mod commands;
mod irace;
mod locate;
mod one_line;
mod show;

use std::process::ExitCode;

use clap::{ArgAction, Parser, Subcommand};
use console::style;
use nix::sys::signal::Signal;

use crate::dispatch;
use crate::error::Result;
use crate::text::printable::is_hazard;
use commands::{
    ask, bench, best, cancel, check, confirm, discard, generate, init, report, resume, run, status,
    tell,
};
use show::terminal;

/// Finds the best parameters for a noisy, expensive program
#[derive(Parser)]
#[command(
    name = "prosrs",
    version,
    after_help = "\
Example:
  prosrs run -p rate=1e-4..1:log -p solver=sgd,adam --max-evaluations 100 -- python3 train.py
  prosrs report

Exit status: 0 done; 1 the run could not go on; 2 bad usage or a bad input file; 128 + the signal when interrupted."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Say more: each command and result (RUST_LOG overrides this)
    #[arg(short, long, global = true, action = ArgAction::Count, conflicts_with = "quiet", help_heading = "Logging")]
    verbose: u8,
    /// Say only errors
    #[arg(short, long, global = true, help_heading = "Logging")]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Args),
    Check(check::Args),
    Run(run::Args),
    Resume(resume::Args),
    Cancel(cancel::Args),
    Status(status::Args),
    Best(best::Args),
    Confirm(confirm::Args),
    Discard(discard::Args),
    Report(report::Args),
    Ask(ask::Args),
    Tell(tell::Args),
    Bench(bench::Args),
    #[command(flatten)]
    Generate(generate::Command),
}

/// How a command ended, when not with an error.
enum Exit {
    Done,
    Interrupted(Signal),
}

/// The whole of the `prosrs` command. Not part of the library's interface.
pub fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        // Clap would echo the argument's control characters.
        Err(usage)
            if usage.use_stderr()
                && std::env::args_os().any(|it| it.to_string_lossy().contains(is_hazard)) =>
        {
            terminal::announce(usage.to_string().trim_end());
            return ExitCode::from(2);
        }
        Err(usage) => usage.exit(),
    };
    terminal::start_logging(cli.verbose, cli.quiet);
    dispatch::survive_file_size_limit();
    keep_freed_memory();
    match execute(cli.command) {
        Ok(Exit::Done) => ExitCode::SUCCESS,
        Ok(Exit::Interrupted(signal)) => ExitCode::from(128 + signal as u8),
        Err(fault) => {
            let label = terminal::styled(style("error:").for_stderr().red().bold());
            terminal::announce(&format!("{label} {fault}"));
            ExitCode::from(if fault.is_bad_input() { 2 } else { 1 })
        }
    }
}

/// glibc hands memory back to the system unless a larger block has been freed before. Faulting
/// each fit's matrices in again would take up to two fifths of the optimizer's time.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20)));
}

fn execute(command: Command) -> Result<Exit> {
    let done = match command {
        Command::Check(args) => return check::run(args),
        Command::Run(args) => return run::run(args),
        Command::Resume(args) => return resume::run(args),
        Command::Cancel(args) => return cancel::run(&args),
        Command::Confirm(args) => return confirm::run(&args),
        Command::Init(args) => init::run(&args),
        Command::Status(args) => status::run(&args),
        Command::Best(args) => best::run(&args),
        Command::Discard(args) => discard::run(&args),
        Command::Report(args) => report::run(&args),
        Command::Ask(args) => ask::run(args),
        Command::Tell(args) => tell::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Generate(command) => generate::run(&command),
    };
    done.map(|()| Exit::Done)
}
