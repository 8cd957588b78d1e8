//! What evaluating a position is worth: its expected improvement, times the chance that the
//! evaluation succeeds and gives a new number.

use super::models::Models;
use super::shortlist::Optimism;
use super::spacing::Spacing;
use crate::optimizer::method::Context;
use crate::optimizer::models::GaussianProcess;
use crate::optimizer::sampling::{Bounds, Candidates};
use crate::space::Axis;

/// A fitted model is surer than it should be, so its deviations are multiplied by a factor. That
/// falls from the first to the last, as there is less budget left to explore with.
const FIRST_INFLATION: f64 = 1.5;
const LAST_INFLATION: f64 = 1.0;
/// A search that settles early spends the rest of its budget on polish that nobody needs. So at its
/// most [`daring`], the factor is this much larger, and only an improvement of this many
/// deviations of the results counts.
const DARING_INFLATION: f64 = 1.3;
const DARING_MARGIN: f64 = 0.45;
/// A discovery takes trials to follow up. With the first number left there is no daring, and with
/// the second there is all.
const TRIALS_TO_DARE: (f64, f64) = (16.0, 64.0);
/// A model is least sure at the bounds, and follows every false slope to them. So on a rough objective,
/// the logarithm of the worth falls by up to this for each axis, from its middle to its ends. A long run
/// gives that up as it goes, since it comes to know its slopes.
const PULL_TO_THE_MIDDLE: f64 = 0.5;
/// The power of the chance of success. A failure is not just no gain: it also teaches less.
const AVERSION: f64 = 2.5;
/// When time is the budget, the worth is divided by this power of the duration. It falls to 0 as the
/// time is spent, since in the end only the best point counts, however slow.
const THRIFT: f64 = 1.0;
/// The latest pending points are enough to keep a choice away from the others.
const MOST_AWAITED: usize = 64;

pub struct Acquisition<'a> {
    context: Context<'a>,
    models: &'a Models<'a>,
    /// The one of `models` that predicts the loss.
    model: &'a GaussianProcess<'a>,
    /// What a position has to improve on: the model's minimum.
    pub incumbent: Vec<f64>,
    /// The positions whose results are yet to come.
    pub awaited: Vec<Vec<f64>>,
    pub optimism: Optimism,
    pull: f64,
    spacing: Option<Spacing<'a>>,
}

pub struct Rated {
    pub position: Vec<f64>,
    pub mean: f64,
    /// Of a success whose result is new.
    chance: f64,
    /// All the factors on the expected improvement.
    pub weight: f64,
    pub worth: f64,
}

impl Rated {
    pub fn is_likely(&self) -> bool {
        self.chance >= 0.5
    }
}

impl<'a> Acquisition<'a> {
    pub fn new(
        context: Context<'a>,
        models: &'a Models<'a>,
        model: &'a GaussianProcess<'a>,
        incumbent: Vec<f64>,
        awaited: &[Vec<f64>],
    ) -> Self {
        let awaited = awaited[awaited.len().saturating_sub(MOST_AWAITED)..].to_vec();
        let (progress, daring) = (context.progress(), daring(context));
        let inflation = FIRST_INFLATION + (LAST_INFLATION - FIRST_INFLATION) * progress;
        let optimism = Optimism {
            inflation: inflation + DARING_INFLATION * daring,
            margin: DARING_MARGIN * daring,
        };
        let slopes_known = progress * super::length(context);
        // A false slope costs little where poor trials are stopped early.
        let pull = PULL_TO_THE_MIDDLE * models.roughness * (1.0 - slopes_known)
            / context.trials_per_whole();
        let spacing = Spacing::of(context, models);
        Self { context, models, model, incumbent, awaited, optimism, pull, spacing }
    }

    /// Those of `positions` that are new and not hopeless, the worthiest first.
    pub fn rate(&self, mut positions: Vec<&[f64]>) -> Vec<Rated> {
        let Self { context: Context { space, history, .. }, models, model, .. } = *self;
        if !space.axes().contains(&Axis::Continuous) {
            positions.retain(|position| history.at(&space.decode(position)).is_none());
        }
        let prediction = model.predict(&[&[&self.incumbent[..]], &positions[..]].concat(), &[]);
        let contrasts = model.contrasts(&self.incumbent, &prediction);
        let successes = models.chances_of_success(&positions);
        let durations = models.relative_durations(&positions);
        let thrift = THRIFT * (1.0 - self.context.progress());
        let rate = |(index, position): (usize, &[f64])| {
            let mean = prediction.means[index + 1];
            let chance = successes[index].powf(AVERSION) * self.novelty(position);
            let weight = chance * self.centrality(position) * self.apartness(position)
                / durations[index].powf(thrift);
            let improvement =
                self.optimism.improvement(mean - prediction.means[0], contrasts[index + 1]);
            Rated { position: position.to_vec(), mean, chance, weight, worth: weight * improvement }
        };
        let mut rated: Vec<Rated> = positions.iter().copied().enumerate().map(rate).collect();
        rated.retain(|it| it.weight > 0.0);
        rated.sort_by(|a, b| b.worth.total_cmp(&a.worth));
        rated.dedup_by(|a, b| a.position == b.position);
        rated
    }

