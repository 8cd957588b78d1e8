//! `prosrs discard`.

use std::path::PathBuf;

use tracing::info;

use crate::cli::locate;
use crate::cli::show::answer::View;
use crate::error::Result;
use crate::run::RunState;
use crate::store::LockSpan;
use crate::study::Study;
use crate::text::phrase::count;

/// Stop wrong results from counting for the search or the answer; they stay in the log
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prosrs discard runs/problem 25 31")]
pub struct Args {
    /// The run folder, or its problem file
    run: PathBuf,
    /// The evaluations' ids
    #[arg(value_name = "ID", required = true)]
    ids: Vec<u64>,
    /// Print the new answer as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let folder = locate::named_run(&args.run)?;
    let mut study = Study::open_as_it_stands(folder.clone(), LockSpan::Brief)?;
    let discarded = study.discard(&args.ids)?;
    info!("discarded {}", count(discarded, "result"));
    View::new(study.search(), &folder, RunState::at_rest(study.search()), 1).print(args.json)
}
