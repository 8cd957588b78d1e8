//! The best points of a run with limits or several objectives.
//!
//! No model has a part in this: a point is judged by its own results, less what luck could explain.

use std::collections::HashSet;

use super::estimate::fair_loss;
use super::{Estimate, finalists, front};
use crate::optimizer::baseline;
use crate::optimizer::history::{History, KnownPoint};
use crate::optimizer::method::Context;
use crate::optimizer::outcomes::{self, Outcomes};

/// The best of a hundred single results is lucky by about this many deviations of the noise.
const LUCK_OF_ONE_RESULT: f64 = 2.5;
/// A point that this many others beat outright has no chance, unless it has been repeated.
const MOST_AHEAD: usize = 32;

/// A point whose results meet the limits.
pub struct Contender<'a> {
    pub known: &'a KnownPoint,
    /// One for each objective.
    pub losses: Vec<Figure>,
    /// Whether it meets every limit by more than luck explains.
    pub is_safe: bool,
}

/// What the results of a point say of one number.
#[derive(Clone, Copy)]
pub struct Figure {
    pub mean: f64,
    /// The standard error of `mean`; zero where no noise has shown.
    pub error: f64,
    is_repeated: bool,
}

impl Figure {
    fn of(history: &History, known: &KnownPoint) -> Option<Self> {
        let known = history.at(&known.point)?;
        let (mean, count) = fair_loss(known)?;
        let noise = (history.is_noisy() == Some(true)).then(|| history.noise_near(known)).flatten();
        let error = noise.map_or(0.0, |noise| noise.deviation / (count as f64).sqrt());
        Some(Self { mean, error, is_repeated: known.successes().count() > 1 })
    }

    /// The loss with `errors` standard errors against it, or more if it rests on a first result.
    pub fn cautious(self, errors: f64) -> f64 {
        self.mean + self.error * if self.is_repeated { errors } else { LUCK_OF_ONE_RESULT }
    }
}

/// The best `count` points, the answer first: those of the front, from the most balanced, or else
/// the best that meet the limits. If none does, the nearest misses.
pub fn leaders(context: Context, count: usize) -> Vec<Estimate> {
    let points = ranked(context, &Outcomes::of(context));
    let estimate = |known: &KnownPoint| {
        Estimate::of(known, context.history, context.settings.criteria.first_goal())
    };
    points.into_iter().filter_map(estimate).take(count).collect()
}

pub fn ranked<'a>(context: Context<'a>, outcomes: &Outcomes) -> Vec<&'a KnownPoint> {
    let (mut met, mut missed) = (Vec::new(), Vec::new());
    for known in context.history.points_since(0).filter(|known| known.loss().is_some()) {
        match outcomes::shortfall(context, known) {
            None => met.push(known),
            Some(shortfall) => missed.push((shortfall, known)),
        }
    }
    if met.is_empty() {
        let key =
            |&(shortfall, known): &(f64, &KnownPoint)| [shortfall, known.loss().unwrap_or(0.0)];
        missed.sort_by(|a, b| front::in_order(&key(a), &key(b)));
        return missed.into_iter().map(|(_, known)| known).collect();
    }
    let contender = |known: &'a KnownPoint| {
        let losses = outcomes.objectives.iter().map(|history| Figure::of(history, known));
        let mut slacks =
            outcomes.limits.iter().filter_map(|(_, history)| Figure::of(history, known));
        let is_safe = slacks.all(|slack| slack.cautious(1.0) <= 0.0);
        Some(Contender { known, losses: losses.collect::<Option<_>>()?, is_safe })
    };
    let is_front = context.settings.criteria.has_several_objectives();
    // Weighing a point's noise is the costly step, and most points cannot matter.
    let hopefuls = if is_front { hopefuls(met, outcomes) } else { in_pool(context, met) };
    let contenders = hopefuls.into_iter().filter_map(contender).collect();
    let ranked =
        if is_front { front::by_balance(contenders) } else { by_merit(context, contenders) };
    ranked.into_iter().map(|contender| contender.known).collect()
}

fn hopefuls<'a>(points: Vec<&'a KnownPoint>, outcomes: &Outcomes) -> Vec<&'a KnownPoint> {
    let mut points =
        Vec::from_iter(points.into_iter().filter_map(|it| Some((outcomes.losses(it)?, it))));
    points.sort_by(|a, b| front::in_order(&a.0, &b.0));
    let mut kept: Vec<(Vec<f64>, &KnownPoint)> = Vec::new();
    for (losses, known) in points {
        let mut ahead = kept.iter().rev().filter(|(other, _)| front::covers(other, &losses));
        if known.evaluations() > 1 || ahead.nth(MOST_AHEAD).is_none() {
            kept.push((losses, known));
        }
    }
    kept.into_iter().map(|(_, known)| known).collect()
}

fn in_pool<'a>(context: Context, mut points: Vec<&'a KnownPoint>) -> Vec<&'a KnownPoint> {
    let pool: HashSet<u64> = context.history.pool().into_iter().map(KnownPoint::id).collect();
    if points.iter().any(|known| pool.contains(&known.id())) {
        points.retain(|known| pool.contains(&known.id()));
    }
    points
}

/// Under noise the finalists come first, since only their repeats can vouch for them. A run that
/// ends without a race has stale ones, so a safe point joins them if no luck explains its lead.
fn by_merit<'a>(context: Context, mut contenders: Vec<Contender<'a>>) -> Vec<Contender<'a>> {
    let is_noisy = context.history.is_noisy() == Some(true);
    let mut finalists = if is_noisy { finalists(context, 0) } else { HashSet::new() };
    let loss = |it: &Contender| it.losses[0].cautious(1.0);
    // The baseline has repeats whatever its merit, so it is a finalist only if it is as good as one.
    let losses = contenders.iter().filter(|it| finalists.contains(&it.known.id())).map(loss);
    if let Some((own, worst)) = baseline::first_trial(context).zip(losses.reduce(f64::max))
        && contenders.iter().any(|it| it.known.id() == own.id && loss(it) <= worst)
    {
        finalists.insert(own.id);
    }
    let is_finalist = |it: &Contender| finalists.contains(&it.known.id());
    let first = contenders.iter().filter(|it| is_finalist(it));
    let first = first.min_by(|a, b| b.is_safe.cmp(&a.is_safe).then(loss(a).total_cmp(&loss(b))));
    let hope = first.map(|it| it.losses[0].mean - it.losses[0].error);
    let is_clearly_ahead = |it: &Contender| it.is_safe && hope.is_none_or(|hope| loss(it) < hope);
    let tier = |it: &Contender| (!is_finalist(it) && !is_clearly_ahead(it), !it.is_safe);
    contenders.sort_by(|a, b| tier(a).cmp(&tier(b)).then(loss(a).total_cmp(&loss(b))));
    contenders
}
