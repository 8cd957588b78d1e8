//! An evaluated point with all that is known of it, by the user's names.

use indexmap::IndexMap;
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;

use super::{Parameters, Search};
use crate::optimizer::{Mean, Profile};
use crate::space::Point;
use crate::text::phrase::{count, with_error};

/// An evaluated point, and what is known of its true objective.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The point's active parameters.
    pub parameters: Parameters,
    /// The estimate of its true objective. Of several, it is the first: see [`Self::value`].
    pub objective: f64,
    /// Of `objective`; `None` when the point was evaluated once.
    pub standard_error: Option<f64>,
    /// How many successful evaluations the point has had.
    pub repeats: usize,
    /// How many of its evaluations have failed.
    pub failures: usize,
    /// On how many instances it has run, in a study that has any.
    pub instances: Option<usize>,
    /// Of its first evaluation.
    pub id: u64,
    #[doc(hidden)]
    pub point: Point,
    /// Empty unless there are several.
    #[doc(hidden)]
    pub objectives: IndexMap<String, Mean>,
    /// Empty unless there are limits or several objectives.
    #[doc(hidden)]
    pub metrics: IndexMap<String, Mean>,
    /// Each limit's text, and by how much it is met, unless it does not apply or cannot be judged.
    #[doc(hidden)]
    pub margins: Vec<(String, Option<Mean>)>,
    #[doc(hidden)]
    pub is_feasible: bool,
    pub(super) is_exact: bool,
    pub(super) had_cold_start: bool,
}

impl Answer {
    /// The estimate of the objective or the metric `name`, in a study with several objectives or
    /// with limits.
    pub fn value(&self, name: &str) -> Option<f64> {
        Some(self.mean(name)?.value)
    }

    /// The standard error of [`Self::value`]; `None` when the point was evaluated once.
    pub fn error_of(&self, name: &str) -> Option<f64> {
        self.mean(name)?.standard_error
    }

    fn mean(&self, name: &str) -> Option<&Mean> {
        self.objectives.get(name).or_else(|| self.metrics.get(name))
    }

    /// Whether it has failed more often than not. Over instances its objective allows for that.
    pub(super) fn is_unreliable(&self) -> bool {
        self.failures > self.repeats && self.instances.is_none()
    }

    /// Its repeats can belie a user who has declared the evaluator deterministic.
    pub(super) fn has_no_error(&self) -> bool {
        let errors = self.objectives.values().map(|mean| mean.standard_error);
        self.is_exact && errors.chain([self.standard_error]).flatten().all(|error| error == 0.0)
    }

    /// Such as "evaluated 6 times, of which 2 failed".
    pub(super) fn evaluated(&self) -> String {
        let times = count(self.repeats + self.failures, "time");
        let evaluated = match self.instances {
            None => format!("evaluated {times}"),
            Some(met) if met == self.repeats + self.failures => {
                format!("run on {}", count(met, "instance"))
            }
            Some(met) => format!("run {times} on {}", count(met, "instance")),
        };
        match self.failures {
            0 => evaluated,
            failures => format!("{evaluated}, of which {failures} failed"),
        }
    }

    /// Its successful evaluations, and any others, for a table.
    #[doc(hidden)]
    pub fn repeats_cell(&self) -> String {
        match self.failures {
            0 => self.repeats.to_string(),
            failures => format!("{} ({failures} more failed)", self.repeats),
        }
    }

    /// The objective with its error bar, or each of several after its name.
    #[doc(hidden)]
    pub fn figures(&self) -> String {
        let several = self.objectives.iter().map(|(name, mean)| format!("{name} {}", shown(*mean)));
        let several = Vec::from_iter(several).join(", ");
        if several.is_empty() { with_error(self.objective, self.standard_error) } else { several }
    }

    /// Each limit's text, and how the point stands against it.
    #[doc(hidden)]
    pub fn verdicts(&self) -> impl Iterator<Item = [String; 2]> {
        self.margins.iter().map(|(text, margin)| {
            let verdict = match *margin {
                None if self.is_feasible => "does not apply".to_owned(),
                None => "not judged".to_owned(),
                Some(_) if self.misses_only_as_a_whole() => {
                    "in doubt: its repeats meet the limits, but not its results as a whole"
                        .to_owned()
                }
                Some(margin) if (-f64::MIN_POSITIVE..0.0).contains(&margin.value) => {
                    "just missed".to_owned()
                }
                Some(margin) if margin.value < 0.0 => {
                    format!("missed by {}", shown(Mean { value: -margin.value, ..margin }))
                }
                Some(margin) if margin.value <= f64::MIN_POSITIVE => "just met".to_owned(),
                Some(margin) => format!("met by {}", shown(margin)),
            };
            [text.clone(), verdict]
        })
    }

