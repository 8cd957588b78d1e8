//! What one evaluation gave. The evaluator makes it, the log stores it and the optimizer reads it.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::stopping::{Curve, TrialCurve, TrialState};

/// Further numbers from an evaluation, by the names that the problem file gives them.
pub type Metrics = BTreeMap<String, f64>;

#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    status: Status,
    /// In the user's units and sign, and all finite. Empty unless the evaluation succeeded.
    objectives: Vec<f64>,
    /// A metric that the evaluation did not give is absent.
    pub metrics: Metrics,
    pub cost: Cost,
    /// With early stopping: the last finite value of its learning curve, and what is known of that.
    pub last_value: Option<f64>,
    pub curve: Option<Arc<Curve>>,
    /// It failed because its point could not be prepared, and so never reached an instance.
    pub is_unprepared: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Ok,
    Failed,
    Timeout,
    /// It was ended early, because its curve was poor. That is no failure.
    Stopped,
    /// The user has withdrawn the result.
    Discarded,
}

/// What an evaluation used up, whether or not it gave a result.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cost {
    /// The wall time of all its attempts; `None` if prosrs did not run it.
    pub seconds: Option<f64>,
    /// What it counts as towards `max_steps`; `None` without early stopping.
    pub steps: Option<u32>,
}

impl Measurement {
    /// A success, or a failure if `objective` is NaN or infinite. Those stop here, so no other
    /// code has to allow for them.
    pub fn of(objective: f64) -> Self {
        Self::of_all(vec![objective])
    }

    /// The same for any number of objectives.
    pub fn of_all(objectives: Vec<f64>) -> Self {
        let is_finite = objectives.iter().all(|objective| objective.is_finite());
        if is_finite { Self::new(Status::Ok, objectives) } else { Self::failed() }
    }

    pub fn failed() -> Self {
        Self::new(Status::Failed, Vec::new())
    }

    pub fn timed_out() -> Self {
        Self::new(Status::Timeout, Vec::new())
    }

    pub fn stopped() -> Self {
        Self::new(Status::Stopped, Vec::new())
    }

    fn new(status: Status, objectives: Vec<f64>) -> Self {
        Self {
            status,
            objectives,
            metrics: Metrics::new(),
            cost: Cost::default(),
            last_value: None,
            curve: None,
            is_unprepared: false,
        }
    }

    pub fn with_metrics(self, metrics: Metrics) -> Self {
        Self { metrics, ..self }
    }

    pub fn with_cost(self, cost: Cost) -> Self {
        Self { cost, ..self }
    }

    /// With the status and the objectives of `other`. One that is discarded stays so.
    pub fn with_result_of(self, other: Self) -> Self {
        let status = if self.status == Status::Discarded { self.status } else { other.status };
        Self { status, objectives: other.objectives, ..self }
    }

    /// The same numbers, which no longer count.
    pub fn discarded(self) -> Self {
        Self { status: Status::Discarded, ..self }
    }

    pub fn is_failure(&self) -> bool {
        matches!(self.status, Status::Failed | Status::Timeout)
    }

    /// What early stopping can learn from it.
    pub fn trial_curve(&self) -> Option<TrialCurve<'_>> {
        let curve = self.curve.as_deref()?;
        let config = curve.config();
        let state = match self.status {
            Status::Stopped => TrialState::Stopped,
            _ => TrialState::Finished(config.loss(self.objective_at(config.objective)?)),
        };
        Some(TrialCurve { curve, state })
    }

    pub fn status(&self) -> Status {
        self.status
    }

    /// The first objective; `None` unless the status is [`Status::Ok`].
    pub fn objective(&self) -> Option<f64> {
        self.objective_at(0)
    }

    /// The objective at `index`; `None` unless the status is [`Status::Ok`].
    pub fn objective_at(&self, index: usize) -> Option<f64> {
        match self.status {
            Status::Ok => self.objectives.get(index).copied(),
            _ => None,
        }
    }

    /// In the order of the problem file. A result that was discarded still has them.
    pub fn objectives(&self) -> &[f64] {
        &self.objectives
    }
}

impl Status {
    /// As the log's `status` column spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Failed => "failed",
            Self::Timeout => "timeout",
            Self::Stopped => "stopped",
            Self::Discarded => "discarded",
        }
    }
}
