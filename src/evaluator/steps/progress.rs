//! The steps that have been read from one attempt.

use std::time::{Duration, Instant};

use super::numbering::Numbering;
use super::tail::Tail;
use crate::evaluator::output::Earlier;
use crate::evaluator::{Failure, Job, Setup};
use crate::readout::{Found, StepScanner, json, worker_step};
use crate::spec::{EarlyStopping, Mode};
use crate::stopping::{Curve, Step};

/// Fewer steps than this come together by chance, and so may all those of a shorter evaluation.
const SMALLEST_LUMP: u32 = 3;
const SHORTEST_WORTH_STOPPING: Duration = Duration::from_millis(500);

pub struct Progress<'a> {
    setup: &'a Setup,
    job: &'a Job,
    pub spec: &'a EarlyStopping,
    scanner: StepScanner,
    /// The file that the steps are in, unless they come through a pipe.
    pub tail: Option<Tail>,
    numbering: Numbering,
    curve: Curve,
    /// Why the latest match that was no number could not be read.
    unread: Option<String>,
    pub unsent: Vec<Step>,
    /// How many steps this attempt has made, and in how many groups they came.
    taken: u32,
    lumps: u32,
    pub divergence: Option<Failure>,
    pub began: Instant,
}

impl<'a> Progress<'a> {
    pub fn new(
        setup: &'a Setup,
        job: &'a Job,
        spec: &'a EarlyStopping,
        tail: Option<Tail>,
    ) -> Self {
        Self {
            setup,
            job,
            spec,
            scanner: StepScanner::new(&spec.curve.reader),
            tail,
            numbering: Numbering::default(),
            curve: Curve::new(spec.config),
            unread: None,
            unsent: Vec::new(),
            taken: 0,
            lumps: 0,
            divergence: None,
            began: Instant::now(),
        }
    }

    /// The highest step that has been read, even if it lies beyond the last.
    pub fn highest(&self) -> u32 {
        self.numbering.highest()
    }

    pub fn scan(&mut self, bytes: &[u8]) {
        self.scanner.push(bytes).into_iter().for_each(|found| self.take(found));
    }

    pub fn take(&mut self, found: Found) {
        if self.divergence.is_some() || !found.is_a_step() {
            self.unread = found.number.err();
            return;
        }
        let starts_a_lump = self.unsent.is_empty();
        if self.highest() == 0 {
            self.setup.warn_of_groups("a step", &found);
            self.recall_earlier_attempts();
        }
        let text = found.text.clone();
        if self.record(found) {
            self.taken += 1;
            self.lumps += u32::from(starts_a_lump);
            self.divergence =
                self.curve.divergence().map(|it| Failure::new(format!("{it}: {text}")));
        }
    }

    /// Takes the steps that a script had made before the checkpoint from which it has resumed.
    pub fn recall_earlier_attempts(&mut self) {
        let curve = &self.spec.curve;
        let output = Earlier::of(self.setup, self.job, &curve.source).output;
        let steps = match self.setup.spec.mode {
            Mode::Process => StepScanner::new(&curve.reader).push(&output),
            Mode::Persistent => {
                let objects = json::objects(&output).into_iter();
                objects.filter_map(|span| worker_step(&output[span], curve.reader.units)).collect()
            }
        };
        for found in steps.into_iter().filter(Found::is_a_step) {
            self.record(found);
        }
    }

    /// Returns whether the match has brought a step that counts.
    fn record(&mut self, found: Found) -> bool {
        let before = self.unsent.len();
        for (number, found) in self.numbering.push(found) {
            let step = Step { number, value: found.number.unwrap_or(f64::NAN) };
            // Matches beyond the last step are mostly a loose regex, but further folds have really run.
            if self.curve.push(step) || self.numbering.has_started_again() {
                self.unsent.push(step);
            }
        }
        self.unsent.len() > before
    }

    /// Warns if there were matches, and none of them could be read.
    pub fn warn_if_unread(&self) {
        if let (Some(fault), 0) = (&self.unread, self.highest()) {
            let warning =
                format!("evaluation {} has steps that cannot be read: {fault}", self.job.id);
            self.setup.warn_once("unread steps", &warning);
        }
    }

    /// Warns if a whole evaluation's steps were not as many as declared, or did not come one by one.
    pub fn review(&self) {
        let (id, read, steps) = (self.job.id, self.highest(), self.spec.config.steps);
        if read < steps {
            let earlier = Earlier::of(self.setup, self.job, &self.spec.curve.source);
            self.setup.warn_of_earlier_attempts(self.job, &earlier);
        }
        let is_lumpy =
            self.taken > 0 && self.taken >= self.lumps * (self.taken / 4).max(SMALLEST_LUMP);
        if self.numbering.has_started_again() && read > steps {
            let warning = format!(
                "the step number of evaluation {id} starts again, as in folds, so it has run {read} steps \
                 and can be stopped only in the first {steps}: set `steps` to their total under [early_stopping]"
            );
            self.setup.warn_once("count of steps", &warning);
        } else if read < 2 || read - 1 > steps {
            let warning = format!(
                "evaluation {id} ended after {read} of its {steps} steps were read: see that `steps` and the \
                 pattern under [early_stopping] fit what it prints; `prosrs check` shows the steps"
            );
            self.setup.warn_once("count of steps", &warning);
        } else if is_lumpy && self.began.elapsed() >= SHORTEST_WORTH_STOPPING {
            let warning = format!(
                "the {} steps of evaluation {id} came in {}, too late for stopping to save much: have \
                 the program flush its output after each step",
                self.taken,
                if self.lumps > 1 { "a few lumps" } else { "one lump" }
            );
            self.setup.warn_once("lumps", &warning);
        }
    }
}
