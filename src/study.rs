//! The library's ask/tell interface.

use std::path::Path;

use crate::driver::{Answer, Search, Trial};
use crate::error::{Error, Result};
use crate::measurement::Measurement;
use crate::spec::{Problem, RunTable};

/// An optimization in memory: ask it for points, evaluate them anywhere, and tell it the results.
///
/// It is the search that `prosrs ask` and `prosrs tell` drive, without the run folder.
pub struct Study(Search);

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
        Ok(Self(Search::fresh(problem, settings)))
    }

    /// Up to `count` new points. There are fewer, or none, once a stopping rule applies.
    ///
    /// Points that still await a result are taken into account, so it may be called at any time.
    pub fn ask(&mut self, count: usize) -> Vec<Trial> {
        self.0.ask(count).iter().map(|trial| self.0.trial(trial)).collect()
    }

    /// Records a result, in any order. One that is not finite counts as a failure.
    ///
    /// # Errors
    ///
    /// If `id` was never handed out, or already has a result.
    pub fn tell(&mut self, id: u64, objective: f64) -> Result<()> {
        self.0.tell(id, Measurement::of(objective)).map_err(Error::input)
    }

    /// Records that a point could not be evaluated, which steers the search away from it.
    ///
    /// # Errors
    ///
    /// As for [`Self::tell`].
    pub fn tell_failed(&mut self, id: u64) -> Result<()> {
        self.0.tell(id, Measurement::failed()).map_err(Error::input)
    }

    /// The best point so far; `None` until an evaluation has succeeded.
    pub fn answer(&self) -> Option<Answer> {
        self.0.leaders(1).pop()
    }

    /// The point that the parameters' `default`s make, which is handed out first; `None` without
    /// any, and until an evaluation of it has succeeded.
    pub fn baseline(&self) -> Option<Answer> {
        self.0.baseline()
    }
}

impl std::fmt::Debug for Study {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Study")
            .field("evaluations", &self.0.tally.evaluations)
            .finish_non_exhaustive()
    }
}
