//! `prosrs run`, and the driving that it shares with `resume` and `confirm`.

use std::path::PathBuf;

use tracing::info;

use crate::cli::Exit;
use crate::cli::locate::ProblemArg;
use crate::cli::one_line::{self, OneLine};
use crate::cli::show::answer::View;
use crate::cli::show::jobs;
use crate::cli::show::progress::ProgressDisplay;
use crate::dispatch::{self, Driven, Work};
use crate::error::Result;
use crate::evaluator::{Pool, Setup, SubmittedJob, reread};
use crate::run::{Existing, RunState};
use crate::spec::RunTable;
use crate::store::{LockSpan, RunFolder};
use crate::study::Study;
use crate::template::shell::quote_path;

/// Start a run, from a problem file or from one line
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  prosrs run -p rate=1e-4..1:log -p solver=sgd,adam --max-evaluations 100 -- python3 train.py\n  prosrs run problem.toml --n-par 8 --max-evaluations 200"
)]
pub struct Args {
    #[command(flatten)]
    problem: ProblemArg,
    /// The run folder (default: runs/<name> beside the problem file)
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Continue the run if it exists already
    #[arg(long)]
    resume: bool,
    /// Print the answer as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    one_line: OneLine,
    #[command(flatten)]
    flags: RunTable,
}

pub fn run(args: Args) -> Result<Exit> {
    let flags = args.flags.into_checked_flags()?;
    let is_one_line = args.one_line.is_given();
    let problem = if is_one_line {
        args.one_line.problem(args.problem.path(), &flags)?
    } else {
        args.problem.load()?
    };
    let folder = RunFolder::new(args.out.unwrap_or_else(|| problem.default_run_folder()));
    // Whatever can be wrong with the input is found before a folder is made for it.
    let setup = Setup::new(&problem)?;
    if !folder.holds_run() {
        problem.require_budget(&problem.settings(&flags))?;
    }
    if is_one_line {
        one_line::require_room(&problem, &folder)?;
        setup.warn_of_unused_parameters();
    }
    let has_written = is_one_line && one_line::write(&problem)?;
    let path = problem.path.clone();
    let existing = if args.resume { Existing::Resume } else { Existing::Refuse };
    let study = Study::start(problem, folder.clone(), &flags, existing, LockSpan::Long)
        .inspect_err(|_| {
            // The file would be in the way of the corrected line.
            if has_written {
                let _ = std::fs::remove_file(&path);
            }
        })?;
    if has_written {
        info!("wrote {}, which you can edit before a `prosrs resume`", path.display());
    }
    search(study, &folder, args.json)
}

/// Drives a run to its end, unless it is there already, and prints the answer.
pub(super) fn search(mut study: Study, folder: &RunFolder, as_json: bool) -> Result<Exit> {
    reread(&mut study, folder)?;
    let resume = format!("prosrs resume {}", quote_path(folder.path()));
    let mut exit = Exit::Done;
    if study.search().stop().is_none() || !SubmittedJob::all(study.search(), folder)?.is_empty() {
        study.search().problem().require_evaluator()?;
        study.search().problem().require_budget(study.search().settings())?;
        (study, exit) = evaluate_and_test(study, folder, Work::Search)
            .map_err(|error| error.followed_by(&format!("then continue with: {resume}")))?;
    }
    let view = View::new(study.search(), folder, RunState::at_rest(study.search()), 1);
    view.print(as_json)?;
    match exit {
        Exit::Done => view.require_answer()?,
        Exit::Interrupted(_) => {
            crate::cli::show::terminal::announce(&format!("To continue: {resume}"))
        }
    }
    Ok(exit)
}

/// Does the `work`, and then runs any test instances that the answer is left lacking.
pub(super) fn evaluate_and_test(
    study: Study,
    folder: &RunFolder,
    work: Work,
) -> Result<(Study, Exit)> {
    match evaluate(study, folder, work)? {
        (study, Exit::Done) if study.search().is_testing() => evaluate(study, folder, Work::Search),
        ended => Ok(ended),
    }
}

pub(super) fn evaluate(study: Study, folder: &RunFolder, work: Work) -> Result<(Study, Exit)> {
    let problem = study.search().problem();
    let tally = study.search().tally();
    let concurrency = study.search().settings().max_concurrent;
    jobs::refuse_local_rerun(study.search(), folder)?;
    let setup = Setup::new(problem)?;
    // Test instances follow a search, which has had these warnings.
    if !study.search().is_testing() {
        setup.warn_of_hazards(concurrency);
    }
    let pool = Pool::new(setup, concurrency, &folder.evaluators_lock())?;

    let only = match &work {
        Work::Only(trials) => Some(trials.len()),
        Work::Search | Work::Cancel => None,
    };
    let unfinished = study.search().unfinished().len();
    if only.is_none() && study.search().is_testing() {
        info!("running the test instances");
    } else if only.is_none() && tally.evaluations + unfinished as u64 > 0 {
        info!(
            "resuming {}: {} done, {unfinished} under way",
            folder.path().display(),
            tally.evaluations
        );
    }
    let mut display = ProgressDisplay::new(study.search(), only);
    let driven = dispatch::block_on(dispatch::drive(study, folder, pool, work, &mut display));
    drop(display);
    let Driven { study, interruption } = driven?;
    jobs::announce_those_left(study.search(), folder)?;
    Ok((study, interruption?.map_or(Exit::Done, Exit::Interrupted)))
}
