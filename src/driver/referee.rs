//! Keeps the curves of a search, and rules on the running ones.
//!
//! It stands apart from the [`Search`], so that a ruling never waits for a proposal.

use std::collections::BTreeMap;

use super::Search;
use crate::measurement::{Measurement, Status};
use crate::optimizer::{Criteria, RawTrial};
use crate::spec::{Mode, Schedule};
use crate::stopping::{self, Course, Curve, Fate, Peer, Step};

pub struct Referee {
    course: Course,
    schedule: Schedule,
    max_steps: Option<u64>,
    criteria: Criteria,
    /// Whether a result is also its curve's last step, as a worker's reply is.
    is_result_a_step: bool,
    /// The evaluations that finished or were stopped, each with its iteration.
    ended: Vec<(u64, Curve, Fate)>,
    /// What all the evaluations that have ended count as.
    ended_steps: u64,
    running: BTreeMap<u64, (Curve, Fate)>,
}

pub struct Ruling {
    /// The steps that count: those that are new, up to the deciding one.
    pub steps: Vec<Step>,
    pub should_stop: bool,
}

impl Referee {
    /// `None` for a problem without early stopping.
    pub fn of(search: &Search) -> Option<Self> {
        let problem = &search.problem;
        let mut referee = Self {
            course: problem.early_stopping.as_ref()?.course,
            schedule: search.settings.schedule,
            max_steps: search.settings.budget.steps,
            is_result_a_step: problem
                .evaluator
                .as_ref()
                .is_none_or(|it| it.mode == Mode::Persistent),
            criteria: problem.objective.criteria.clone(),
            ended: Vec::new(),
            ended_steps: search.tally.steps,
            running: BTreeMap::new(),
        };
        for observation in search.optimizer.history() {
            referee.remember(&observation.trial, &observation.measurement);
        }
        Some(referee)
    }

    /// Forgets an evaluation's steps, because it starts again.
    pub fn forget(&mut self, id: u64) {
        self.running.remove(&id);
    }

    /// The latest step of each evaluation that has had one.
    pub fn positions(&self) -> impl Iterator<Item = u32> {
        self.running.values().map(|(curve, _)| curve.reached()).filter(|&step| step > 0)
    }

    /// Whether `max_steps` have run, those of the running evaluations included.
    pub fn is_spent(&self) -> bool {
        let steps = self.ended_steps + self.positions().map(u64::from).sum::<u64>();
        self.max_steps.is_some_and(|most| steps >= most)
    }

    /// Rules on an evaluation's next steps. One that has been stopped stays so.
    pub fn rule(&mut self, trial: &RawTrial, steps: &[Step], has_ended: bool) -> Ruling {
        let fresh = || (Curve::new(self.course), Fate::Running);
        let (mut curve, mut fate) = self.running.remove(&trial.id).unwrap_or_else(fresh);
        // On the batch schedule a ruling must not depend on how steps were grouped as they came.
        // On the other, the newest step is the best guide, and a stop that saves nothing is not made.
        let (group, is_too_late) = match self.schedule {
            Schedule::Batch => (1, false),
            Schedule::Async => (steps.len().max(1), has_ended),
        };
        let mut counted = Vec::new();
        for steps in steps.chunks(group) {
            if fate == Fate::Stopped {
                break;
            }
            let rungs_before = curve.rungs_reached();
            counted.extend(steps.iter().filter(|&&step| curve.push(step)));
            let may_stop = curve.rungs_reached() > rungs_before
                && steps.iter().all(|step| step.value.is_finite())
                && !is_too_late
                && trial.may_be_stopped();
            if may_stop && stopping::should_stop(&curve, &self.peers(trial)) {
                fate = Fate::Stopped;
            }
        }
        self.running.insert(trial.id, (curve, fate));
        Ruling { steps: counted, should_stop: fate == Fate::Stopped }
    }

    /// Gives a measurement its curve and its count of steps. Returns the last step, if the result
    /// has become that.
    pub fn conclude(&mut self, trial: &RawTrial, measurement: &mut Measurement) -> Option<Step> {
        let running = self.running.remove(&trial.id);
        let mut curve = running.map_or_else(|| Curve::new(self.course), |(curve, _)| curve);
        let result = measurement.objective().filter(|_| self.is_result_a_step);
        let last = result.map(|value| Step { number: curve.next_number(), value });
        let last = last.filter(|&step| curve.push(step));
        let steps = match measurement.status() {
            // With no curve to say otherwise, a success has run the whole course.
            Status::Ok if !curve.has_history() => self.course.steps,
            _ => curve.reached().max(1),
        };
        self.ended_steps += u64::from(steps);
        measurement.cost.steps = Some(steps);
        measurement.last_value = curve.last_value();
        measurement.curve = (curve.reached() > 0).then(|| curve.into());
        self.remember(trial, measurement);
        last
    }

    fn remember(&mut self, trial: &RawTrial, measurement: &Measurement) {
        // A result that breaks a limit sets no standard for the others.
        let breaks_limit = measurement.objective().is_some()
            && !self.criteria.is_feasible(&trial.point, measurement);
        if let Some(peer) = measurement.as_peer().filter(|_| !breaks_limit) {
            self.ended.push((trial.iteration, peer.curve.clone(), peer.fate));
        }
    }

    /// On the batch schedule only earlier iterations, so that the same seed gives the same run.
    fn peers(&self, trial: &RawTrial) -> Vec<Peer<'_>> {
        let is_async = self.schedule == Schedule::Async;
        let ended =
            self.ended.iter().filter(|(iteration, ..)| is_async || *iteration < trial.iteration);
        let running = self.running.values().filter(|_| is_async);
        (ended.map(|(_, curve, fate)| (curve, fate)))
            .chain(running.map(|(curve, fate)| (curve, fate)))
            .map(|(curve, &fate)| Peer { curve, fate })
            .collect()
    }
}
