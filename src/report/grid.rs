//! The results of a run over instances, by instance and point. They are of the first objective.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::label;
use crate::numeric::stats;
use crate::optimizer::{Instances, Phase};
use crate::search::Search;
use crate::space::Point;
use crate::store::Row;
use crate::text::duration;
use crate::text::phrase::rounded;

pub struct Grid<'a> {
    /// Each instance that has been met, the training instances first.
    pub columns: Vec<Column<'a>>,
    /// How many training instances each point has met.
    met: IndexMap<&'a Point, usize>,
}

pub struct Column<'a> {
    pub name: String,
    pub is_test: bool,
    pub cells: IndexMap<&'a Point, Cell>,
}

/// What the evaluations of one point on one instance come to.
#[derive(Clone, Copy, PartialEq)]
pub enum Cell {
    Mean(f64),
    /// It was ended for being slow, after these seconds.
    Cut(f64),
    /// With the name of its status.
    Failed(&'static str),
}

impl<'a> Grid<'a> {
    /// `None` without instances.
    pub fn new(search: &Search, rows: &[&'a Row]) -> Option<Self> {
        let problem = search.problem();
        let settings = problem.instances.as_ref()?.settings(problem.evaluator.as_ref());
        let excused = super::excused(search);
        let mut sorted: BTreeMap<_, IndexMap<&Point, Vec<&Row>>> = BTreeMap::new();
        for &row in rows {
            let trial = &row.trial;
            if let Some((index, name)) = trial.block.instance.zip(problem.instance_of(trial))
                && !row.measurement.is_unprepared
                && !excused.contains(&trial.id)
            {
                let column = sorted.entry((trial.phase == Phase::Test, index, name)).or_default();
                column.entry(&trial.point).or_default().push(row);
            }
        }
        let columns = Vec::from_iter(sorted.into_iter().map(|((is_test, _, name), points)| {
            let cells = points.into_iter().map(|(point, rows)| (point, Cell::of(&rows, &settings)));
            Column { name: label(name), is_test, cells: cells.collect() }
        }));
        let mut met = IndexMap::new();
        for &point in columns.iter().filter(|it| !it.is_test).flat_map(|it| it.cells.keys()) {
            *met.entry(point).or_default() += 1;
        }
        Some(Self { columns, met })
    }

    /// Those that have met a training instance.
    pub fn points(&self) -> impl ExactSizeIterator<Item = &'a Point> {
        self.met.keys().copied()
    }

    pub fn instances_met(&self, point: &Point) -> usize {
        self.met.get(point).copied().unwrap_or(0)
    }
}

impl Column<'_> {
    /// Without the folders, which instances tend to share.
    pub fn short_name(&self) -> &str {
        self.name.rsplit('/').find(|part| !part.is_empty()).unwrap_or(&self.name)
    }
}

impl Cell {
    fn of(rows: &[&Row], settings: &Instances) -> Self {
        let results = || rows.iter().map(|row| &row.measurement);
        let values = Vec::from_iter(results().filter_map(|it| it.objective()));
        match results().find(|it| it.is_failure() && !settings.was_cut_short(it)) {
            Some(failure) => Self::Failed(failure.status().name()),
            None if values.is_empty() => {
                Self::Cut(results().filter_map(|it| it.cost.seconds).fold(0.0, f64::max))
            }
            None => Self::Mean(stats::mean(&values)),
        }
    }

    pub fn value(self) -> Option<f64> {
        if let Self::Mean(value) = self { Some(value) } else { None }
    }

    pub fn describe(self) -> String {
        match self {
            Self::Mean(value) => rounded(value),
            Self::Cut(seconds) => format!("cut after {}", duration::display(seconds)),
            Self::Failed(status) => status.to_owned(),
        }
    }
}
