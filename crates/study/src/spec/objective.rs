//! Checks `[objective]`: the goal, and where each number is read.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{Noisy, ObjectiveTable, ReadingTable};
use super::invalid::Invalid;
use super::placeholders::{self, Scope};
use crate::measurement::{Measurement, Metrics};
use crate::optimizer::{Aggregate, Criteria, Goal, Noise};
use crate::readout::{Found, Pattern, Pick, Reader, Reply, Resource, Units, ValueRegex};
use crate::space::{Point, Space};
use crate::template::{Template, is_name};

#[derive(Clone, Debug)]
pub struct Objective {
    pub criteria: Criteria,
    /// Where each objective of `criteria` is read.
    pub readings: Vec<Quantity>,
    pub metrics: IndexMap<String, Quantity>,
    pub noise: Noise,
    /// `None` without instances.
    pub aggregate: Option<Aggregate>,
}

impl Default for Objective {
    fn default() -> Self {
        Self {
            criteria: Criteria::default(),
            readings: vec![Quantity::default()],
            metrics: IndexMap::new(),
            noise: Noise::default(),
            aggregate: None,
        }
    }
}

/// A result lacks a metric that a limit needs.
pub struct MissingMetric {
    pub name: String,
    /// A sentence that says so.
    pub fault: String,
}

/// A number to read from each evaluation.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantity {
    pub reader: Reader,
    pub source: Source,
}

impl Quantity {
    pub fn file(&self) -> Option<&Template> {
        if let Source::File(path) = &self.source { Some(path) } else { None }
    }

    pub fn is_measured(&self) -> bool {
        matches!(self.source, Source::Measured(_))
    }

    /// Whether its own `pick` takes something other than the last match.
    pub(super) fn picks(&self) -> bool {
        matches!(self.reader.pick, Pick::Min | Pick::Max | Pick::Mean)
    }

    /// Has it read from the epoch that `objective` picks, so that the two describe one model. With
    /// the objective's own pattern it stays the last match, since it would only repeat the objective.
    pub(super) fn follow(&mut self, objective: &Self) {
        let is_same =
            self.reader.pattern == objective.reader.pattern && self.source == objective.source;
        if objective.picks() && !self.is_measured() && !is_same {
            self.reader.pick = Pick::SameEpoch;
        }
    }
}

