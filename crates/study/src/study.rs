//! The library's ask/tell interface.

use std::path::Path;

use crate::error::{Error, Result};
use crate::measurement::Measurement;
use crate::pruner::Pruner;
use crate::search::{Answer, Search, Trial};
use crate::spec::{Problem, RunTable};
use crate::stopping::Step;

/// An optimization in memory: ask it for points, evaluate them anywhere, and tell it the results.
///
/// It is the search that `prosrs ask` and `prosrs tell` drive, without the run folder.
pub struct Study {
    search: Search,
    /// `None` without early stopping.
    pruner: Option<Pruner>,
}

impl Study {
    /// Sets up a study from the text of a problem file.
    ///
    /// Only `[parameters]` is required. The keys about running a command, and `max_time`, have no
    /// effect here.
    ///
    /// # Errors
    ///
    /// If the problem is not valid, or has a `warm_start`.
    pub fn from_toml(problem: &str) -> Result<Self> {
        let problem = Problem::parse(Path::new("the problem"), problem.to_owned())?;
        if problem.run.warm_start.is_some() {
            return Err(Error::input("a study reads no files, so it cannot have a `warm_start`")
                .remedy("use `prosrs ask`"));
        }
        let settings = problem.settings(&problem.settled_defaults(&RunTable::default()));
        problem.require_compatible(&settings)?;
        let search = Search::fresh(problem, settings);
        Ok(Self { pruner: Pruner::of(&search), search })
    }

    /// Up to `count` new points. There are fewer, or none, once a stopping rule applies.
    ///
    /// Points that still await a result are taken into account, so it may be called at any time.
    pub fn ask(&mut self, count: usize) -> Vec<Trial> {
        if self.pruner.as_ref().is_some_and(Pruner::is_spent) {
            return Vec::new();
        }
        self.search.ask(count).iter().map(|trial| self.search.trial(trial)).collect()
    }

    /// Records a result, in any order. One that is not finite counts as a failure.
    ///
    /// # Errors
    ///
    /// If `id` was never handed out, or already has a result; or if the study has limits or
    /// several objectives, which need [`Self::tell_values`].
    pub fn tell(&mut self, id: u64, objective: f64) -> Result<()> {
        self.tell_values(id, &[("objective", objective)])
    }

    /// Records a result that has several numbers, by name: `"objective"` or each of `[objectives]`,
    /// and any metrics. It is a failure if an objective, or a metric that a limit needs, is not finite.
    ///
    /// # Errors
    ///
    /// If `id` is not awaiting a result, a name is unknown, or a number that is needed is not given.
    /// The trial then still awaits its result.
    pub fn tell_values(&mut self, id: u64, values: &[(&str, f64)]) -> Result<()> {
        let (objective, trial) =
            (&self.search.problem.objective, self.search.pending(id).map_err(Error::input)?);
        let given =
            |name: &str| values.iter().find(|(other, _)| *other == name).map(|&(_, value)| value);
        let names = || {
            objective
                .results()
                .map(|(name, _)| name)
                .chain(objective.metrics.keys().map(String::as_str))
        };
        let refusal = |fault: String| {
            Error::input(fault).remedy(format!(
                "give `tell_values` these names: {}",
                Vec::from_iter(names()).join(", ")
            ))
        };
        if let Some((unknown, _)) =
            values.iter().find(|(name, _)| names().all(|known| known != *name))
        {
            return Err(refusal(format!("`{unknown}` is neither an objective nor a metric")));
        }
        let objectives = objective.results().map(|(name, _)| {
            given(name).ok_or_else(|| refusal(format!("the result has no `{name}`")))
        });
        let metric =
            |name: &String| Some((name.clone(), given(name).filter(|value| value.is_finite())?));
        let mut measurement = Measurement::of_all(objectives.collect::<Result<_>>()?)
            .with_metrics(objective.metrics.keys().filter_map(metric).collect());
        match objective.criteria.missing_metric(&trial.point, &measurement) {
            Some((name, fault)) if given(name).is_none() && measurement.objective().is_some() => {
                return Err(refusal(fault));
            }
            Some(_) => measurement = Measurement::failed(),
            None => {}
        }
        self.conclude(id, measurement)
    }

    /// Records that a point could not be evaluated, which steers the search away from it.
    ///
    /// # Errors
    ///
    /// If `id` was never handed out, or already has a result.
    pub fn tell_failed(&mut self, id: u64) -> Result<()> {
        self.conclude(id, Measurement::failed())
    }

    /// Records the value at one step of an evaluation, and returns whether to stop it.
    ///
    /// Steps count from 1. After `true` the evaluation is over: it is recorded as stopped, or as
    /// failed if `value` is not finite. The last step of one that goes on is its [`Self::tell`].
    ///
    /// # Errors
    ///
    /// As for [`Self::tell`], and if `step` is 0 or the problem has no `[early_stopping]`.
    pub fn tell_step(&mut self, id: u64, step: u32, value: f64) -> Result<bool> {
        let pruner = self.pruner.as_mut().ok_or_else(|| {
            Error::input("the problem has no steps").remedy("add [early_stopping] with `steps`")
        })?;
        if step == 0 {
            return Err(Error::input("steps count from 1"));
        }
        let trial = self.search.pending(id).map_err(Error::input)?;
        let ending = match pruner.report(trial, &[Step { number: step, value }], false).should_stop
        {
            true => Measurement::stopped(),
            false if value.is_finite() => return Ok(false),
            false => Measurement::failed(),
        };
        self.conclude(id, ending).map(|()| true)
    }

    fn conclude(&mut self, id: u64, mut measurement: Measurement) -> Result<()> {
        if let Some(pruner) = &mut self.pruner {
            pruner.conclude(self.search.pending(id).map_err(Error::input)?, &mut measurement);
        }
        self.search.tell(id, measurement).map_err(Error::input)
    }

    /// The best point so far, or the most balanced of the front; `None` until an evaluation has
    /// succeeded and met the limits.
    pub fn answer(&self) -> Option<Answer> {
        self.search.leaders(1).pop().filter(|answer| answer.is_feasible)
    }

    /// The point that comes nearest to the limits, while none meets them.
    pub fn nearest_miss(&self) -> Option<Answer> {
        self.search.leaders(1).pop().filter(|answer| !answer.is_feasible)
    }

    /// The points that meet the limits and that no other beats in every objective, from the best
    /// in the first objective.
    pub fn front(&self) -> Vec<Answer> {
        self.search.front()
    }

    /// The point that the parameters' `default`s make, which is handed out first; `None` without
    /// any, and until an evaluation of it has succeeded.
    pub fn baseline(&self) -> Option<Answer> {
        self.search.baseline()
    }
}

impl std::fmt::Debug for Study {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Study")
            .field("evaluations", &self.search.tally.evaluations)
            .finish_non_exhaustive()
    }
}
