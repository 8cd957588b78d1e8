//! What one evaluation says of its point.
//!
//! The models see an evaluation as a vector of *outputs*: first the loss in each objective, and then
//! one constraint value c for each comparison in the limits, which is met where c ≤ 0.

use crate::measurement::{Measurement, Status};
use crate::optimizer::{Instances, Observation, Phase, Settings};
use crate::space::{Limit, Slack};

pub enum Evidence {
    Value(Outcome),
    /// It was stopped early. Its loss is imputed from the other curves.
    PartialCurve,
    /// It timed out, where time is a loss. The models then see a slow point, from which they learn
    /// a slope, and not one that crashes.
    LowerBound(Outcome),
    Failure,
    /// It was disregarded.
    Nothing,
}

#[derive(Clone, PartialEq)]
pub struct Outcome {
    outputs: Vec<Option<f64>>,
    /// One for each limit. Empty if the outcome is imputed.
    pub slacks: Vec<Slack>,
    /// It is older than a limit, and lacks a metric that this needs.
    lacks_metric: bool,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Measured,
    /// It stands in for a result that there is not.
    Imputed,
    /// The run was cut short, and would have taken longer.
    LowerBound,
}

impl Outcome {
    pub fn new(outputs: Vec<Option<f64>>, slacks: Vec<Slack>) -> Self {
        Self { outputs, slacks, lacks_metric: false, kind: Kind::Measured }
    }

    /// Of which only the loss in one objective is known.
    pub fn imputed(objective: usize, loss: f64) -> Self {
        let mut outputs = vec![None; objective];
        outputs.push(Some(loss));
        Self { kind: Kind::Imputed, ..Self::new(outputs, Vec::new()) }
    }

    pub fn is_measured(&self) -> bool {
        self.kind == Kind::Measured
    }

    pub fn is_lower_bound(&self) -> bool {
        self.kind == Kind::LowerBound
    }

    /// `None` if it was not measured, or belongs to a limit that does not apply.
    pub fn get(&self, output: usize) -> Option<f64> {
        *self.outputs.get(output)?
    }

    pub fn is_feasible(&self) -> bool {
        self.slacks.iter().all(|slack| slack.is_met())
    }

    /// Whether only a missing metric keeps it from being feasible.
    pub fn is_unjudged(&self) -> bool {
        self.lacks_metric && self.slacks.iter().all(|&it| it.is_met() || it == Slack::Unknown)
    }
}

impl Evidence {
    /// `constraints` are the parts of the limits.
    pub fn of(observation: &Observation, settings: &Settings, constraints: &[Limit]) -> Self {
        let Observation { trial, measurement, is_disregarded } = observation;
        let criteria = &settings.criteria;
        match measurement.status() {
            _ if *is_disregarded => Self::Nothing,
            _ if trial.phase == Phase::Test => Self::Nothing,
            Status::Discarded => Self::Nothing,
            _ if let Some(instances) = &settings.instances
                && !is_a_result(measurement, instances) =>
            {
                Self::of_failure(measurement, settings, instances)
            }
            Status::Failed => Self::Failure,
            Status::Stopped => Self::PartialCurve,
            Status::Timeout => match settings.timed_objective.zip(measurement.cost.seconds) {
                Some((objective, seconds))
                    if matches!(trial.phase, Phase::Design | Phase::Search) =>
                {
                    Self::LowerBound(Outcome::imputed(objective, seconds))
                }
                _ => Self::Failure,
            },
            Status::Ok => {
                let goals = criteria.objectives.iter().map(|&(_, goal)| goal);
                let losses =
                    goals.zip(measurement.objectives()).map(|(goal, &it)| Some(goal.orient(it)));
                let constraint_values = constraints.iter().map(|constraint| {
                    let slack =
                        constraint.slack(&trial.point, |it| criteria.value(measurement, it));
                    slack.margin().map(|margin| -margin)
                });
                Self::Value(Outcome {
                    outputs: losses.chain(constraint_values).collect(),
                    slacks: criteria.slacks(&trial.point, measurement).collect(),
                    lacks_metric: criteria.missing_metric(&trial.point, measurement).is_some(),
                    kind: Kind::Measured,
                })
            }
        }
    }

    /// On an instance, a failure may stand for a value.
    fn of_failure(measurement: &Measurement, settings: &Settings, instances: &Instances) -> Self {
        match (instances.failure_value, measurement.cost.seconds) {
            _ if measurement.is_unprepared => Self::Failure,
            (_, Some(seconds)) if instances.was_cut_short(measurement) => {
                Self::Value(Outcome { kind: Kind::LowerBound, ..Outcome::imputed(0, seconds) })
            }
            (Some((objective, value)), _) => {
                let (_, goal) = settings.criteria.objectives[objective];
                Self::Value(Outcome::imputed(objective, goal.orient(value)))
            }
            (None, _) => Self::Failure,
        }
    }
}

/// A result of 0 that was logged under the arithmetic mean has no place in a geometric one.
fn is_a_result(measurement: &Measurement, instances: &Instances) -> bool {
    measurement.status() == Status::Ok
        && measurement.objectives().iter().all(|&value| instances.aggregate.accepts(value))
}