    /// A margin leaves out the first result, and feasibility does not.
    fn misses_only_as_a_whole(&self) -> bool {
        !self.is_feasible && self.margins.iter().all(|(_, it)| it.is_some_and(|it| it.value >= 0.0))
    }

    /// Whether no limit that could be judged explains why it is infeasible.
    #[doc(hidden)]
    pub fn is_unjudged(&self) -> bool {
        self.margins.iter().any(|(_, margin)| margin.is_none())
            && self.margins.iter().all(|(_, margin)| margin.is_none_or(|it| it.value > 0.0))
    }

    /// The first limit that it meets by less than two standard errors.
    pub(super) fn doubtful_limit(&self) -> Option<&str> {
        let doubtful =
            self.margins.iter().find(|(_, margin)| margin.is_some_and(Mean::may_be_negative));
        doubtful.map(|(text, _)| text.as_str()).filter(|_| self.is_feasible)
    }
}

fn shown(mean: Mean) -> String {
    with_error(mean.value, mean.standard_error)
}

impl Serialize for Answer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        fn each(
            means: &IndexMap<String, Mean>,
            part: fn(&Mean) -> Option<f64>,
        ) -> IndexMap<&String, Option<f64>> {
            means.iter().map(|(name, mean)| (name, part(mean))).collect()
        }
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("parameters", &self.parameters)?;
        if self.objectives.is_empty() {
            map.serialize_entry("objective", &self.objective)?;
            map.serialize_entry("standard_error", &self.standard_error)?;
        } else {
            map.serialize_entry("objectives", &each(&self.objectives, |mean| Some(mean.value)))?;
            map.serialize_entry(
                "standard_errors",
                &each(&self.objectives, |mean| mean.standard_error),
            )?;
        }
        map.serialize_entry("repeats", &self.repeats)?;
        if self.failures > 0 {
            map.serialize_entry("failed_repeats", &self.failures)?;
        }
        if let Some(instances) = self.instances {
            map.serialize_entry("instances", &instances)?;
        }
        map.serialize_entry("id", &self.id)?;
        if !self.margins.is_empty() {
            let margins = self.margins.iter().map(|(text, margin)| {
                let (value, error) =
                    (margin.map(|it| it.value), margin.and_then(|it| it.standard_error));
                json!({"limit": text, "margin": value, "standard_error": error})
            });
            map.serialize_entry("feasible", &self.is_feasible)?;
            map.serialize_entry("metrics", &each(&self.metrics, |mean| Some(mean.value)))?;
            map.serialize_entry("metric_errors", &each(&self.metrics, |mean| mean.standard_error))?;
            map.serialize_entry("margins", &Vec::from_iter(margins))?;
        }
        map.end()
    }
}

impl Search {
    pub(super) fn answer(&self, profile: Profile) -> Answer {
        let Profile { point, objectives, metrics, margins, .. } = profile;
        let criteria = &self.problem.objective.criteria;
        let has_several = criteria.has_several_objectives();
        let first = objectives[0];
        let objectives = criteria.objective_names().map(str::to_owned).zip(objectives);
        Answer {
            parameters: self.parameters(&point),
            objective: first.value,
            standard_error: first.standard_error,
            repeats: profile.repeats,
            failures: profile.failures,
            instances: profile.instances,
            id: profile.id,
            point,
            objectives: if has_several { objectives.collect() } else { IndexMap::new() },
            metrics: if has_several || criteria.has_limits() {
                metrics.into_iter().collect()
            } else {
                IndexMap::new()
            },
            margins: criteria.limits.iter().map(|it| it.text().to_owned()).zip(margins).collect(),
            is_feasible: profile.is_feasible,
            is_exact: profile.is_exact,
            had_cold_start: profile.had_cold_start,
        }
    }

    /// The single best result, with its objective alone.
    pub(super) fn best_observation(&self) -> Option<Answer> {
        let best = self.optimizer.best_observation()?;
        Some(self.answer(Profile {
            id: best.trial.id,
            point: best.trial.point.clone(),
            repeats: 1,
            failures: 0,
            instances: None,
            is_exact: false,
            had_cold_start: false,
            objectives: vec![Mean { value: best.measurement.objective()?, standard_error: None }],
            metrics: Default::default(),
            margins: Vec::new(),
            is_feasible: true,
        }))
    }
}
