//! A model of each objective and of each limit.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::numeric::stats;
use crate::optimizer::Ingredient;
use crate::optimizer::history::History;
use crate::optimizer::method::Context;
use crate::optimizer::models::{GaussianProcess, Memory, Options};
use crate::optimizer::outcomes::Outcomes;
use crate::space::{Limit, Point, Space};

/// A noisy limit is aimed at with this many deviations of its noise to spare, so that a few repeats
/// can show that it is met.
pub const CAUTION: f64 = 1.0;

/// The hyperparameters of each objective's model, and then of each limit's.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Memories(Vec<Option<Memory>>);

pub struct Models<'a> {
    space: &'a Space,
    pub objectives: Vec<Model<'a>>,
    pub limits: Vec<(&'a Limit, Model<'a>)>,
}

pub struct Model<'a> {
    pub history: &'a History,
    /// `None` while the losses are all the same.
    pub process: Option<GaussianProcess<'a>>,
    /// Under noise, each point's loss as its neighbours bear it out.
    smoothed: HashMap<&'a Point, f64>,
    /// The deviation of one evaluation, where the loss is nearest to zero.
    noise: f64,
}

impl<'a> Models<'a> {
    pub fn fit(
        context: Context<'a>,
        outcomes: &'a Outcomes,
        points: &[Point],
        memories: &Memories,
        learns: bool,
    ) -> Self {
        let mut memories = memories.0.iter();
        let mut fit = |history: &'a History| {
            // Until a repeat has agreed, what looks like noise may be noise.
            let is_noisy = history.is_noisy().unwrap_or(history.repeat_count() == 0);
            // A very poor result is no outlier here: it is the far end of a trade-off, or shows
            // where a limit is broken.
            let without = Some(Ingredient::Outliers);
            let memory = memories.next().and_then(Option::as_ref);
            Model::fit(
                context.space,
                history,
                points,
                memory,
                Options { is_noisy, learns, without },
            )
        };
        let objectives = outcomes.objectives.iter().map(&mut fit).collect();
        let limits = outcomes.limits.iter().map(|(limit, history)| (limit, fit(history))).collect();
        Self { space: context.space, objectives, limits }
    }

    pub fn memories(&self) -> Memories {
        Memories(self.all().map(|it| Some(it.process.as_ref()?.memory.clone())).collect())
    }

    /// The loss that each model expects at a new point.
    pub fn predict_one(&self, point: &Point) -> Vec<Option<f64>> {
        let position = self.space.encode(point);
        let predict = |model: &Model| match &model.process {
            Some(process) => Some(process.unwarped(process.predict(&[&position], &[]).means[0])),
            None => model.history.points_since(0).next()?.loss(),
        };
        self.all().map(predict).collect()
    }

    /// The believed losses of those of `points` that are believed to meet the limits, each with
    /// `caution` deviations of its noise to spare.
    pub fn feasible<'p>(&self, points: &'p [Point], caution: f64) -> Vec<(Vec<f64>, &'p Point)> {
        let thresholds = Vec::from_iter(self.limits.iter().map(|(_, it)| it.threshold(caution)));
        let is_feasible = |point: &&Point| {
            self.limits.iter().zip(&thresholds).all(|((limit, model), &threshold)| {
                let is_waived = || limit.may_be_waived(point);
                model.believed(point).map_or_else(is_waived, |loss| loss <= threshold)
            })
        };
        let with_losses = |point| {
            let losses = self.objectives.iter().map(|model| model.believed(point));
            Some((losses.collect::<Option<_>>()?, point))
        };
        points.iter().filter(is_feasible).filter_map(with_losses).collect()
    }

    fn all(&self) -> impl Iterator<Item = &Model<'a>> {
        self.objectives.iter().chain(self.limits.iter().map(|(_, model)| model))
    }
}

impl<'a> Model<'a> {
    fn fit(
        space: &'a Space,
        history: &'a History,
        points: &[Point],
        memory: Option<&Memory>,
        options: Options,
    ) -> Self {
        let known = Vec::from_iter(points.iter().filter_map(|point| history.at(point)));
        let is_noisy = history.is_noisy() == Some(true);
        let nearest = stats::least(known.iter().filter_map(|known| known.loss()).map(f64::abs));
        let noise = nearest.filter(|_| is_noisy).and_then(|index| history.noise_near(known[index]));
        let process = GaussianProcess::fit(space, known, memory, options);
        let smoothed = process.iter().filter(|_| is_noisy).flat_map(|process| {
            let means = process.point_means.iter().map(|&mean| process.unwarped(mean));
            process.points.iter().map(|known| &known.point).zip(means)
        });
        Self {
            history,
            smoothed: smoothed.collect(),
            noise: noise.map_or(0.0, |it| it.deviation),
            process,
        }
    }

    pub fn believed(&self, point: &Point) -> Option<f64> {
        self.smoothed.get(point).copied().or_else(|| self.history.at(point)?.loss())
    }

    /// The loss below which a limit counts as met. Where results sit exactly on it, as a count of
    /// errors does at zero, it moves halfway to the nearest miss: else no point would ever be
    /// likelier than not to meet it.
    pub fn threshold(&self, caution: f64) -> f64 {
        let losses = || self.history.points_since(0).filter_map(|known| known.loss());
        let nearest_miss = losses().filter(|&loss| loss > 0.0).reduce(f64::min);
        let is_on_it = |loss: &f64| (-f64::MIN_POSITIVE..=0.0).contains(loss);
        match nearest_miss {
            Some(miss) if losses().filter(is_on_it).count() > 1 => miss / 2.0,
            _ => -caution * self.noise,
        }
    }
}
