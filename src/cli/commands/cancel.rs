//! `prosrs cancel`.

use crate::cli::Exit;
use crate::cli::locate::RunArg;
use crate::cli::show::progress::ProgressDisplay;
use crate::cli::show::terminal;
use crate::dispatch::{self, Driven, Work};
use crate::error::{Error, Result};
use crate::evaluator::{Pool, Setup, SubmittedJob};
use crate::store::LockSpan;
use crate::study::Study;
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
    let folder = args.run.find()?;
    let study = Study::open_as_it_stands(folder.clone(), LockSpan::Long)?;
    let out = SubmittedJob::all(study.search(), &folder)?.len();
    let logged_before = study.search().tally().evaluations;
    if out == 0 {
        return terminal::print("The run has no Slurm jobs.").map(|()| Exit::Done);
    }
    // The table may have been removed since the jobs were submitted.
    let mut problem = study.search().problem().clone();
    problem.slurm.get_or_insert_default().cancel_on_stop();
    let pool = Pool::new(Setup::new(&problem)?, out, &folder.evaluators_lock())?;
    let mut display = ProgressDisplay::new(study.search(), Some(out));
    let Driven { study, interruption } =
        dispatch::block_on(dispatch::drive(study, &folder, pool, Work::Cancel, &mut display))?;
    drop(display);
    interruption?;

    if let left @ 1.. = SubmittedJob::all(study.search(), &folder)?.len() {
        return Err(Error::run(format!(
            "Slurm has not confirmed the end of {}",
            count(left, "job")
        ))
        .remedy("run this command again once `squeue` answers"));
    }
    let logged = (study.search().tally().evaluations - logged_before) as usize;
    terminal::print(format!(
        "Cancelled {}, and logged {logged} that had ended.",
        count(out - logged, "job")
    ))?;
    Ok(Exit::Done)
}