impl Default for Quantity {
    fn default() -> Self {
        Self { reader: Pattern::LastNumber.into(), source: Source::Stream(Stream::Stdout) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Stream(Stream),
    File(Template),
    /// By prosrs. The reader then serves only for a figure that is given to `prosrs tell`.
    Measured(Resource),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Stream {
    Stdout,
    Stderr,
}

impl Stream {
    pub const BOTH: [Self; 2] = [Self::Stdout, Self::Stderr];

    pub fn name(self) -> &'static str {
        match self {
            Self::Stdout => "stdout",
            Self::Stderr => "stderr",
        }
    }
}

impl Objective {
    /// `picking` is the one of several objectives whose `pick` chooses the epoch.
    pub(super) fn validate(
        table: ObjectiveTable,
        picking: Option<&Quantity>,
        space: &Space,
    ) -> Result<Self, Invalid> {
        let result = quantity(&["objective"], table.reading(), Quantity::default(), space)?;
        let ObjectiveTable { goal, noisy, metrics, .. } = table;
        let metrics = metrics.into_iter().map(|(name, table)| {
            let path = ["objective", "metrics", &name];
            if !is_name(&name) {
                return Err(Invalid::new(&path, format!("`{name}` cannot name a metric"))
                    .remedy("start with a letter, and use letters, digits, `_`, `-` and `.`"));
            }
            let default = Quantity {
                reader: Pattern::Key(name.clone()).into(),
                source: match &result.source {
                    Source::Measured(_) => Source::Stream(Stream::Stdout),
                    read => read.clone(),
                },
            };
            let has_pick = table.pick.is_some();
            let mut metric = quantity(&path, table, default, space)?;
            if !has_pick {
                metric.follow(picking.unwrap_or(&result));
            }
            Ok((name, metric))
        });
        let metrics = metrics.collect::<Result<_, _>>()?;
        let noise = match noisy {
            Some(Noisy::Known(true)) => Noise::Noisy,
            Some(Noisy::Known(false)) => Noise::Deterministic,
            Some(Noisy::Unknown(_)) | None => Noise::Auto,
        };
        let criteria = Criteria::single(goal.unwrap_or_default());
        Ok(Self { criteria, readings: vec![result], metrics, noise, aggregate: None })
    }

    /// Each objective, by the key that it has in a reply.
    pub fn results(&self) -> impl Iterator<Item = (&str, &Quantity)> {
        self.criteria.objective_names().zip(&self.readings)
    }

    /// The objectives, given what was read for each in turn, or why one of them is no number.
    pub fn numbers_in(&self, found: Vec<Found>) -> Result<Vec<f64>, String> {
        let number = |(name, found): (&str, Found)| match found.number {
            Err(fault) if self.criteria.has_several_objectives() => {
                Err(format!("`{name}`: {fault}"))
            }
            number => number,
        };
        let numbers = self.criteria.objective_names().zip(found).map(number);
        let numbers: Vec<f64> = numbers.collect::<Result<_, _>>()?;
        self.fault_in(&numbers).map_or(Ok(numbers), Err)
    }

    /// The measurement that a number for each objective and these metrics make at `point`. Every
    /// result passes through here, whoever gives it.
    ///
    /// An objective that is not finite makes a failure, and a metric that is not finite is left out.
    pub fn measurement(
        &self,
        point: &Point,
        objectives: Vec<f64>,
        mut metrics: Metrics,
    ) -> Result<Measurement, MissingMetric> {
        metrics.retain(|_, value| value.is_finite());
        let measurement = Measurement::of_all(objectives).with_metrics(metrics);
        match self.criteria.missing_metric(point, &measurement) {
            Some((name, fault)) if !measurement.is_failure() => {
                Err(MissingMetric { name: name.to_owned(), fault })
            }
            _ => Ok(measurement),
        }
    }

    /// The metrics that were found, given what was read for each in turn.
    pub fn metrics_in(&self, found: &[Option<Found>]) -> Metrics {
        let number = |(name, found): (&String, &Option<Found>)| {
            Some((name.clone(), found.as_ref()?.number.clone().ok()?))
        };
        self.metrics.keys().zip(found).filter_map(number).collect()
    }

    /// Each objective, then each metric.
    pub fn quantities(&self) -> impl Iterator<Item = &Quantity> {
        self.results().map(|(_, result)| result).chain(self.metrics.values())
    }

    /// What messages call each of the [`Self::quantities`].
    pub fn labels(&self) -> impl Iterator<Item = String> {
        let objectives = self.criteria.objective_names().map(|name| {
            match self.criteria.has_several_objectives() {
                true => format!("objective `{name}`"),
                false => "the objective".to_owned(),
            }
        });
        objectives.chain(self.metrics.keys().map(|name| format!("metric `{name}`")))
    }

    /// The index of the objective whose `pick` chooses the epoch for the quantities without one.
    pub fn picking(&self) -> Option<usize> {
        self.readings.iter().position(Quantity::picks)
    }

    /// Whether a number is read under this key of a reply.
    pub fn has_metric_key(&self, key: &str) -> bool {
        let has_key = |metric: &Quantity| match &metric.reader.pattern {
            Pattern::Key(path) => path == key || path.split('.').next() == Some(key),
            _ => false,
        };
        self.metrics.contains_key(key) || self.metrics.values().any(has_key)
    }

    /// Reads a worker's reply, or a line for `prosrs tell`.
    pub fn reply(&self, text: &[u8]) -> Option<Reply> {
        let objectives = Vec::from_iter(self.results().map(|(name, it)| (name, it.reader.units)));
        Reply::read(text, &objectives, |key| self.has_metric_key(key))
    }

    /// The files that results are read from.
    pub fn files(&self) -> impl Iterator<Item = &Template> {
        self.quantities().filter_map(Quantity::file)
    }

    pub fn measures(&self, resource: Resource) -> bool {
        self.quantities().any(|quantity| quantity.source == Source::Measured(resource))
    }

    pub fn measures_anything(&self) -> bool {
        Resource::ALL.into_iter().any(|resource| self.measures(resource))
    }

    /// Whether prosrs measures every objective, so that the evaluator need give none.
    pub fn is_measured(&self) -> bool {
        self.results().all(|(_, result)| result.is_measured())
    }

    /// The index of the objective that is `resource`, measured by prosrs and minimized.
    pub fn minimizing(&self, resource: Resource) -> Option<usize> {
        self.criteria.objectives.iter().zip(&self.readings).position(|((_, goal), reading)| {
            *goal == Goal::Minimize && reading.source == Source::Measured(resource)
        })
    }

    pub fn minimizes(&self, resource: Resource) -> bool {
        self.minimizing(resource).is_some()
    }

    /// The index of the first objective that is a time, measured or read, and is minimized.
    pub fn minimized_time(&self) -> Option<usize> {
        self.criteria.objectives.iter().zip(&self.readings).position(|((_, goal), reading)| {
            *goal == Goal::Minimize && reading.reader.units == Some(Units::Time)
        })
    }

    /// Why finite `objectives` are still a failure, if they are.
    pub fn fault_in(&self, objectives: &[f64]) -> Option<String> {
        let aggregate = self.aggregate?;
        let value = objectives.iter().find(|it| it.is_finite() && !aggregate.accepts(**it))?;
        Some(format!("the result is {value}, and a geometric mean needs results above 0"))
    }

    /// Whether time is minimized, so that a timeout is a bad result and not a fault.
    pub fn takes_timeouts_for_slowness(&self) -> bool {
        self.minimizes(Resource::WallTime) || self.minimizes(Resource::CpuTime)
    }
}

impl ObjectiveTable {
    pub(super) fn reading(&self) -> ReadingTable {
        let (regex, key, file) = (self.regex.clone(), self.key.clone(), self.file.clone());
        let Self { stream, pick, units, source, .. } = *self;
        ReadingTable { regex, key, file, stream, pick, units, source }
    }

    /// A key that is given and describes one objective, as all but `noisy` and `metrics` do.
    pub(super) fn first_key_of_its_own(&self) -> Option<&'static str> {
        let given = [
            ("goal", self.goal.is_some()),
            ("regex", self.regex.is_some()),
            ("key", self.key.is_some()),
            ("file", self.file.is_some()),
            ("stream", self.stream.is_some()),
            ("pick", self.pick.is_some()),
            ("units", self.units.is_some()),
            ("source", self.source.is_some()),
        ];
        given.into_iter().find(|&(_, is_given)| is_given).map(|(key, _)| key)
    }
}

pub(super) fn quantity(
    path: &[&str],
    table: ReadingTable,
    default: Quantity,
    space: &Space,
) -> Result<Quantity, Invalid> {
    let at = |key| [path, &[key]].concat();
    let both = |a, b| {
        Invalid::new(&at(b), format!("`{a}` and `{b}` are both given")).remedy("keep one of them")
    };
    if let Some(resource) = table.source {
        let reading_keys = [
            ("regex", table.regex.is_some()),
            ("key", table.key.is_some()),
            ("file", table.file.is_some()),
            ("stream", table.stream.is_some()),
            ("pick", table.pick.is_some()),
            ("units", table.units.is_some()),
        ];
        if let Some((key, _)) = reading_keys.into_iter().find(|&(_, is_given)| is_given) {
            return Err(both("source", key));
        }
        let reader = Reader { units: Some(resource.units()), ..default.reader };
        return Ok(Quantity { reader, source: Source::Measured(resource) });
    }
    let pattern = match (table.regex, table.key) {
        (Some(_), Some(_)) => return Err(both("regex", "key")),
        (Some(regex), None) => {
            let regex = ValueRegex::new(&regex).map_err(|fault| {
                Invalid::new(&at("regex"), fault)
                    .remedy(r"put the number in a group, as in regex = 'loss=(\S+)'")
            })?;
            Pattern::Regex(regex.preferring(path[path.len() - 1]))
        }
        (None, Some(key)) => Pattern::Key(key),
        (None, None) => default.reader.pattern,
    };
    let source = match (table.file, table.stream) {
        (Some(_), Some(_)) => return Err(both("file", "stream")),
        (Some(file), None) => {
            Source::File(placeholders::at(&at("file"), &file, space, Scope::Text)?)
        }
        (None, Some(stream)) => Source::Stream(stream),
        (None, None) => default.source,
    };
    let reader = Reader { pattern, pick: table.pick.unwrap_or_default(), units: table.units };
    Ok(Quantity { reader, source })
}
