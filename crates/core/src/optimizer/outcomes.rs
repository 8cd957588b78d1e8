//! The results of a run with limits or several objectives, one number at a time.
//!
//! Each number gets a [`History`] of its own, in which it is the loss. So the noise estimate, the
//! error bars and the models serve for a metric just as they do for a single objective.

use super::history::{History, KnownPoint};
use super::method::Context;
use super::{Goal, Noise, Observation, Phase, RawTrial};
use crate::measurement::Measurement;
use crate::numeric::stats;
use crate::space::{Limit, Point, Slack};

pub struct Outcomes {
    pub objectives: Vec<History>,
    /// Each part of each limit, with a history whose loss is at most zero where that part is met.
    pub limits: Vec<(Limit, History)>,
}

impl Outcomes {
    pub fn of(context: Context) -> Self {
        let points = Vec::from_iter(context.history.points_since(0));
        let parts = context.settings.criteria.limits.iter().flat_map(Limit::parts);
        let with_history = |part: Limit| {
            let history =
                project(context, &points, |it| Some(-slack(context, &part, it).margin()?));
            (part, history)
        };
        Self { objectives: objectives(context, &points), limits: parts.map(with_history).collect() }
    }

    /// Adds a result that has not come yet: a loss, or none, for each objective and then each limit.
    pub fn pretend(&mut self, context: Context, point: &Point, losses: &[Option<f64>]) {
        let limits = self.limits.iter_mut().map(|(_, history)| history);
        for (history, loss) in self.objectives.iter_mut().chain(limits).zip(losses) {
            let id = history.observations().last().map_or(0, |last| last.trial.id) + 1;
            let trial =
                RawTrial { id, iteration: 0, phase: Phase::Search, zoom: 0, point: point.clone() };
            if let Some(loss) = loss.filter(|loss| loss.is_finite()) {
                history.record(context.space, Observation::new(trial, Measurement::of(loss)));
            }
        }
    }

    /// For each objective, the point of `among` whose results are best in it.
    pub fn extremes<'a>(&self, among: &[&'a KnownPoint]) -> Vec<&'a KnownPoint> {
        let best = |history: &History| {
            let loss = |known: &&KnownPoint| history.at(&known.point).and_then(KnownPoint::loss);
            let losses = among.iter().map(|known| loss(known).unwrap_or(f64::INFINITY));
            stats::least(losses).map(|index| among[index])
        };
        self.objectives.iter().filter_map(best).collect()
    }

    /// The mean loss in each objective; `None` if no evaluation of the point has succeeded.
    pub fn losses(&self, known: &KnownPoint) -> Option<Vec<f64>> {
        self.objectives.iter().map(|history| history.at(&known.point)?.loss()).collect()
    }
}

/// A history of `points` for each objective.
fn objectives(context: Context, points: &[&KnownPoint]) -> Vec<History> {
    let goals = context.settings.criteria.objectives.iter().map(|&(_, goal)| goal);
    let history = |(index, goal): (usize, Goal)| {
        project(context, points, |it| Some(goal.orient(*it.measurement.objectives().get(index)?)))
            .spanning_scales()
    };
    goals.enumerate().map(history).collect()
}

/// The history of one loss, which `read` takes from each successful evaluation of `points`.
pub fn project(
    context: Context,
    points: &[&KnownPoint],
    read: impl Fn(&Observation) -> Option<f64>,
) -> History {
    let mut results = Vec::from_iter(points.iter().flat_map(|known| successes(context, known)));
    results.sort_by_key(|result| result.trial.id);
    results.dedup_by_key(|result| result.trial.id);
    let noise = match context.history.is_noisy() {
        Some(false) => Noise::Deterministic,
        _ => Noise::Auto,
    };
    let mut history = History::new(Goal::Minimize, noise);
    for (result, value) in results.into_iter().filter_map(|result| Some((result, read(result)?))) {
        history
            .record(context.space, Observation::new(result.trial.clone(), Measurement::of(value)));
    }
    history
}

/// How one evaluation stands against `limit`.
pub fn slack(context: Context, limit: &Limit, result: &Observation) -> Slack {
    let value = |name: &str| context.settings.criteria.value(&result.measurement, name);
    limit.slack(&result.trial.point, value)
}

/// By how much the point's results break the limits on average; `None` if they meet them all. They
/// must do so both with and without the first result, which may have been lucky.
pub fn shortfall(context: Context, known: &KnownPoint) -> Option<f64> {
    let (criteria, results) =
        (&context.settings.criteria, Vec::from_iter(successes(context, known)));
    let shortfall = |results: &[&Observation]| {
        let mean = |limit| Slack::mean(results.iter().map(|result| slack(context, limit, result)));
        let slacks = criteria.limits.iter().map(mean);
        slacks.filter(|slack| !slack.is_met()).map(Slack::shortfall).reduce(|a, b| a + b)
    };
    let repeats = results.get(1..).filter(|repeats| !repeats.is_empty());
    repeats.and_then(shortfall).or_else(|| shortfall(&results))
}

/// The run's history with a penalty in the loss of each result that breaks a limit, for a strategy
/// that knows nothing of limits; `None` without any. The penalty rises from nothing at the limit to the losses' spread.
pub fn penalized(Context { space, settings, history, .. }: Context) -> Option<History> {
    if !settings.criteria.has_limits() {
        return None;
    }
    let judge = |Observation { trial, measurement, .. }: &Observation| {
        let slacks = settings.criteria.slacks(&trial.point, measurement);
        Some((
            settings.criteria.first_goal().orient(measurement.objective()?),
            slacks.map(Slack::shortfall).sum::<f64>(),
        ))
    };
    let judged = Vec::from_iter(history.observations().iter().filter_map(judge));
    let (least, greatest) = stats::extremes(judged.iter().map(|&(loss, _)| loss));
    let spread = if greatest > least { greatest - least } else { 1.0 };
    let best = history.best().and_then(judge).map(|(loss, _)| loss);
    let mut shortfalls = Vec::from_iter(judged.iter().map(|&(_, shortfall)| shortfall));
    shortfalls.retain(|shortfall| shortfall.is_normal());
    let typical = if shortfalls.is_empty() { 1.0 } else { stats::median(shortfalls) };

    let mut penalized = History::new(Goal::Minimize, Noise::Auto);
    for result in history.observations() {
        let measurement = judge(result).map_or_else(Measurement::failed, |(loss, shortfall)| {
            let penalty = 1.0 - typical / (typical + shortfall);
            Measurement::of(match best {
                _ if shortfall == 0.0 => loss,
                Some(best) => loss.max(best) + spread * penalty,
                None => penalty,
            })
        });
        penalized.record(space, Observation { measurement, ..result.clone() });
    }
    Some(penalized)
}

fn successes<'a>(
    context: Context<'a>,
    known: &KnownPoint,
) -> impl Iterator<Item = &'a Observation> {
    known.successes().filter_map(move |(id, _)| context.history.get(id))
}
