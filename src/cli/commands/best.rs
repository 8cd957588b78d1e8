//! `prosrs best`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::cli::show::answer::View;
use crate::driver::Snapshot;
use crate::error::Result;
use crate::store::RunFolder;

/// Print the answer of a live, interrupted or finished run
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prosrs best runs/problem --top 5")]
pub struct Args {
    /// The run folder
    run: PathBuf,
    /// List this many of the best points
    #[arg(long, value_name = "K", default_value = "1")]
    top: NonZeroUsize,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let snapshot = Snapshot::read(RunFolder::find(&args.run)?)?;
    let view = View::new(&snapshot.search, &snapshot.folder, snapshot.state, args.top.get());
    view.print(args.json)?;
    view.require_answer()
}
