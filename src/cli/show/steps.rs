//! The steps that `prosrs check` read from its one evaluation.

use tracing::warn;

use crate::evaluator::StepReport;
use crate::spec::{Mode, Problem};
use crate::stopping::Step;
use crate::text::phrase::{count, rounded};

/// How many steps are shown from each end of the curve.
const SHOWN: usize = 3;

#[derive(Default)]
pub struct StepsRead {
    steps: Vec<Step>,
    highest: u32,
}

impl StepsRead {
    pub fn note(&mut self, report: &StepReport) {
        self.steps.extend(&report.steps);
        self.highest = report.highest;
    }

    /// Describes the steps, and warns unless they end at `steps`. `None` without early stopping.
    pub fn describe(&self, problem: &Problem) -> Option<String> {
        let whole = problem.early_stopping.as_ref()?.config.steps;
        let is_worker = problem.evaluator.as_ref().is_some_and(|it| it.mode == Mode::Persistent);
        // A worker's reply is its last step.
        let pace = self.steps.first().map_or(1, |first| first.number);
        let last =
            if is_worker && self.highest < whole { self.highest + pace } else { self.highest };
        if last != whole {
            let remedy = match last {
                0 | 1 if is_worker => r#"write {"id": 1, "step": 1, "value": 0.4} after each step"#,
                0 | 1 => "print a value after each step, or set `regex` to the line that has one",
                _ if last < whole => "lower it, unless the evaluator may end early by itself",
                _ => "raise it, or set a `regex` that matches only once in each step",
            };
            warn!(
                "the evaluation ended at step {last}, but `steps` is {whole} under [early_stopping]: {remedy}"
            );
        }
        let shown = |step: &Step| format!("{}: {}", step.number, rounded(step.value));
        let mut list: Vec<String> = self.steps.iter().map(shown).collect();
        if list.len() > 2 * SHOWN + 1 {
            list.splice(SHOWN..list.len() - SHOWN, ["…".to_owned()]);
        }
        let reply = if is_worker { " before the reply" } else { "" };
        let read = format!("Read {}{reply}", count(self.steps.len(), "step"));
        Some(if list.is_empty() { read + "." } else { format!("{read}:\n  {}", list.join(", ")) })
    }
}
