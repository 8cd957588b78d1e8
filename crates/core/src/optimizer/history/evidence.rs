//! What one evaluation says of its point.
//!
//! The models see an evaluation as a vector of *outputs*: first the loss in each objective, and then
//! one constraint value c for each comparison in the limits, which is met where c ≤ 0.

use crate::measurement::Status;
use crate::optimizer::{Observation, Phase, Settings};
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
}

impl Outcome {
    /// Of which only the loss in one objective is known.
    pub fn imputed(objective: usize, loss: f64) -> Self {
        let mut outputs = vec![None; objective];
        outputs.push(Some(loss));
        Self { outputs, slacks: Vec::new(), lacks_metric: false }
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
            Status::Discarded => Self::Nothing,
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
                })
            }
        }
    }
}
