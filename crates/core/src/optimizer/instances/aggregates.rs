//! The history that the search sees over instances: one result for each point, with its error.

use std::collections::{BTreeMap, BTreeSet};

use super::table::{Cell, Layout, Table};
use super::{Aggregate, Instances};
use crate::measurement::{Cost, Measurement};
use crate::numeric::stats;
use crate::optimizer::budget::Progress;
use crate::optimizer::context::Context;
use crate::optimizer::history::{Fitted, History, KnownPoint, Outcome, Run, Summary};
use crate::optimizer::models::OVERHEAD;
use crate::optimizer::replication::racing;
use crate::optimizer::{Budget, Noise, Observation, RawTrial, Settings};
use crate::space::{Limit, Point, Slack};

pub struct Aggregates {
    pub history: History,
    /// The instances that are in use, in ascending order.
    pub columns: Vec<u32>,
    /// For each, how far points differ on it, as a multiple of the mean of that.
    pub scales: Vec<f64>,
    /// The first trials of the new points that await their first result.
    pending: Vec<RawTrial>,
    progress: Progress,
}

/// The evaluations of the points that still matter.
struct Grid<'a> {
    context: Context<'a>,
    instances: &'a Instances,
    points: Vec<&'a KnownPoint>,
    /// Those of each point that count, each with its column, in order of column.
    runs: Vec<Vec<(usize, &'a Run)>>,
    layout: Layout,
}

impl Aggregates {
    /// Of the latest points and of the `elites`, which are ids. With no elites it is of all points.
    pub fn new(context: Context, instances: &Instances, elites: &[u64]) -> Self {
        let Context { space, history: runs, .. } = context;
        let points = match elites {
            [] => runs.points_since(0).collect(),
            _ => runs.pool_with(elites),
        };
        let counts =
            |instance: &u32| instances.failure_value.is_some() || runs.is_solved(*instance);
        let met = points.iter().flat_map(|known| known.runs()).filter_map(|run| run.instance);
        let mut columns = Vec::from_iter(met.filter(counts));
        columns.sort_unstable();
        columns.dedup();
        let grid = Grid::new(context, instances, points, &columns);
        let (summaries, scales) = grid.summaries();

        let mut history = History::new(&point_settings(context, instances));
        let durations = grid.durations();
        for (index, summary) in summaries.into_iter().enumerate() {
            let known = grid.points[index];
            let first = runs.get(known.id()).expect("a known point has a result");
            let metrics = summary.metrics.iter().map(|(name, it)| (name.clone(), it.mean));
            let measurement = Measurement::of_all(Vec::new())
                .with_metrics(metrics.collect())
                .with_cost(Cost { seconds: durations[index], steps: None });
            let outcome = grid.outcome(known, &summary);
            let observation = Observation::new(first.trial.clone(), measurement);
            history.record_summary(space, observation, outcome, summary);
        }

        let is_new = |trial: &&RawTrial| runs.at(&trial.point).is_none();
        let pending = Vec::from_iter(context.pending.iter().filter(is_new).cloned());
        let progress = racing::progress_in_points(context, runs.point_count() + pending.len());
        Self { history, columns, scales, pending, progress }
    }

    /// In which a trial is a point. `runs` is that of the evaluations.
    pub fn context<'a>(&'a self, runs: Context<'a>) -> Context<'a> {
        Context {
            settings: self.history.settings(),
            history: &self.history,
            pending: &self.pending,
            progress: self.progress,
            ..runs
        }
    }
}

/// An estimate from some of the instances is noisy, whatever the evaluator is.
fn point_settings(context: Context, instances: &Instances) -> Settings {
    let settings = context.settings;
    let is_exact = instances.training == 1 && context.history.is_noisy() != Some(true);
    let share = racing::new_point_share(instances);
    let evaluations = settings.full_evaluations().map(|all| (share * all as f64).ceil() as u64);
    Settings {
        noise: if is_exact { Noise::Deterministic } else { Noise::Noisy },
        budget: Budget { evaluations, ..Budget::default() },
        instances: None,
        ..settings.clone()
    }
}

