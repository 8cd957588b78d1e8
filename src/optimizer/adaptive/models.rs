//! Which points the scaled models see: one the whole space, and one the neighbourhood of its best.

use serde::{Deserialize, Serialize};

use crate::numeric::stats;
use crate::optimizer::Ingredient;
use crate::optimizer::history::{KnownPoint, Subset};
use crate::optimizer::method::Context;
use crate::optimizer::models::{GaussianProcess, Memory, Options};
use crate::optimizer::sampling::Bounds;

/// It keeps the cost of an iteration flat however long the run is.
const MOST_POINTS: usize = 256;
/// Noise deviations by which a point is clearly worse than the best.
const CLEARLY_WORSE: f64 = 18.0;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Memories {
    pub wide: Memory,
    pub near: Option<Memory>,
}

/// Hyperparameters drift slowly, so `count` slots learn them only if they pass a multiple of
/// a few turns.
pub fn is_due_to_learn(context: Context, count: usize) -> bool {
    let (turn, period) = (context.spent() as usize, context.settings.n_par.clamp(3, 12));
    (turn + count) / period > turn / period
}

/// It sees every cycle, so a restart cannot lose the best basin.
pub fn wide<'a>(
    context: Context<'a>,
    memories: Option<&Memories>,
    learns: bool,
) -> Option<GaussianProcess<'a>> {
    let memory = memories.map(|memories| &memories.wide);
    GaussianProcess::fit(
        context.space,
        Subset::recent(successes(context), MOST_POINTS).points,
        memory,
        options(context, learns),
    )
}

/// One metric cannot suit both the whole space and a small part of it, so a second model gets
/// the points nearest to the best, and the box that they span. It takes in enough of them to
/// see well above the noise; `None` if that needs most of them anyway.
pub fn near<'a>(
    context: Context<'a>,
    memories: Option<&Memories>,
    wide: &GaussianProcess,
    learns: bool,
) -> Option<(GaussianProcess<'a>, Bounds)> {
    let (points, best) = (successes(context), wide.points[wide.ranking[0]]);
    let mut nearest = stats::ranking(
        &points
            .iter()
            .map(|known| wide.separation(&known.position, &best.position))
            .collect::<Vec<_>>(),
    );
    let fewest = 12 + 6 * context.space.dimension();
    let clearly_worse = best.loss()?
        + CLEARLY_WORSE * context.history.noise_near(best).map_or(0.0, |noise| noise.deviation);
    let mut above_noise =
        (0..nearest.len()).filter(|&rank| points[nearest[rank]].loss() > Some(clearly_worse));
    let count = fewest.max(above_noise.nth(fewest / 2)?);
    if 4 * count > 3 * points.len()
        || count > MOST_POINTS
        || !context.settings.uses(Ingredient::NearModel)
    {
        return None;
    }
    nearest.truncate(count);
    nearest.sort_unstable();
    let points: Vec<&KnownPoint> = nearest.into_iter().map(|index| points[index]).collect();
    let bounds = Bounds::spanning(
        context.space,
        &best.position,
        points.iter().map(|known| known.position.as_slice()),
    );
    let memory = memories.and_then(|memories| memories.near.as_ref());
    Some((
        GaussianProcess::fit(
            context.space,
            points,
            memory.or(Some(&wide.memory)),
            options(context, learns),
        )?,
        bounds,
    ))
}

fn successes(context: Context<'_>) -> Vec<&KnownPoint> {
    context.history.pool().into_iter().filter(|known| known.loss().is_some()).collect()
}

fn options(context: Context, learns: bool) -> Options {
    Options {
        is_noisy: context.history.is_noisy() != Some(false),
        learns,
        without: context.settings.without,
    }
}
