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
use crate::optimizer::{Phase, RawTrial};
use crate::run::{RunState, has_evaluator};
use crate::search::Summary;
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
    View::new(study.search(), &folder, RunState::at_rest(study.search()), 1).require_answer()?;
    let trials = race(&mut study, args)?;
    if study.search().problem().evaluator.is_none() {
        info!(
            "evaluate each of these points, and `prosrs tell` its result; `prosrs best` then picks again"
        );
        return super::ask::hand_over(study, &trials).map(|()| Exit::Done);
    }
    let (study, exit) = super::run::evaluate(study, &folder, Work::Only(trials))?;

    let view =
        View::new(study.search(), &folder, RunState::at_rest(study.search()), args.top.into());
    if args.json {
        let mut answer = view.json();
        answer["indistinguishable"] = json!(view.summary.indistinguishable);
        terminal::print(answer)?;
    } else {
        terminal::print(view.text() + &verdict(&view.summary))?;
    }
    if let Exit::Interrupted(_) = exit {
        let folder = quote_path(folder.path());
        terminal::announce(&format!(
            "To continue: prosrs confirm {folder} --top {} --repeats {}",
            args.top, args.repeats
        ));
    }
    Ok(exit)
}

/// What is left of an interrupted race, or else a new one.
fn race(study: &mut Study, args: &Args) -> Result<Vec<RawTrial>> {
    let search = study.search();
    // Repeats that the budget has no room for are a race's, also after the checkpoint was lost.
    let within_budget = search.unfinished().len();
    let is_racing = |&(index, trial): &(usize, &RawTrial)| {
        search.optimizer().is_confirming(trial)
            || trial.phase == Phase::Repeat && index >= within_budget
    };
    let pending = search.optimizer().pending().iter().enumerate();
    let left: Vec<RawTrial> = pending.filter(is_racing).map(|(_, trial)| trial.clone()).collect();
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

fn verdict(summary: &Summary) -> String {
    let close = summary.indistinguishable.len();
    match (summary.leaders.len(), close) {
        (0 | 1, _) => String::new(),
        _ if !summary.front.is_empty() => String::new(),
        (_, 0) if summary.is_exact => {
            "\n\nThe results are exact, and the answer is better than the other leaders.".to_owned()
        }
        _ if summary.is_exact => format!(
            "\n\nThe results are exact, and the answer ties with {}.",
            count(close, "other leader")
        ),
        (_, 0) => "\n\nThe answer is ahead of the other leaders by more than two standard errors."
            .to_owned(),
        _ => format!(
            "\n\nThe leaders cannot be told apart: the answer is within two standard errors of {}. More --repeats may separate them.",
            count(close, "other")
        ),
    }
}