impl<'a> Grid<'a> {
    fn new(
        context: Context<'a>,
        instances: &'a Instances,
        points: Vec<&'a KnownPoint>,
        columns: &[u32],
    ) -> Self {
        let runs_of = |known: &&'a KnownPoint| {
            let placed = |run: &'a Run| Some((columns.binary_search(&run.instance?).ok()?, run));
            let mut runs = Vec::from_iter(known.runs().iter().filter_map(placed));
            runs.sort_by_key(|&(column, _)| column);
            runs
        };
        let layout = Layout {
            columns: columns.len(),
            population: context.history.counted_instances(),
            is_noisy: context.history.is_noisy() == Some(true),
            has_true_zero: true,
        };
        Self { context, instances, runs: points.iter().map(runs_of).collect(), points, layout }
    }

    /// For each point, one cell for each instance on which it has a `value`.
    fn cells(&self, value: impl Fn(&Run) -> Option<f64>) -> Vec<Vec<Cell>> {
        let cell = |runs: &[(usize, &Run)]| match *runs {
            [(column, only)] => Some(Cell { column, mean: value(only)?, count: 1.0, scatter: 0.0 }),
            _ => {
                let values = Vec::from_iter(runs.iter().filter_map(|(_, run)| value(run)));
                (!values.is_empty()).then(|| Cell {
                    column: runs[0].0,
                    mean: stats::mean(&values),
                    count: values.len() as f64,
                    scatter: stats::scatter(&values),
                })
            }
        };
        let row =
            |runs: &Vec<_>| runs.chunk_by(|a: &(_, _), b| a.0 == b.0).filter_map(cell).collect();
        self.runs.iter().map(row).collect()
    }

    fn estimates(&self, value: impl Fn(&Run) -> Option<f64>) -> Vec<Option<Fitted>> {
        Table::fit(&self.cells(value), self.layout).estimates()
    }

    /// Each point's loss in one objective, and the instances' scales.
    fn losses(&self, objective: usize) -> (Vec<Option<Fitted>>, Vec<f64>) {
        let aggregate = self.instances.aggregate;
        let (_, goal) = self.context.settings.criteria.objectives[objective];
        let least_cuts = self.least_cuts();
        let rows = self.cells(|run| {
            let outcome = run.outcome.as_ref()?;
            let mut value = goal.orient(outcome.get(objective)?);
            if outcome.is_lower_bound() {
                value = value.max(*least_cuts.get(&run.instance?).unwrap_or(&value));
            }
            aggregate.forward(value).map(|it| goal.orient(it))
        });
        let has_true_zero = aggregate == Aggregate::Mean;
        let table = Table::fit(&rows, Layout { has_true_zero, ..self.layout });
        let back = |fitted: Fitted| {
            let (mean, slope) = aggregate.back(goal.orient(fitted.mean));
            Fitted { mean: goal.orient(mean), ..fitted.with_errors_times(slope) }
        };
        (table.estimates().into_iter().map(|it| it.map(back)).collect(), table.scales())
    }

    /// The least time at which a run can have been cut on each instance. One that an earlier, shorter
    /// `timeout` ended has only its wall time, which is less than the CPU time of several threads.
    fn least_cuts(&self) -> BTreeMap<u32, f64> {
        let mut least = BTreeMap::new();
        let Some(factor) = self.instances.cap_factor else { return least };
        for (_, run) in self.runs.iter().flatten().filter(|(_, run)| run.has_succeeded()) {
            if let Some((instance, time)) = run.instance.zip(run.loss(0)) {
                let cut = least.entry(instance).or_insert(f64::INFINITY);
                *cut = cut.min(factor * time);
            }
        }
        least
    }

    /// The geometric mean of each point's seconds, if the search has a use for it.
    fn durations(&self) -> Vec<Option<f64>> {
        if self.context.settings.budget.time.is_none() {
            return vec![None; self.points.len()];
        }
        let rows = self.cells(|run| {
            Some((self.context.history.get(run.id)?.measurement.cost.seconds? + OVERHEAD).ln())
        });
        let table = Table::fit(&rows, Layout { has_true_zero: false, ..self.layout });
        table.estimates().into_iter().map(|it| Some(it?.mean.exp())).collect()
    }

    /// One for each point, and the scales in the first objective.
    fn summaries(&self) -> (Vec<Summary>, Vec<f64>) {
        let Context { settings, history, .. } = self.context;
        let (mut outputs, mut scales): (Vec<_>, Vec<_>) =
            (0..history.objectives()).map(|objective| self.losses(objective)).unzip();
        for output in (history.objectives()..).take(history.constraints().len()) {
            outputs.push(self.estimates(|run| run.outcome.as_ref()?.get(output)));
        }
        let margins = (0..settings.criteria.limits.len())
            .map(|limit| self.estimates(|run| run.outcome.as_ref()?.slacks.get(limit)?.margin()));
        let margins = Vec::from_iter(margins);
        let metrics = self.metrics();

        let summary = |(index, known): (usize, &&KnownPoint)| {
            let of_point = |estimates: &Vec<Option<Fitted>>| estimates[index];
            let metrics =
                metrics.iter().filter_map(|(name, it)| Some((name.clone(), of_point(it)?)));
            let mut met = Vec::from_iter(known.runs().iter().filter_map(|run| run.instance));
            met.sort_unstable();
            met.dedup();
            let is_cut = |run: &Run| run.outcome.as_ref().is_some_and(Outcome::is_lower_bound);
            let summary = Summary {
                runs: known.runs().len(),
                successes: known.runs().iter().filter(|run| run.has_succeeded()).count(),
                instances: met.len(),
                distinct_runs: if self.layout.is_noisy { known.runs().len() } else { met.len() },
                is_exact: history.is_exact(known),
                was_cut_short: known.runs().iter().any(is_cut),
                outputs: outputs.iter().map(of_point).collect(),
                margins: margins.iter().map(of_point).collect(),
                metrics: metrics.collect(),
            };
            self.judged(&known.point, summary)
        };
        (self.points.iter().enumerate().map(summary).collect(), scales.swap_remove(0))
    }

    /// Limits apply to the aggregates, so those give the margins. The margins on single instances give
    /// only their errors.
    fn judged(&self, point: &Point, mut summary: Summary) -> Summary {
        let Context { settings, history, .. } = self.context;
        let criteria = &settings.criteria;
        let (losses, constraints) = summary.outputs.split_at_mut(history.objectives());
        let value = |name: &str| match criteria.objective_names().position(|it| it == name) {
            Some(index) if criteria.has_several_objectives() => {
                Some(criteria.objectives[index].1.orient(losses[index]?.mean))
            }
            _ => Some(summary.metrics.get(name)?.mean),
        };
        let judge = |fitted: &mut Option<Fitted>, limit: &Limit, sign: f64| {
            let margin = limit.slack(point, value).margin();
            *fitted = fitted.zip(margin).map(|(it, margin)| Fitted { mean: sign * margin, ..it });
        };
        constraints.iter_mut().zip(history.constraints()).for_each(|(it, by)| judge(it, by, -1.0));
        summary.margins.iter_mut().zip(&criteria.limits).for_each(|(it, by)| judge(it, by, 1.0));
        summary
    }

    /// They are shown only beside limits or several objectives.
    fn metrics(&self) -> Vec<(String, Vec<Option<Fitted>>)> {
        let Context { settings, history, .. } = self.context;
        if !settings.criteria.has_limits() && !settings.criteria.has_several_objectives() {
            return Vec::new();
        }
        let metrics = |run: &Run| {
            history.get(run.id).filter(|_| run.has_succeeded()).map(|it| &it.measurement.metrics)
        };
        let latest = self.points.iter().filter_map(|it| it.runs().iter().rev().find_map(metrics));
        let names = BTreeSet::from_iter(latest.flat_map(|metrics| metrics.keys()));
        let estimates = |name: &String| self.estimates(|run| metrics(run)?.get(name).copied());
        names.into_iter().map(|name| (name.clone(), estimates(name))).collect()
    }

    /// `None` if the point has failed where another has succeeded, or could not be prepared.
    fn outcome(&self, known: &KnownPoint, summary: &Summary) -> Option<Outcome> {
        let is_to_blame = |run: &Run| {
            run.outcome.is_none()
                && run.instance.is_none_or(|it| self.context.history.is_solved(it))
        };
        if known.runs().iter().any(is_to_blame) || summary.outputs.iter().all(Option::is_none) {
            return None;
        }
        let slack = |(limit, margin): (usize, &Option<Fitted>)| {
            let is_waived = |(_, it): (u64, &Outcome)| it.slacks.get(limit) == Some(&Slack::Waived);
            match margin {
                Some(margin) => Slack::Measured { margin: margin.mean, log_ratio: None },
                None if known.successes().any(is_waived) => Slack::Waived,
                None => Slack::Unknown,
            }
        };
        Some(Outcome::new(
            summary.outputs.iter().map(|it| it.map(|fitted| fitted.mean)).collect(),
            summary.margins.iter().enumerate().map(slack).collect(),
        ))
    }
}
