//! A search, from the files of a run folder.

use jiff::Timestamp;
use tracing::warn;

use super::Search;
use crate::error::Result;
use crate::evaluator::SubmittedJob;
use crate::optimizer::{Observation, Optimizer};
use crate::spec::Problem;
use crate::store::{Checkpoint, Manifest, Row, RunFolder};
use crate::text::phrase::count;

fn observation(row: &Row, manifest: &Manifest) -> Observation {
    let is_excused =
        row.measurement.objective().is_none() && manifest.excused.contains(&row.trial.id);
    Observation { trial: row.trial.clone(), measurement: row.measurement.clone(), is_excused }
}

/// The problem as it was last applied, or as it was started if the manifest is lost.
pub fn stored_problem(folder: &RunFolder, manifest: Option<&Manifest>) -> Result<Problem> {
    manifest.map_or_else(|| Problem::load(&folder.problem()), |manifest| manifest.problem(folder))
}

/// The log is the record: where the checkpoint is missing or disagrees, the log is replayed.
pub fn search(
    problem: Problem,
    manifest: &Manifest,
    checkpoint: Option<Checkpoint>,
    rows: &[Row],
) -> Search {
    let settings = problem.settings(&manifest.overrides);
    let optimizer_settings = Search::optimizer_settings(&problem, &settings);
    let history = || rows.iter().map(|row| observation(row, manifest)).collect();
    let mut fault = "is missing or damaged";
    if let Some(Checkpoint {
        trials,
        elapsed_seconds,
        optimizer_seconds,
        exhausted,
        optimizer: state,
        ..
    }) = checkpoint
    {
        let restored =
            Optimizer::restore(problem.space.clone(), optimizer_settings.clone(), state, history());
        if let Some(optimizer) = restored.filter(|optimizer| can_go_on(optimizer, trials, &problem))
        {
            return Search {
                elapsed_seconds,
                optimizer_seconds,
                exhausted,
                ..Search::new(problem, settings, optimizer)
            };
        }
        fault = "does not match the log";
    }
    if !rows.iter().all(Row::is_imported) {
        warn!("the checkpoint {fault}; rebuilding it from evaluations.csv");
        if problem.evaluator.is_none() {
            warn!("points that awaited a result may be forgotten: compare with `prosrs status`");
        }
    }
    let try_first =
        manifest.try_first.iter().filter(|point| problem.space.holds(point)).cloned().collect();
    let optimizer =
        Optimizer::rebuild(problem.space.clone(), optimizer_settings, try_first, history());
    Search { elapsed_seconds: busy_seconds(rows), ..Search::new(problem, settings, optimizer) }
}

/// The pending evaluations that are with Slurm.
pub fn submitted_jobs(search: &Search, folder: &RunFolder) -> Result<Vec<SubmittedJob>> {
    let pending = search.optimizer.pending().iter();
    pending
        .filter_map(|trial| SubmittedJob::find(trial.id, &folder.evaluation(trial.id)).transpose())
        .collect()
}

/// A replay makes the rows that a log has lost pending again. But it may forget what is pending
/// now, so it is not worth it while trials are being evaluated elsewhere.
fn can_go_on(restored: &Optimizer, trials: usize, problem: &Problem) -> bool {
    let lost = trials.saturating_sub(restored.history().len() + restored.pending().len());
    if lost > 0 {
        warn!("evaluations.csv has lost {}", count(lost, "row"));
    }
    let is_local = problem.evaluator.is_some() && problem.slurm.is_none();
    lost == 0 || !is_local && !restored.pending().is_empty()
}

/// The time during which at least one evaluation was running.
fn busy_seconds(rows: &[Row]) -> f64 {
    let span = |row: &Row| {
        Some((
            row.started.parse::<Timestamp>().ok()?.as_duration().as_secs_f64(),
            row.measurement.cost.seconds?,
        ))
    };
    let mut spans: Vec<(f64, f64)> = rows.iter().filter_map(span).collect();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut total, mut counted_to) = (0.0, f64::MIN);
    for (start, seconds) in spans {
        total += (start + seconds - start.max(counted_to)).max(0.0);
        counted_to = counted_to.max(start + seconds);
    }
    total
}
