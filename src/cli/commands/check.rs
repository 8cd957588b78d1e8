//! `prosrs check`.

use std::path::PathBuf;

use tracing::{info, warn};

use crate::cli::Exit;
use crate::cli::show::describe::describe;
use crate::cli::show::terminal::{self, columns};
use crate::driver::{self, Search, Signals};
use crate::error::{Error, Result};
use crate::evaluator::{Evaluation, Evaluator, Halt, HaltWatch, Job, Setup};
use crate::space::Point;
use crate::spec::{Problem, RunTable, SlurmTable};
use crate::store::RunFolder;
use crate::text::duration;
use crate::text::phrase::one_line;

/// Validate a problem file, and try its command on one point
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prosrs check --config problem.toml")]
pub struct Args {
    /// The problem file
    #[arg(short, long, value_name = "FILE")]
    config: PathBuf,
    /// Evaluate nothing; only print the problem as it is understood
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    flags: RunTable,
}

pub fn run(args: Args) -> Result<Exit> {
    let flags = args.flags.into_checked_flags()?;
    let mut problem = Problem::load(&args.config)?;
    let settings = problem.settings(&flags);
    let warm_start = driver::warm_start(&problem, &settings)?;
    if problem.evaluator.is_none() {
        terminal::print(describe(&problem, &settings))?;
        info!("there is no [evaluator], so this problem is for `prosrs ask` and `prosrs tell`");
        return Ok(Exit::Done);
    }
    problem.require_budget(&settings)?;
    let description = describe(&problem, &settings);
    problem.slurm.iter_mut().for_each(SlurmTable::cancel_on_stop);
    let setup = Setup::new(&problem)?;
    setup.warn_of_hazards(settings.max_concurrent);
    terminal::print(description)?;
    if args.dry_run {
        return Ok(Exit::Done);
    }

    // Beside the problem file if possible, which is where a cluster's nodes can see it.
    let scratch = tempfile::Builder::new()
        .prefix(".prosrs-check-")
        .tempdir_in(problem.folder())
        .or_else(|_| tempfile::tempdir());
    let mut scratch =
        scratch.map_err(|cause| Error::io("make a scratch folder in", problem.folder(), &cause))?;
    let folder = RunFolder::new(scratch.path().to_owned());
    let mut search = Search::fresh(problem, settings);
    let point =
        warm_start.try_first.into_iter().next().map_or_else(|| typical_point(&mut search), Ok)?;
    let job = Job { id: 1, seed: search.seed_of(1), slot: 0, point, dir: folder.evaluation(1) };
    terminal::print(format!("\nTrying one point:\n  {}", setup.pasteable(&job)))?;

    for name in setup.unused_parameters(&job) {
        warn!(
            "no placeholder {{{name}}} is used, so the evaluator gets `{name}` only if it reads PROSRS_PARAMETERS"
        );
    }
    if let Some(earlier) = setup.result_files(&job).find(|file| file.is_file()) {
        scratch.disable_cleanup(true);
        warn!(
            "{} is moved aside, so this check's files are kept in {}",
            earlier.display(),
            job.dir.display()
        );
    }
    let evaluator = Evaluator::new(setup, 1, &folder.evaluators_lock())?;
    let (halt, halt_watch) = HaltWatch::channel();
    let evaluation = driver::block_on(async {
        let mut signals = Signals::listen()?;
        tokio::task::spawn_local(
            async move { halt.send_replace(Halt::Stop(signals.next().await)) },
        );
        tokio::select! {
            tested = evaluator.test_options() => tested?,
            _ = halt_watch.stopped() => return Ok(None),
        }
        let evaluation = evaluator.evaluate(&job, &halt_watch).await;
        evaluator.close().await;
        evaluation
    })?;
    match (evaluation, halt_watch.current()) {
        (Some(evaluation), _) => {
            report(&search.problem, evaluator.setup(), &job, &evaluation).map(|()| Exit::Done)
        }
        (None, Halt::Stop(signal)) => Ok(Exit::Interrupted(signal)),
        (None, _) => Err(Error::run("the evaluation was interrupted")),
    }
}

/// The middle of the space, unless a constraint rules it out.
fn typical_point(search: &mut Search) -> Result<Point> {
    let space = &search.problem.space;
    let middle = Some(space.decode(&vec![0.5; space.dimension()]))
        .filter(|middle| space.is_feasible(middle));
    middle.or_else(|| Some(search.ask(1).pop()?.point)).ok_or_else(|| {
        Error::run("no feasible point was found to try").remedy("loosen the constraints")
    })
}

fn report(problem: &Problem, setup: &Setup, job: &Job, evaluation: &Evaluation) -> Result<()> {
    let reading = &evaluation.reading;
    let objective = reading
        .result
        .as_ref()
        .map_err(|failure| setup.explain("the evaluation failed", job, failure))?;
    let read = |name: &str, number: f64, text: &str| {
        vec![name.to_owned(), number.to_string(), format!("read from: {}", one_line(text, 200))]
    };
    let mut rows = vec![read("objective", *objective, reading.text.as_deref().unwrap_or_default())];
    for (name, found) in problem.objective.metrics.keys().zip(&reading.metrics) {
        match found.as_ref().map(|found| (&found.number, &found.text)) {
            Some((Ok(number), text)) => rows.push(read(name, *number, text)),
            Some((Err(fault), _)) => warn!("metric `{name}` would be empty: {fault}"),
            None => {
                warn!("metric `{name}` was not found in the output, so its column would be empty")
            }
        }
    }
    terminal::print(format!(
        "\nIt worked, in {}:\n{}",
        duration::display(evaluation.seconds),
        columns("  ", &rows)
    ))
}
