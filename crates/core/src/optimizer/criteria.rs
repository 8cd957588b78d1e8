//! What makes a result good, where that is more than one number: limits, and several objectives.

use super::Goal;
use crate::measurement::Measurement;
use crate::space::{Limit, Point, Slack};

#[derive(Clone, Debug)]
pub struct Criteria {
    /// Each objective's name and goal. Never empty: a single one is named "objective".
    pub objectives: Vec<(String, Goal)>,
    pub limits: Vec<Limit>,
}

impl Default for Criteria {
    fn default() -> Self {
        Self::single(Goal::default())
    }
}

impl Criteria {
    /// One objective, and no limits.
    pub fn single(goal: Goal) -> Self {
        Self { objectives: vec![("objective".to_owned(), goal)], limits: Vec::new() }
    }

    pub fn first_goal(&self) -> Goal {
        self.objectives[0].1
    }

    pub fn has_several_objectives(&self) -> bool {
        self.objectives.len() > 1
    }

    pub fn has_limits(&self) -> bool {
        !self.limits.is_empty()
    }

    pub fn objective_names(&self) -> impl Iterator<Item = &str> {
        self.objectives.iter().map(|(name, _)| name.as_str())
    }

    /// The metric, or the one of several objectives, that has this name. A limit cannot name a
    /// single objective, so a metric may be called "objective".
    pub fn value(&self, measurement: &Measurement, name: &str) -> Option<f64> {
        match self.objective_names().position(|objective| objective == name) {
            Some(index) if self.has_several_objectives() => {
                measurement.objectives().get(index).copied()
            }
            _ => measurement.metrics.get(name).copied(),
        }
    }

    /// How one evaluation stands against each limit.
    pub fn slacks(&self, point: &Point, measurement: &Measurement) -> impl Iterator<Item = Slack> {
        self.limits.iter().map(|limit| limit.slack(point, |name| self.value(measurement, name)))
    }

    /// Whether one evaluation succeeded and met every limit.
    pub fn is_feasible(&self, point: &Point, measurement: &Measurement) -> bool {
        measurement.objective().is_some() && self.slacks(point, measurement).all(Slack::is_met)
    }

    /// A metric that a limit needs and the evaluation did not give, and a sentence that says so.
    pub fn missing_metric(
        &self,
        point: &Point,
        measurement: &Measurement,
    ) -> Option<(&str, String)> {
        let mut judged = self.limits.iter().zip(self.slacks(point, measurement));
        let (limit, _) = judged.find(|(_, slack)| *slack == Slack::Unknown)?;
        let name = limit.results().find(|name| self.value(measurement, name).is_none())?;
        Some((
            name,
            format!("the metric `{name}` is missing, and the limit `{}` needs it", limit.text()),
        ))
    }
}
