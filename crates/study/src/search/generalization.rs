//! Whether the answer holds up on the test instances.

use serde::{Serialize, Serializer};

use super::{Answer, Search};
use crate::optimizer::{Difference, TestResult};
use crate::text::phrase::{count, with_error};

/// How the answer did on the test instances. Of several objectives, the figures are of the first,
/// and `objectives` has those of each.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestSummary {
    /// Its aggregate over them; `None` if it failed on all.
    pub objective: Option<f64>,
    /// Of `objective`, with the test instances taken as a sample; `None` with only one.
    pub standard_error: Option<f64>,
    /// On how many of them it failed.
    pub failed: usize,
    /// How it compares with the defaults; `None` without a baseline.
    #[serde(flatten)]
    pub against_baseline: Option<TestGain>,
    /// By name; empty unless there are several.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_map")]
    pub objectives: Vec<(String, TestSummary)>,
    #[serde(skip)]
    instances: usize,
    #[serde(skip)]
    counts_failures: bool,
}

/// The answer against the baseline on the test instances.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestGain {
    /// The baseline's aggregate over them; `None` if it failed on all.
    pub baseline: Option<f64>,
    /// By how much the answer is better, on the instances where the baseline has a result;
    /// `None` if the answer has none on one of those.
    pub gain: Option<f64>,
    /// The standard error of `gain`, from the differences on each instance.
    pub gain_error: Option<f64>,
    #[serde(skip)]
    difference: Option<Difference>,
    #[serde(skip)]
    failed: usize,
}

impl Search {
    /// `None` until `answer` and the baseline have met every test instance.
    pub fn test_summary(&self, answer: &Answer) -> Option<TestSummary> {
        let criteria = &self.problem.objective.criteria;
        let several = criteria.objective_names().filter(|_| criteria.has_several_objectives());
        let of_each = |(index, name): (usize, &str)| {
            Some((name.to_owned(), self.test_summary_of(answer, index)?))
        };
        let objectives = several.enumerate().map(of_each).collect::<Option<_>>()?;
        Some(TestSummary { objectives, ..self.test_summary_of(answer, 0)? })
    }

    fn test_summary_of(&self, answer: &Answer, index: usize) -> Option<TestSummary> {
        let spec = self.problem.instances.as_ref()?;
        let TestResult { objectives, failures } = self.optimizer.test_result(&answer.point)?;
        let against_baseline = match self.baseline() {
            Some(baseline) => {
                let result = self.optimizer.test_result(&baseline.point)?;
                let difference = self.optimizer.test_gain(&answer.point, &baseline.point, index);
                Some(TestGain {
                    baseline: result.objectives[index].map(|mean| mean.value),
                    gain: difference.map(|difference| difference.amount),
                    gain_error: difference.and_then(Difference::confirmed_error),
                    difference,
                    failed: result.failures,
                })
            }
            None => None,
        };
        Some(TestSummary {
            objective: objectives[index].map(|mean| mean.value),
            standard_error: objectives[index].and_then(|mean| mean.standard_error),
            failed: failures,
            against_baseline,
            objectives: Vec::new(),
            instances: spec.names.test.len(),
            counts_failures: spec.failure_value.is_some_and(|(objective, _)| objective == index),
        })
    }
}

impl TestSummary {
    /// A line on the answer's own result, and one on the gain over the baseline.
    #[doc(hidden)]
    pub fn sentences(&self) -> Vec<String> {
        if self.objectives.is_empty() {
            return self.own_sentences();
        }
        let named = |(name, summary): &(String, Self)| {
            Vec::from_iter(summary.own_sentences().into_iter().map(|it| format!("`{name}`: {it}")))
        };
        self.objectives.iter().flat_map(named).collect()
    }

    fn own_sentences(&self) -> Vec<String> {
        let figure = |value: Option<f64>, error, failed: usize| {
            let fate = if self.counts_failures { "counted as failure_value" } else { "left out" };
            match (value, failed) {
                (None, _) => "it failed on all of them".to_owned(),
                (Some(value), 0) => with_error(value, error),
                (Some(value), _) => {
                    format!("{} ({failed} failed, {fate})", with_error(value, error))
                }
            }
        };
        let instances = count(self.instances, "test instance");
        let own = figure(self.objective, self.standard_error, self.failed);
        let mut sentences = vec![format!("The answer on {instances}: {own}")];
        if let Some(TestGain { baseline, difference, failed, .. }) = self.against_baseline {
            sentences.push(format!("The baseline on them: {}", figure(baseline, None, failed)));
            let fails = "The answer does not generalize: it fails where the baseline works";
            sentences.extend(difference.map(verdict).or(baseline.map(|_| fails.to_owned())));
        }
        sentences
    }
}

fn as_map<S: Serializer>(pairs: &[(String, TestSummary)], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(pairs.iter().map(|(name, summary)| (name, summary)))
}

fn verdict(gain: Difference) -> String {
    let figure = with_error(gain.amount, gain.confirmed_error());
    if !gain.is_confirmed {
        format!("Gain on the test instances: {figure}, which one instance cannot show to hold")
    } else if gain.is_significant() {
        format!("Gain on the test instances: {figure}")
    } else if gain.reversed().is_significant() {
        let loss = with_error(-gain.amount, gain.confirmed_error());
        format!("The answer does not generalize: there it is worse than the baseline by {loss}")
    } else {
        format!("No clear gain on the test instances: {figure}")
    }
}
