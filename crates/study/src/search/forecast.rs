//! How many more evaluations `max_time` leaves room for, so that the search can pace itself.

use super::Search;
use crate::numeric::stats;
use crate::optimizer::Phase;
use crate::spec::Schedule;

/// A search drifts towards slower or faster settings, so the pace is corrected by the durations of
/// the latest results: this many, or two for each slot if that is more.
const LATEST: usize = 12;
/// Instances differ so much that it takes more of them.
const LATEST_OVER_INSTANCES: usize = 200;

/// `None` without a `max_time`, and until some evaluations have shown the pace.
pub fn evaluations_left(search: &Search) -> Option<u64> {
    let Search { settings, optimizer, tally, elapsed_seconds: elapsed, .. } = search;
    let left = settings.budget.time?.as_secs_f64() - elapsed;
    let own = optimizer.history().iter().filter(|result| result.trial.phase != Phase::Imported);
    let window = if search.problem.instances.is_some() { LATEST_OVER_INSTANCES } else { LATEST };
    let latest = own.rev().take(window.max(2 * settings.max_concurrent));
    let durations: Vec<f64> = latest.filter_map(|result| result.measurement.cost.seconds).collect();
    let slowdown = stats::mean(&durations) * tally.evaluations as f64 / tally.seconds;
    // Those under way are half done, on average.
    let done = tally.evaluations as f64 + optimizer.pending().len() as f64 / 2.0;
    let count = left * done / elapsed / slowdown;
    // A batch that would only just start in time may not, and the closing race must not be in it.
    let unit = if settings.schedule == Schedule::Batch { settings.n_par as u64 } else { 1 };
    count.is_finite().then(|| count as u64 / unit * unit)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::measurement::{Cost, Measurement};
    use crate::optimizer::Optimizer;
    use crate::spec::Problem;

    fn search() -> Search {
        let text = "parameters.x = { min = 0, max = 1 }
                    run = { n_par = 4, max_time = '255s', seed = 1 }";
        let problem = Problem::parse(Path::new("problem.toml"), text.to_owned()).unwrap();
        let settings = problem.settings(&Default::default());
        Search::fresh(problem, settings)
    }

    /// Runs what is pending, or else a new batch, in this many seconds. Says whether there was any.
    fn step(search: &mut Search, seconds: f64) -> bool {
        if search.unfinished().is_empty() {
            search.ask_batch();
        }
        let trials = Vec::from_iter(search.unfinished().into_iter().cloned());
        for trial in &trials {
            let noise = (trial.id as f64 * 0.37).fract() / 50.0;
            let measurement = Measurement::of((trial.point.coordinates()[0] - 0.3).powi(2) + noise);
            let cost = Cost { seconds: Some(seconds), ..Cost::default() };
            search.tell(trial.id, measurement.with_cost(cost)).unwrap();
        }
        search.elapsed_seconds += seconds;
        !trials.is_empty()
    }

    #[test]
    fn the_estimate_follows_the_latest_pace() {
        let mut search = search();
        assert_eq!(evaluations_left(&search), None);
        (0..5).for_each(|_| assert!(step(&mut search, 10.0)));
        assert_eq!(evaluations_left(&search), Some(80));
        (0..3).for_each(|_| assert!(step(&mut search, 30.0)));
        assert_eq!(evaluations_left(&search), Some(12));
    }

    #[test]
    fn a_run_with_only_a_time_limit_ends_with_a_race() {
        let mut search = search();
        while step(&mut search, 10.0) {}
        let last = &search.optimizer.history()[search.optimizer.history().len() - 4..];
        assert!(last.iter().filter(|result| result.trial.phase == Phase::Repeat).count() >= 3);
        assert!(search.leaders(1)[0].standard_error.is_some());
    }

    #[test]
    fn a_resumed_run_acts_on_the_same_estimates() {
        let mut whole = search();
        while step(&mut whole, 10.0) {}
        let mut resumed = search();
        while !resumed.ask_batch().is_empty() {
            let Search { problem, settings, optimizer, .. } = &resumed;
            let state = serde_json::to_string(optimizer.state()).unwrap();
            resumed.optimizer = Optimizer::restore(
                problem.space.clone(),
                Search::optimizer_settings(problem, settings),
                serde_json::from_str(&state).unwrap(),
                optimizer.history().to_vec(),
            )
            .unwrap();
            step(&mut resumed, 10.0);
        }
        assert_eq!(resumed.optimizer.history(), whole.optimizer.history());
    }
}
