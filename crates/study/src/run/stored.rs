//! A run's problem as it was last applied, and the spaces that the run had before.

use super::{instances, space_changes};
use crate::error::{Error, Result};
use crate::spec::Problem;
use crate::store::changes::Change;
use crate::store::{self, Checkpoint, Manifest, RunFolder, Spaces};

#[derive(Clone)]
pub struct StoredProblem {
    /// Its parameters are in the order that they came to the run, whatever the file's order is now.
    pub problem: Problem,
    pub spaces: Spaces,
    pub changes: Vec<Change>,
}

impl StoredProblem {
    pub fn new(problem: Problem) -> Self {
        Self { spaces: Spaces::only(problem.space.clone()), problem, changes: Vec::new() }
    }

    /// Without a manifest, the folder's copy of the first problem file stands in.
    pub fn read(
        folder: &RunFolder,
        manifest: Option<&Manifest>,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<Self> {
        let mut stored = Self::new(match manifest {
            Some(manifest) => manifest.first_problem(folder)?,
            None => Problem::load(&folder.problem())?,
        });
        for change in store::changes::read(folder)? {
            stored.push(stored.parse(&change.problem)?, change);
        }
        if checkpoint.is_some_and(|checkpoint| checkpoint.revision > stored.spaces.revision()) {
            return Err(Error::input(
                "the run's space has changed, but the record of that is lost",
            )
            .in_file(&folder.changes())
            .remedy("put the file back, or start a new run with this one as its --warm-start"));
        }
        if let Some(text) = manifest.map(Manifest::latest_text)
            && text != stored.problem.text
        {
            let latest = stored.parse(text)?;
            // A change is recorded before the manifest is written, so the manifest may be behind.
            // And format 1 kept the first space through edits that it did not notice.
            if space_changes::describe(&stored.problem.space, &latest.space).is_empty() {
                stored.problem = latest;
            } else if stored.changes.is_empty() {
                stored.problem = Problem { space: stored.problem.space, ..latest };
            }
        }
        instances::recall(&mut stored.problem, folder)?;
        Ok(stored)
    }

    /// `problem`, with its parameters in the run's order.
    pub fn in_order(&self, problem: Problem) -> Result<Problem> {
        let order = self.spaces.names();
        if problem.space.parameters().iter().map(|parameter| &parameter.name).eq(&order) {
            return Ok(problem);
        }
        let ordered = Problem::parse_in_order(&problem.path, problem.text, &order)?;
        Ok(Problem { instances: problem.instances, ..ordered })
    }

    pub fn push(&mut self, problem: Problem, change: Change) {
        self.spaces.push(change.first_id, problem.space.clone());
        self.changes.push(change);
        self.problem = problem;
    }

    /// Another text of the problem, with its parameters in the run's order.
    pub fn parse(&self, text: &str) -> Result<Problem> {
        Problem::parse_in_order(&self.problem.path, text.to_owned(), &self.spaces.names())
    }
}
