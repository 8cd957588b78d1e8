//! The library's ask/tell interface.

use std::path::Path;

use crate::driver::{Answer, Referee, Search, Trial};
use crate::error::{Error, Result};
use crate::measurement::Measurement;
use crate::spec::{Problem, RunTable};
use crate::stopping::Step;

/// An optimization in memory: ask it for points, evaluate them anywhere, and tell it the results.
///
/// It is the search that `prosrs ask` and `prosrs tell` drive, without the run folder.
pub struct Study {
    search: Search,
    /// `None` without early stopping.
    referee: Option<Referee>,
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
        let search = Search::fresh(problem, settings);
        Ok(Self { referee: Referee::of(&search), search })
    }

    /// Up to `count` new points. There are fewer, or none, once a stopping rule applies.
    ///
    /// Points that still await a result are taken into account, so it may be called at any time.
    pub fn ask(&mut self, count: usize) -> Vec<Trial> {
        if self.referee.as_ref().is_some_and(Referee::is_spent) {
            return Vec::new();
        }
        self.search.ask(count).iter().map(|trial| self.search.trial(trial)).collect()
    }

    /// Records a result, in any order. One that is not finite counts as a failure.
    ///
    /// # Errors
    ///
    /// If `id` was never handed out, or already has a result.
    pub fn tell(&mut self, id: u64, objective: f64) -> Result<()> {
        self.conclude(id, Measurement::of(objective))
    }

    /// Records that a point could not be evaluated, which steers the search away from it.
    ///
    /// # Errors
    ///
    /// As for [`Self::tell`].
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
        let referee = self.referee.as_mut().ok_or_else(|| {
            Error::input("the problem has no steps").remedy("add [early_stopping] with `steps`")
        })?;
        if step == 0 {
            return Err(Error::input("steps count from 1"));
        }
        let trial = self.search.pending(id).map_err(Error::input)?;
        let ending = match referee.rule(trial, &[Step { number: step, value }], false).should_stop {
            true => Measurement::stopped(),
            false if value.is_finite() => return Ok(false),
            false => Measurement::failed(),
        };
        self.conclude(id, ending).map(|()| true)
    }

    fn conclude(&mut self, id: u64, mut measurement: Measurement) -> Result<()> {
        if let Some(referee) = &mut self.referee {
            referee.conclude(self.search.pending(id).map_err(Error::input)?, &mut measurement);
        }
        self.search.tell(id, measurement).map_err(Error::input)
    }

    /// The best point so far; `None` until an evaluation has succeeded.
    pub fn answer(&self) -> Option<Answer> {
        self.search.leaders(1).pop()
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
