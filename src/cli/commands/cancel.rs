//! `prosrs cancel`.

use crate::cli::Exit;
use crate::cli::locate::RunArg;
use crate::cli::show::progress::ProgressDisplay;
use crate::cli::show::terminal;
use crate::dispatch::{self, Work};
use crate::error::{Error, Result};
use crate::evaluator::{Pool, Setup, SubmittedJob};
use crate::run::Run;
use crate::store::LockSpan;
use crate::text::phrase::count;

/// Cancel the Slurm jobs that a stopped run has left, and log those that have ended
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  prosrs cancel runs/problem\n\n`prosrs resume` submits the cancelled evaluations again."
)]
pub struct Args {
    #[command(flatten)]
    run: RunArg,
}

pub fn run(args: &Args) -> Result<Exit> {
    let mut run = Run::open(args.run.find()?, LockSpan::Long)?;
    let (out, logged_before) =
        (SubmittedJob::all(run.search(), run.folder())?.len(), run.search().tally.evaluations);
    if out == 0 {
        return terminal::print("The run has no Slurm jobs.").map(|()| Exit::Done);
    }
    // The table may have been removed since the jobs were submitted.
    let mut problem = run.search().problem.clone();
    problem.slurm.get_or_insert_default().cancel_on_stop();
    let pool = Pool::new(Setup::new(&problem)?, out, &run.folder().evaluators_lock())?;
    let mut display = ProgressDisplay::new(run.search(), Some(out));
    dispatch::block_on(dispatch::drive(&mut run, pool, Work::Cancel, &mut display))?;
    drop(display);

    if let left @ 1.. = SubmittedJob::all(run.search(), run.folder())?.len() {
        return Err(Error::run(format!(
            "Slurm has not confirmed the end of {}",
            count(left, "job")
        ))
        .remedy("run this command again once `squeue` answers"));
    }
    let logged = (run.search().tally.evaluations - logged_before) as usize;
    terminal::print(format!(
        "Cancelled {}, and logged {logged} that had ended.",
        count(out - logged, "job")
    ))?;
    Ok(Exit::Done)
}
