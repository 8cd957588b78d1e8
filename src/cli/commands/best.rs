//! `prosrs best`.

use std::num::NonZeroUsize;

use crate::cli::locate::RunArg;
use crate::cli::show::answer::View;
use crate::error::Result;
use crate::run::Snapshot;

/// Print the answer of a live, interrupted or finished run
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prosrs best runs/problem --top 5")]
pub struct Args {
    #[command(flatten)]
    run: RunArg,
    /// List this many of the best points
    #[arg(long, value_name = "K", default_value = "1")]
    top: NonZeroUsize,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let snapshot = Snapshot::read(args.run.find()?)?;
    let view = View::new(snapshot.study.search(), &snapshot.folder, snapshot.state, args.top.get());
    view.print(args.json)?;
    view.require_answer()
}
