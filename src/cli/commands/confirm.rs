//! `prosrs confirm`.

use clap::value_parser;
use serde_json::json;
use tracing::{info, warn};

use crate::cli::Exit;
use crate::cli::locate::RunArg;
use crate::cli::show::answer::View;
use crate::cli::show::terminal;
use crate::dispatch::Work;
use crate::error::Result;
use crate::optimizer::RawTrial;
use crate::run::{RunState, has_evaluator};
use crate::spec::RunTable;
use crate::store::LockSpan;
use crate::study::Study;
use crate::template::shell::quote_path;
use crate::text::phrase::count;

/// Evaluate the best points again with fresh seeds, and pick again
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prosrs confirm runs/problem --top 3 --repeats 10")]
pub struct Args {
    #[command(flatten)]
    run: RunArg,
    /// How many of the best points to race
    #[arg(long, value_name = "K", default_value_t = 3, value_parser = value_parser!(u16).range(1..=100))]
    top: u16,
    /// New evaluations for each
    #[arg(long, value_name = "R", default_value_t = 5, value_parser = value_parser!(u16).range(1..=1000))]
    repeats: u16,
    /// Print the answer as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Exit> {
    let folder = args.run.find()?;
    // Without an evaluator this only hands points out, and takes turns with `tell`.
    let span = if has_evaluator(&folder) { LockSpan::Long } else { LockSpan::Brief };
    let mut study = Study::resume(folder.clone(), None, &RunTable::default(), span)?;
    crate::evaluator::reread(&mut study, &folder)?;
    View::new(study.search(), &folder, RunState::at_rest(study.search()), 1).require_answer()?;
    let trials = race(&mut study, args)?;
    if study.search().problem().evaluator.is_none() {
        info!(
            "evaluate each of these points, and `prosrs tell` its result; `prosrs best` then picks again"
        );
        return super::ask::hand_over(study, &trials).map(|()| Exit::Done);
    }
    let (study, exit) = super::run::evaluate_and_test(study, &folder, Work::Only(trials))?;

    let view =
        View::new(study.search(), &folder, RunState::at_rest(study.search()), args.top.into());
    if args.json {
        let mut answer = view.json();
        answer["indistinguishable"] = json!(view.summary.claims.indistinguishable);
        view.print_json(answer)?;
    } else {
        view.print(false)?;
    }
    match exit {
        // The repeats may have shown that no point meets the limits after all.
        Exit::Done => view.require_answer()?,
        Exit::Interrupted(_) => terminal::announce(&format!(
            "To continue: prosrs confirm {} --top {} --repeats {}",
            quote_path(folder.path()),
            args.top,
            args.repeats
        )),
    }
    Ok(exit)
}

/// What is left of an interrupted race of this size, or else a new one.
fn race(study: &mut Study, args: &Args) -> Result<Vec<RawTrial>> {
    let search = study.search();
    let left = search.optimizer().unfinished_confirmation(args.top.into(), args.repeats.into());
    if !left.is_empty() {
        info!("finishing an interrupted race: {} to go", count(left.len(), "evaluation"));
        return Ok(left);
    }
    if search.optimizer().is_noisy() == Some(false) {
        warn!("the evaluator is taken to be deterministic, so these repeats may add nothing");
    }
    let trials = study.ask_confirmation(args.top.into(), args.repeats.into())?;
    info!("racing the leaders: {}", count(trials.len(), "evaluation"));
    Ok(trials)
}
