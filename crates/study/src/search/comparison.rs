//! Whether the answer is better than what the user had.

use serde_json::{Value as Json, json};

use super::{Answer, Parameters, Search};
use crate::measurement::Status;
use crate::optimizer::Difference;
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
    /// The id of its latest failure.
    failure: Option<u64>,
    is_pending: bool,
    is_the_answer: bool,
    /// The defaults have been edited since it was chosen.
    is_outdated: bool,
    /// The user has withdrawn its first result.
    is_discarded: bool,
    /// With one objective, once both sides have a result.
    gain: Option<Difference>,
    /// With several, the ids of the points of the front that beat it.
    beaten_by: Option<Vec<u64>>,
}

impl Search {
    pub(super) fn comparison(
        &self,
        answer: Option<&Answer>,
        front: &[Answer],
    ) -> Option<Comparison> {
        let trial = self.optimizer.baseline()?;
        let measured = self.baseline();
        let (several, one) = match measured.as_ref() {
            Some(own) if own.objectives.is_empty() => (None, answer.filter(|it| it.is_feasible)),
            own => (own, None),
        };
        let space = &self.problem.space;
        let is_edited = |index| {
            space.default_of(index).zip(trial.point.get(index)).is_some_and(|(now, was)| now != was)
        };
        let lacking = space.lacking_defaults(&trial.point);
        Some(Comparison {
            id: trial.id,
            parameters: self.parameters(&trial.point),
            lacking: lacking.into_iter().map(str::to_owned).collect(),
            is_pending: self.optimizer.pending().iter().any(|other| other.point == trial.point),
            failure: (self.optimizer.history().iter().rev())
                .find(|it| it.trial.point == trial.point && it.measurement.is_failure())
                .map(|it| it.trial.id),
            is_the_answer: answer.is_some_and(|answer| answer.point == trial.point),
            is_outdated: !space.has_defaults() || (0..space.parameters().len()).any(is_edited),
            is_discarded: self.optimizer.history().iter().any(|result| {
                result.trial.id == trial.id && result.measurement.status() == Status::Discarded
            }),
            beaten_by: several
                .map(|own| front.iter().filter(|it| self.beats(it, own)).map(|it| it.id).collect()),
            gain: one.and_then(|answer| self.optimizer.compare(&answer.point, &trial.point).pop()),
            measured,
        })
    }

    /// Whether `point` is no worse in any objective, and significantly better in one.
    fn beats(&self, point: &Answer, own: &Answer) -> bool {
        let leads = self.optimizer.compare(&point.point, &own.point);
        leads.iter().all(|lead| lead.amount >= 0.0)
            && leads.iter().any(|lead| lead.is_significant())
    }
}

impl Comparison {
    /// An answer's keys, and the gain.
    pub fn json(&self) -> Json {
        let unmeasured = || json!({"parameters": self.parameters, "objective": null, "standard_error": null, "repeats": 0, "id": self.id});
        let mut object = self.measured.as_ref().map_or_else(unmeasured, |own| json!(own));
        object["partial"] = json!(!self.lacking.is_empty());
        object["gain"] = json!(self.gain.map(|gain| gain.amount));
        object["gain_error"] = json!(self.gain.and_then(Difference::confirmed_error));
        if let Some(ids) = &self.beaten_by {
            object["beaten_by"] = json!(ids);
        }
        object
    }

    /// A line on the baseline's own result, and one on the gain over it.
    pub fn sentences(&self) -> Vec<String> {
        let result = match &self.measured {
            Some(own) if own.had_cold_start => format!(
                "{} ({}; the first result stands apart, as after a cold start, and is left out)",
                own.figures(),
                own.evaluated()
            ),
            Some(own) => format!("{} ({})", own.figures(), own.evaluated()),
            None if self.is_pending => "no result yet".to_owned(),
            None if self.is_discarded => {
                format!("its result, evaluation {}, was discarded", self.id)
            }
            None => format!("it failed, in evaluation {}", self.failure.unwrap_or(self.id)),
        };
        let own = match self.lacking.as_slice() {
            _ if self.is_outdated => {
                format!("Baseline, the defaults that the run began with: {result}")
            }
            [] => format!("Baseline, your defaults: {result}"),
            [name] => format!("Baseline, partial as `{name}` has no default: {result}"),
            names => {
                format!("Baseline, partial as {} parameters have no default: {result}", names.len())
            }
        };
        std::iter::once(own).chain(self.verdict()).collect()
    }

    fn verdict(&self) -> Option<String> {
        let own = self.measured.as_ref()?;
        Some(match (self.gain, self.beaten_by.as_deref()) {
            (Some(gain), _) if own.is_unreliable() && !self.is_the_answer => format!(
                "The baseline fails more often than not; where it succeeds, the answer {}",
                price_verdict(gain)
            ),
            (Some(gain), _) if own.is_feasible => gain_verdict(gain, own.objective),
            (Some(gain), _) => format!(
                "The baseline breaks a limit; the answer meets them, and {}",
                price_verdict(gain)
            ),
            _ if !own.is_feasible => "The baseline breaks a limit".to_owned(),
            (None, Some([])) => "No gain: no point clearly beats the baseline without being worse in another objective".to_owned(),
            (None, ids) => format!("The baseline is beaten in one objective, at no cost in another, by {} of the front", count(ids?.len(), "point")),
        })
    }
}

/// How the answer's objective stands against that of a baseline that is not feasible.
fn price_verdict(gain: Difference) -> String {
    let size = with_error(gain.amount.abs(), gain.confirmed_error());
    let direction = if gain.amount < 0.0 { "worse" } else { "better" };
    if !gain.is_confirmed {
        format!("appears {direction} by {size}")
    } else if gain.is_significant() || gain.reversed().is_significant() {
        format!("is {direction} by {size}")
    } else {
        "is neither clearly better nor worse".to_owned()
    }
}

fn gain_verdict(gain: Difference, baseline: f64) -> String {
    let figure = with_error(gain.amount, gain.confirmed_error());
    let share = Some(100.0 * gain.amount / baseline.abs()).filter(|share| share.is_finite());
    let share = share.map_or(String::new(), |share| format!(" ({}%)", significant(share, 3)));
    if gain.amount <= 0.0 {
        "No gain: nothing has beaten the baseline".to_owned()
    } else if !gain.is_confirmed {
        format!(
            "Apparent gain over the baseline: {figure}{share}, which may be luck; `prosrs confirm` gives an error bar"
        )
    } else if gain.is_significant() {
        format!("Gain over the baseline: {figure}{share}")
    } else {
        format!(
            "No clear gain over the baseline: {figure} is within noise; `prosrs confirm` may settle it"
        )
    }
}
