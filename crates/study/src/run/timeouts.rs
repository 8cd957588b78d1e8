//! Timeouts that the run's present limits would not repeat.

use crate::measurement::Status;
use crate::readout::Resource;
use crate::spec::Problem;
use crate::store::{Record, Row};

/// The ids of the timeouts whose points deserve another try: `timeout` has since been raised,
/// or the result that `timeout_factor` went by no longer counts. Slurm has limits of its own.
pub fn outlived_timeouts(problem: &Problem, record: &Record) -> Vec<u64> {
    /// More than the log's rounding of `seconds` could explain.
    const CLEARLY_LONGER: f64 = 1.1;
    let Problem { evaluator: Some(evaluator), slurm: None, objective, .. } = problem else {
        return Vec::new();
    };
    let rows = || record.rows.iter().filter(|row| !row.is_imported());
    let is_timed =
        objective.minimizes(Resource::WallTime) && !objective.criteria.has_several_objectives();
    let sets_the_pace = |row: &&Row| {
        is_timed
            && record.counts(row)
            && objective.criteria.is_feasible(&row.trial.point, &row.measurement)
    };
    let times = rows().filter(sets_the_pace).filter_map(|row| row.measurement.objective());
    let limit = times.chain(evaluator.timeout.map(|it| it.as_secs_f64())).fold(f64::MAX, f64::min);
    let is_outlived = |row: &&Row| {
        row.measurement.status() == Status::Timeout
            && row.measurement.cost.seconds.is_some_and(|it| CLEARLY_LONGER * it < limit)
    };
    rows().filter(is_outlived).map(|row| row.trial.id).collect()
}
