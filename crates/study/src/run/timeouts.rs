//! Timeouts that the run's present limits would not repeat.

use super::pace::{Pace, was_cut_too_soon};
use crate::measurement::Status;
use crate::readout::Resource;
use crate::spec::Problem;
use crate::store::{Record, Row};

/// The ids of the timeouts whose points deserve another try: `timeout` has since been raised,
/// or the result that `timeout_factor` went by no longer sets the pace. Slurm has limits of its own.
pub fn outlived_timeouts(problem: &Problem, record: &Record) -> Vec<u64> {
    // Over instances the optimizer itself takes such a timeout for a lower bound.
    let Problem { evaluator: Some(evaluator), slurm: None, instances: None, objective, .. } =
        problem
    else {
        return Vec::new();
    };
    let rows = || record.rows.iter().filter(|row| !row.is_imported());
    let is_timed =
        objective.minimizes(Resource::WallTime) && !objective.criteria.has_several_objectives();
    let mut pace = Pace::default();
    for row in rows().filter(|row| is_timed && record.counts(row)) {
        pace.note(&row.trial.point, &row.measurement, &objective.criteria);
    }
    let limits = [pace.seconds(), evaluator.timeout.map(|it| it.as_secs_f64())];
    let limit = limits.into_iter().flatten().fold(f64::MAX, f64::min);
    let is_outlived = |row: &&Row| {
        row.measurement.status() == Status::Timeout
            && row.measurement.cost.seconds.is_some_and(|it| was_cut_too_soon(it, limit))
    };
    rows().filter(is_outlived).map(|row| row.trial.id).collect()
}