    fn centrality(&self, position: &[f64]) -> f64 {
        let axes = position.iter().zip(self.context.space.axes());
        let continuous = axes.filter(|(_, axis)| **axis == Axis::Continuous);
        let outwards: f64 = continuous.map(|(at, _)| (2.0 * at - 1.0).powi(2)).sum();
        (-self.pull * outwards).exp()
    }

    fn apartness(&self, position: &[f64]) -> f64 {
        let known = self.model.points.iter().map(|known| &known.position[..]);
        let others = known.chain(self.awaited.iter().map(Vec::as_slice));
        self.spacing.as_ref().map_or(1.0, |spacing| spacing.factor(position, others))
    }

    fn novelty(&self, position: &[f64]) -> f64 {
        self.models.ties.as_ref().map_or(1.0, |ties| {
            let awaited = self.awaited.iter().map(|other| ties.chance_to_differ(position, other));
            ties.novelty(position) * awaited.product::<f64>()
        })
    }
}

/// From 0 to 1. A long run has none, since its other ways of proposing do the exploring. Trials that
/// are stopped early are cheap, so more of those fit into what is left.
fn daring(context: Context) -> f64 {
    let left = context.unspent().unwrap_or(context.spent()) as f64 * context.trials_per_whole();
    let (none, all) = TRIALS_TO_DARE;
    ((left - none) / (all - none)).clamp(0.0, 1.0) * (1.0 - super::length(context))
}

/// The minimum of `model` near `start`, or `start` itself if that is infeasible or likely to fail.
pub fn minimum(
    Context { space, .. }: Context,
    models: &Models,
    model: &GaussianProcess,
    start: &[f64],
    bounds: &Bounds,
) -> Vec<f64> {
    let polished = model.polish(space, start, bounds);
    let mut candidates = Candidates::new(space, bounds);
    candidates.add(1, Some(start), |position| position.copy_from_slice(&polished));
    let is_safe = |position: &&[f64]| models.chances_of_success(&[position])[0] > 0.5;
    candidates.positions().into_iter().find(is_safe).unwrap_or(start).to_vec()
}

#[cfg(test)]
mod tests {
    use super::super::models::Memories;
    use super::*;
    use crate::measurement::{Cost, Measurement};
    use crate::optimizer::testing::{bowl, cube, settings};
    use crate::optimizer::{Optimizer, Settings, Strategy};

    /// The weight of a position over that of one which takes 16 times as long, a third into a run.
    fn preference_for_speed(budget: Option<u64>, forecast: Option<u64>) -> f64 {
        let mut optimizer =
            Optimizer::new(cube(2), Settings { budget, ..settings(Strategy::Adaptive, 16, 0) });
        for trial in optimizer.ask(16) {
            let cost = Cost {
                seconds: Some(1024f64.powf(trial.point.coordinates()[1])),
                ..Cost::default()
            };
            optimizer.tell(trial.id, Measurement::of(bowl(&trial)).with_cost(cost)).unwrap();
        }
        optimizer.forecast(forecast);
        let context = optimizer.context();
        let models = Models::fit(context, &Memories::default(), 16).unwrap();
        let acquisition = Acquisition::new(context, &models, &models.wide, vec![0.5; 2], &[]);
        let weight = |effort: f64| acquisition.rate(vec![&[0.3, effort]])[0].weight;
        weight(0.3) / weight(0.7)
    }

    #[test]
    fn durations_count_only_while_time_is_the_limit() {
        let timed = preference_for_speed(None, Some(32));
        assert!((timed / 16f64.powf(2.0 / 3.0) - 1.0).abs() < 0.1, "{timed}");
        for forecast in [None, Some(500)] {
            assert!((preference_for_speed(Some(48), forecast) - 1.0).abs() < 1e-12);
        }
    }
}
