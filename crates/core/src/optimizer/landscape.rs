//! What the search has learnt of the space, for showing to people.

use std::ops::RangeInclusive;

use super::Goal;
use super::method::Context;
use crate::optimizer::history::{KnownPoint, Subset};
use crate::optimizer::models::{GaussianProcess, Options};
use crate::space::Space;

const FEWEST_POINTS: usize = 5;
const MOST_POINTS: usize = 300;
/// Each fit starts from the last, and learns only so much.
const FITS: usize = 6;

/// A sample of the results from the whole space.
pub struct Landscape<'a> {
    space: &'a Space,
    goal: Goal,
    points: Vec<KnownPoint>,
}

impl<'a> Landscape<'a> {
    pub(super) fn new(
        Context { space, settings, history, .. }: Context<'a>,
        range: RangeInclusive<f64>,
    ) -> Self {
        let orient = |value: f64| settings.criteria.first_goal().orient(value);
        let tame = |loss: f64| orient(orient(loss).clamp(*range.start(), *range.end()));
        let successes = history.points_since(0).filter(|known| known.loss().is_some());
        let sample = Subset::best(successes.collect(), MOST_POINTS);
        let points = sample.points.iter().map(|known| known.with_losses(tame)).collect();
        Self { space, goal: settings.criteria.first_goal(), points }
    }

    /// Predicts the objective at snapped positions in the unit cube, in the user's units and sign.
    /// `None` with too few results to show a shape.
    pub fn surrogate(&self) -> Option<impl Fn(&[Vec<f64>]) -> Vec<f64>> {
        if self.points.len() < FEWEST_POINTS {
            return None;
        }
        let Self { space, goal, .. } = *self;
        let options = Options { is_noisy: true, learns: true, without: None };
        let fit = |memory: Option<&_>| {
            GaussianProcess::fit(space, self.points.iter().collect(), memory, options)
        };
        let fits = std::iter::successors(fit(None), |last| fit(Some(&last.memory)));
        let model = fits.take(FITS).last()?;
        Some(move |positions: &[Vec<f64>]| {
            let prediction =
                model.predict(&positions.iter().map(Vec::as_slice).collect::<Vec<_>>(), &[]);
            prediction.means.iter().map(|&mean| goal.orient(model.unwarped(mean))).collect()
        })
    }
}
