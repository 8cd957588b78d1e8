//! The steps of the evaluations under way: each is ruled on, and stored as it comes.

use std::collections::HashSet;

use super::Dispatcher;
use crate::error::Result;
use crate::evaluator::StepReport;
use crate::optimizer::RawTrial;
use crate::pruner::Pruner;
use crate::run::Run;
use crate::store::{Row, StepLog};

pub struct Curves {
    pub pruner: Pruner,
    log: StepLog,
}

impl Curves {
    /// `None` for a run without early stopping.
    pub fn open(run: &Run) -> Result<Option<Self>> {
        let Some(mut pruner) = Pruner::of(run.search()) else { return Ok(None) };
        let optimizer = &run.search().optimizer;
        let logged: HashSet<u64> = optimizer.history().iter().map(|it| it.trial.id).collect();
        let (log, unfinished) = StepLog::open(run.folder().steps(), |id| logged.contains(&id))?;
        // The last prosrs may have died between storing a step and acting on it.
        for trial in optimizer.pending() {
            if let Some(steps) = unfinished.get(&trial.id) {
                pruner.report(trial, steps, false);
            }
        }
        Ok(Some(Self { pruner, log }))
    }

    /// An attempt's steps replace those of the one before it.
    pub fn restart(&mut self, id: u64) -> Result<()> {
        self.pruner.forget(id);
        self.log.restart(id)
    }

    /// The steps that lead to a stop are on disk before the evaluation hears of it.
    pub fn rule(&mut self, trial: &RawTrial, report: StepReport) -> Result<()> {
        let decision = self.pruner.report(trial, &report.steps, report.has_ended);
        let mut stored = self.log.append(trial.id, &decision.steps);
        if decision.should_stop {
            stored = stored.and_then(|()| self.log.sync());
        }
        report.answer(decision.should_stop);
        stored
    }

    /// Completes rows that are about to be logged, and makes their steps durable.
    pub fn conclude(&mut self, rows: &mut [Row]) -> Result<()> {
        let mut stored = Ok(());
        for Row { trial, measurement, .. } in rows {
            let last = self.pruner.conclude(trial, measurement);
            stored = stored.and(self.log.append(trial.id, last.as_slice()));
            self.log.finish(trial.id);
        }
        stored.and(self.log.sync())
    }
}

impl Dispatcher<'_> {
    pub(super) fn rule(&mut self, report: StepReport) {
        if let Some(trial) = self.trials.get(&report.id).cloned() {
            self.with_curves(|curves| curves.rule(&trial, report));
        }
    }

    /// Steps that cannot be stored wind the run down, and cost no result.
    pub(super) fn with_curves(&mut self, step: impl FnOnce(&mut Curves) -> Result<()>) {
        let Some(curves) = &mut self.curves else { return };
        let stored = step(curves);
        self.overview.steps = curves.pruner.positions().collect();
        if let Err(error) = stored {
            self.abandon(error);
        }
    }
}
