//! `prosrs ask`.

use std::io::Write;
use std::path::PathBuf;

use serde_json::json;
use tracing::{info, warn};

use crate::cli::locate::ProblemArg;
use crate::cli::show::terminal;
use crate::error::Result;
use crate::evaluator;
use crate::optimizer::RawTrial;
use crate::run::Existing;
use crate::spec::RunTable;
use crate::store::{LockSpan, RunFolder};
use crate::study::Study;
use crate::text::phrase::count;
use crate::text::printable::printable;

/// Print points as JSON lines, for evaluations made elsewhere
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  prosrs ask --config problem.toml -n 4\n  prosrs tell runs/problem --id 1 --objective 0.73"
)]
pub struct Args {
    #[command(flatten)]
    problem: ProblemArg,
    /// The run folder, made if need be (default: runs/<name> beside the problem file)
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many points (default: n_par)
    #[arg(short = 'n', value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    count: Option<u16>,
    #[command(flatten)]
    flags: RunTable,
}

pub fn run(args: Args) -> Result<()> {
    let flags = args.flags.into_checked_flags()?;
    let problem = args.problem.load()?;
    let folder = RunFolder::new(args.out.unwrap_or_else(|| problem.default_run_folder()));
    let mut study =
        Study::start(problem, folder.clone(), &flags, Existing::Resume, LockSpan::Brief)?;
    evaluator::reread(&mut study, &folder)?;
    if flags.max_consecutive_failures.is_some() {
        warn!("--max-consecutive-failures has no effect on points that are evaluated elsewhere");
    }
    if flags.max_steps.is_some() && study.search().problem().early_stopping.is_none() {
        warn!("--max-steps has no effect, since the problem has no [early_stopping]");
    }
    let wanted = args.count.map_or(study.search().settings().n_par, usize::from);
    let trials = study.ask_raw(wanted)?;
    if let Some(stop) = study.finished() {
        info!("no more points: {}", stop.describe());
    } else if trials.len() < wanted {
        info!(
            "no more points for now: {} awaited",
            count(study.search().optimizer().pending().len(), "result")
        );
    }
    hand_over(study, &trials)
}

/// Prints a line of JSON for each of `trials`.
pub(super) fn hand_over(study: Study, trials: &[RawTrial]) -> Result<()> {
    let trials = Vec::from_iter(trials.iter().map(|trial| json!(study.search().trial(trial))));
    // The reader may be `prosrs tell`, waiting for the lock.
    drop(study);
    terminal::write(|out| {
        trials.iter().try_for_each(|trial| writeln!(out, "{}", printable(&trial.to_string())))
    })
}
