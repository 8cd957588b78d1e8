//! Instances that are described in code.

use serde::Serialize;

use crate::optimizer::Aggregate;

/// The inputs that each point is judged on, such as problem files, folds or fixed seeds.
#[derive(Clone, Debug, Serialize)]
#[must_use]
pub struct Instances {
    #[serde(flatten)]
    set: Set,
    aggregate: Option<Aggregate>,
    failure_value: Option<f64>,
    test: Option<Set>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
enum Set {
    Names(Vec<String>),
    Count(u32),
}

impl Instances {
    /// Any texts.
    pub fn names(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::of(Set::Names(names.into_iter().map(Into::into).collect()))
    }

    /// The names `"0"`, `"1"`, `"2"` and so on.
    pub fn count(count: u32) -> Self {
        Self::of(Set::Count(count))
    }

    /// How a point's results on all the instances make its objective. The default is their mean.
    pub fn aggregate(self, aggregate: Aggregate) -> Self {
        Self { aggregate: Some(aggregate), ..self }
    }

    /// What a failure counts as. Without it, a point that fails where another has succeeded cannot be
    /// the answer.
    pub fn failure_value(self, value: f64) -> Self {
        Self { failure_value: Some(value), ..self }
    }

    /// Further instances, on which the answer and the baseline are handed out once the search ends.
    pub fn test(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { test: Some(Self::names(names).set), ..self }
    }

    fn of(set: Set) -> Self {
        Self { set, aggregate: None, failure_value: None, test: None }
    }
}
