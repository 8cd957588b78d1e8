//! What a position is worth: its expected gain, times the chance that it succeeds and meets the limits.

use super::belief::Belief;
use super::gain::Gain;
use super::models::{CAUTION, Model, Models};
use crate::numeric::stats;
use crate::optimizer::answer::front;
use crate::optimizer::models::{FailureModel, GaussianProcess};
use crate::space::{Limit, Point, Space};

/// Multiplies the deviations of the limits' models. The gain already rewards the unknown, and
/// doubt about a limit would reward it again.
const LIMIT_DEFLATION: f64 = 0.75;
/// With a shorter front than this, the best points besides it are searched around too.
const FEWEST_ANCHORS: usize = 3;

pub struct Acquisition<'a> {
    space: &'a Space,
    /// The positions to search around: the front's, or else the nearest misses.
    pub anchors: Vec<Vec<f64>>,
    /// `None` while no point is feasible.
    gain: Option<Gain<'a>>,
    /// Each with the warped loss below which it is met.
    limits: Vec<(&'a Limit, &'a GaussianProcess<'a>, f64)>,
    failures: Option<&'a FailureModel<'a>>,
}

impl<'a> Acquisition<'a> {
    /// `None` if the results at `points` show no shape to follow.
    pub fn new(
        space: &'a Space,
        models: &'a Models<'a>,
        failures: Option<&'a FailureModel<'a>>,
        points: &[Point],
        turn: usize,
    ) -> Option<Self> {
        let limits = Vec::from_iter(models.limits.iter().filter_map(|(limit, model)| {
            let process = model.process.as_ref()?;
            Some((*limit, process, process.warped(model.threshold(CAUTION))))
        }));
        let mut feasible = models.feasible(points, CAUTION);
        feasible.sort_by(|a, b| front::in_order(&a.0, &b.0));
        let (mut front, mut anchors) = (Vec::<&[f64]>::new(), Vec::new());
        for (losses, point) in &feasible {
            if !front.iter().any(|other| front::covers(other, losses)) {
                front.push(losses);
                anchors.push(*point);
            }
        }
        let gain = if front.is_empty() {
            anchors = nearest_misses(models, points).filter(|_| !limits.is_empty())?;
            None
        } else {
            let runners_up = feasible.iter().take(FEWEST_ANCHORS).map(|&(_, point)| point);
            anchors.extend(runners_up.filter(|_| front.len() < FEWEST_ANCHORS));
            Some(Gain::new(&models.objectives, &front, turn)?)
        };
        let anchors = anchors.into_iter().map(|point| space.encode(point)).collect();
        Some(Self { space, anchors, gain, limits, failures })
    }

    /// The logarithm of each position's worth.
    pub fn worths(&self, positions: &[&[f64]]) -> Vec<f64> {
        let mut worths = vec![0.0; positions.len()];
        let gains = self.gain.as_ref().map(|gain| gain.at(positions));
        let successes = self.failures.map(|failures| failures.chances_of_success(positions));
        for factors in gains.into_iter().chain(successes) {
            for (worth, factor) in worths.iter_mut().zip(factors) {
                *worth += factor.max(f64::MIN_POSITIVE).ln();
            }
        }
        for &(limit, process, threshold) in &self.limits {
            let beliefs = Belief::at(process, positions, LIMIT_DEFLATION);
            for ((worth, belief), position) in worths.iter_mut().zip(beliefs).zip(positions) {
                if !self.is_waived(limit, position) {
                    *worth += belief.log_chance_below(threshold);
                }
            }
        }
        worths
    }

    /// What [`slide`](super::slide::slide) solves near `start`: the warped objective, which is level
    /// while no point is feasible, and the excess over each limit with `caution` scales added.
    /// `None` with several objectives, or with no limit.
    pub fn constrained_problem(
        &self,
        start: &[f64],
        caution: f64,
    ) -> Option<impl Fn(&[&[f64]]) -> Vec<Vec<f64>>> {
        let objective = match &self.gain {
            Some(gain) => Some(gain.only_objective()?),
            None => None,
        };
        let limits =
            Vec::from_iter(self.limits.iter().filter(|(limit, ..)| !self.is_waived(limit, start)));
        (!limits.is_empty()).then_some(move |positions: &[&[f64]]| {
            let losses =
                objective.map_or(vec![0.0; positions.len()], |it| it.predict(positions, &[]).means);
            let excesses = limits.iter().map(|&&(_, process, threshold)| {
                let beliefs = Belief::at(process, positions, 1.0).into_iter();
                beliefs.map(|Belief { mean, scale }| mean + caution * scale - threshold).collect()
            });
            std::iter::once(losses).chain(excesses).collect()
        })
    }

    fn is_waived(&self, limit: &Limit, position: &[f64]) -> bool {
        self.space.is_conditional() && limit.may_be_waived(&self.space.decode(position))
    }
}

/// `None` if some limit is broken by the same amount everywhere, which shows no way to meet it.
fn nearest_misses<'p>(models: &Models, points: &'p [Point]) -> Option<Vec<&'p Point>> {
    let is_level = |(_, model): &(_, Model)| {
        model.process.is_none() && points.iter().any(|point| model.believed(point) > Some(0.0))
    };
    let excess = |point: &Point| {
        let excess = |(_, model): &(_, Model)| {
            let process = model.process.as_ref()?;
            Some((process.warped(model.believed(point)?) - process.warped(0.0)).max(0.0))
        };
        models.limits.iter().filter_map(excess).sum()
    };
    let order = stats::ranking(&Vec::from_iter(points.iter().map(excess)));
    let nearest = order.into_iter().take(FEWEST_ANCHORS).map(|index| &points[index]).collect();
    (!models.limits.iter().any(is_level)).then_some(nearest)
}
