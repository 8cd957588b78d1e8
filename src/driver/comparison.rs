//! Whether the answer is better than what the user had.

use serde_json::{Value as Json, json};

use super::{Answer, Parameters, Search};
use crate::optimizer::Baseline;
use crate::text::phrase::{count, significant, with_error};

/// The baseline, and how the answer stands against it.
pub struct Comparison {
    /// Of its first evaluation.
    pub id: u64,
    pub parameters: Parameters,
    /// The parameters that have no `default`, which make it *partial*.
    lacking: Vec<String>,
    /// `None` while no evaluation of it has succeeded.
    pub measured: Option<Answer>,
    is_pending: bool,
    gain: Option<Gain>,
}

/// By how much the answer is better than the baseline, whichever way the goal points.
#[derive(Clone, Copy)]
struct Gain {
    amount: f64,
    /// Zero between exact results; `None` if noise is possible and a side was evaluated once.
    standard_error: Option<f64>,
}

impl Search {
    pub(super) fn comparison(&self, answer: Option<&Answer>) -> Option<Comparison> {
        let Baseline { trial, estimate } = self.optimizer.baseline()?;
        let measured = estimate.map(|estimate| self.answer(estimate));
        let lacking = self.problem.space.lacking_defaults(&trial.point);
        Some(Comparison {
            id: trial.id,
            parameters: self.parameters(&trial.point),
            lacking: lacking.into_iter().map(str::to_owned).collect(),
            is_pending: self.optimizer.pending().iter().any(|other| other.point == trial.point),
            gain: answer.zip(measured.as_ref()).map(|(answer, own)| self.gain(answer, own)),
            measured,
        })
    }

    fn gain(&self, answer: &Answer, own: &Answer) -> Gain {
        let goal = self.problem.objective.goal;
        let standard_error = match (answer.standard_error, own.standard_error) {
            _ if answer.point == own.point => Some(0.0),
            (Some(a), Some(b)) => Some(a.hypot(b)),
            // A repeat that gave the same result is some evidence that the other side would too.
            (Some(0.0), None) | (None, Some(0.0)) => Some(0.0),
            _ => (self.optimizer.is_noisy() == Some(false)).then_some(0.0),
        };
        Gain { amount: goal.orient(own.objective) - goal.orient(answer.objective), standard_error }
    }
}

impl Comparison {
    /// An answer's keys, and the gain.
    pub fn json(&self) -> Json {
        let unmeasured = || json!({"parameters": self.parameters, "objective": null, "standard_error": null, "repeats": 0, "id": self.id});
        let mut object = self.measured.as_ref().map_or_else(unmeasured, |own| json!(own));
        object["partial"] = json!(!self.lacking.is_empty());
        object["gain"] = json!(self.gain.map(|gain| gain.amount));
        object["gain_error"] = json!(self.gain.and_then(|gain| gain.standard_error));
        object
    }

    /// A line on the baseline's own result, and one on the gain over it.
    pub fn sentences(&self) -> Vec<String> {
        let result = match &self.measured {
            Some(own) => format!(
                "{} (evaluated {})",
                with_error(own.objective, own.standard_error),
                count(own.repeats, "time")
            ),
            None if self.is_pending => "no result yet".to_owned(),
            None => format!("it failed, in evaluation {}", self.id),
        };
        let own = match self.lacking.as_slice() {
            [] => format!("Baseline, your defaults: {result}"),
            [name] => format!("Baseline, partial as `{name}` has no default: {result}"),
            names => {
                format!("Baseline, partial as {} parameters have no default: {result}", names.len())
            }
        };
        let gain = self.gain.zip(self.measured.as_ref());
        std::iter::once(own).chain(gain.map(|(gain, own)| gain.verdict(own.objective))).collect()
    }
}

impl Gain {
    fn verdict(self, baseline: f64) -> String {
        let Self { amount, standard_error } = self;
        let figure = with_error(amount, standard_error);
        let share = Some(100.0 * amount / baseline.abs()).filter(|share| share.is_finite());
        let share = share.map_or(String::new(), |share| format!(" ({}%)", significant(share, 3)));
        match standard_error {
            _ if amount <= 0.0 => "No gain: nothing has beaten the baseline".to_owned(),
            Some(error) if amount > 2.0 * error => {
                format!("Gain over the baseline: {figure}{share}")
            }
            Some(_) => format!(
                "No clear gain over the baseline: {figure} is within noise; `prosrs confirm` may settle it"
            ),
            None => format!(
                "Apparent gain over the baseline: {figure}{share}, which may be luck; `prosrs confirm` gives an error bar"
            ),
        }
    }
}
