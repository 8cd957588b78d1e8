//! The models of one proposal, and which points each of them sees.

use serde::{Deserialize, Serialize};

use crate::numeric::stats;
use crate::optimizer::Ingredient;
use crate::optimizer::history::{KnownPoint, Subset};
use crate::optimizer::method::Context;
use crate::optimizer::models::{
    DurationModel, FailureModel, GaussianProcess, Memory, Options, Ties,
};
use crate::optimizer::sampling::Bounds;

/// They keep the cost of an iteration flat however long the run is.
const MOST_POINTS: usize = 256;
const MOST_POINTS_FOR_OTHERS: usize = 150;
/// Hyperparameters drift slowly, so they are learnt once in a batch, within these many trials.
const LEARNING_PERIOD: (usize, usize) = (3, 12);
/// The near model has at least this many points, and this many more for each axis.
const FEWEST_NEAR: usize = 12;
const NEAR_PER_AXIS: usize = 6;
/// With more than this share of the points, it would only repeat the wide one.
const GREATEST_NEAR_SHARE: f64 = 0.75;
/// Noise deviations by which a point is clearly worse than the best.
const CLEARLY_WORSE: f64 = 18.0;
/// At this skill or more, the objective counts as smooth.
const SKILLED: f64 = 0.7;

pub struct Models<'a> {
    /// Of the whole space. It sees every cycle, so a restart cannot lose the best basin.
    pub wide: GaussianProcess<'a>,
    /// Of a box around the best point, since one metric cannot suit both that and the whole space.
    pub near: Option<(GaussianProcess<'a>, Bounds)>,
    /// How poorly the wide model has predicted the results: 0 if well, and 1 if no better than chance.
    pub roughness: f64,
    failures: Option<FailureModel<'a>>,
    /// Only while time is what limits the run.
    durations: Option<DurationModel<'a>>,
    pub ties: Option<Ties<'a>>,
}

/// Where the models' last fits ended, and their next ones start.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Memories {
    wide: Option<Memory>,
    near: Option<Memory>,
    failures: Option<Memory>,
    durations: Option<Memory>,
}

impl<'a> Models<'a> {
    /// For choosing the next `count` points. `None` while all the results are the same.
    pub fn fit(context: Context<'a>, memories: &Memories, count: usize) -> Option<Self> {
        let Context { space, settings, history, .. } = context;
        let period = settings.n_par.clamp(LEARNING_PERIOD.0, LEARNING_PERIOD.1);
        let learns = context.spent() as usize % period + count >= period;
        let wide = wide(context, memories, learns)?.heeding_every_axis();
        let recent = Subset::recent(history.pool(), MOST_POINTS_FOR_OTHERS).points;
        let failures =
            || FailureModel::fit(space, recent.clone(), memories.failures.as_ref(), learns);
        Some(Self {
            near: near(context, memories, &wide, learns),
            failures: settings.uses(Ingredient::Failures).then(failures).flatten(),
            durations: durations(context, &recent, memories, learns),
            ties: settings.uses(Ingredient::Ties).then(|| Ties::fit(space.axes(), &wide)).flatten(),
            roughness: (1.0 - wide.skill() / SKILLED).max(0.0),
            wide,
        })
    }

    pub fn chances_of_success(&self, positions: &[&[f64]]) -> Vec<f64> {
        match &self.failures {
            Some(model) => model.chances_of_success(positions),
            None => vec![1.0; positions.len()],
        }
    }

    pub fn relative_durations(&self, positions: &[&[f64]]) -> Vec<f64> {
        match &self.durations {
            Some(model) => model.relative_durations(positions),
            None => vec![1.0; positions.len()],
        }
    }

    pub fn into_memories(self) -> Memories {
        Memories {
            wide: Some(self.wide.memory),
            near: self.near.map(|(model, _)| model.memory),
            failures: self.failures.map(FailureModel::into_memory),
            durations: self.durations.map(DurationModel::into_memory),
        }
    }
}

pub fn wide<'a>(
    context: Context<'a>,
    memories: &Memories,
    learns: bool,
) -> Option<GaussianProcess<'a>> {
    let points = Subset::recent(context.history.pool(), MOST_POINTS).points;
    GaussianProcess::fit(context.space, points, memories.wide.as_ref(), options(context, learns))
}

/// It takes in enough of the points nearest to the best to see well above the noise.
fn near<'a>(
    context: Context<'a>,
    memories: &Memories,
    wide: &GaussianProcess,
    learns: bool,
) -> Option<(GaussianProcess<'a>, Bounds)> {
    let Context { space, settings, history, .. } = context;
    let (mut points, best) = (history.pool(), wide.points[wide.ranking[0]]);
    points.retain(|known| known.loss().is_some());
    let separations = points.iter().map(|known| wide.separation(&known.position, &best.position));
    let mut nearest = stats::ranking(&separations.collect::<Vec<_>>());

    let fewest = FEWEST_NEAR + NEAR_PER_AXIS * space.dimension();
    let noise = history.noise_near(best).map_or(0.0, |noise| noise.deviation);
    let clearly_worse = Some(best.loss()? + CLEARLY_WORSE * noise);
    let mut above_noise =
        (0..points.len()).filter(|&rank| points[nearest[rank]].loss() > clearly_worse);
    let count = fewest.max(above_noise.nth(fewest / 2)?);
    let most = MOST_POINTS.min((points.len() as f64 * GREATEST_NEAR_SHARE) as usize);
    if count > most || !settings.uses(Ingredient::NearModel) {
        return None;
    }
    nearest.truncate(count);
    nearest.sort_unstable();
    let points: Vec<&KnownPoint> = nearest.into_iter().map(|index| points[index]).collect();
    let bounds =
        Bounds::spanning(space, &best.position, points.iter().map(|known| &known.position[..]));
    let memory = memories.near.as_ref().unwrap_or(&wide.memory);
    let model = GaussianProcess::fit(space, points, Some(memory), options(context, learns))?;
    Some((model.heeding_every_axis(), bounds))
}

/// Early stopping already spares the time of poor points, and cuts their durations short.
fn durations<'a>(
    context: Context<'a>,
    recent: &[&'a KnownPoint],
    memories: &Memories,
    learns: bool,
) -> Option<DurationModel<'a>> {
    let Context { space, settings, history, budget, .. } = context;
    if budget == settings.budget || settings.steps.is_some() {
        return None;
    }
    let timed = recent
        .iter()
        .filter_map(|&known| Some((known, history.get(known.id())?.measurement.cost.seconds?)));
    DurationModel::fit(space, timed, memories.durations.as_ref(), learns)
}

fn options(context: Context, learns: bool) -> Options {
    Options {
        is_noisy: context.history.is_noisy() != Some(false),
        learns,
        without: context.settings.without,
    }
}
