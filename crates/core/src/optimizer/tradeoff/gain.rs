//! The expected gain in a front's hypervolume. With one objective it is the expected improvement.

use super::belief::Belief;
use super::hypervolume::Undominated;
use super::models::Model;
use crate::numeric::stats;
use crate::optimizer::history::ratio;
use crate::optimizer::models::GaussianProcess;

/// A fitted model is surer than it should be, so its deviations are multiplied by this.
const INFLATION: f64 = 1.5;
/// The first points are spread over the space, so this quantile of them is a poor loss.
const EARLY_POINTS: usize = 24;
const POOR_QUANTILE: f64 = 0.9;
/// That loss is the reference. But on each turn in rotation it lies at least this many lengths of the
/// front from its best, since only a far one rewards extending the front's ends.
const REFERENCE_REACHES: [f64; 5] = [0.01, 0.01, 0.01, 0.01, 4.0];
/// What a gain below the least loss is worth. Errors and times have floors, which no model knows of.
const BEYOND_THE_LEAST: f64 = 0.3;
/// Knots between the least loss and the reference, besides the front's own.
const EXTRA_KNOTS: [f64; 6] = [0.01, 0.04, 0.12, 0.3, 0.6, 1.0];

pub struct Gain<'a> {
    /// Of the objectives that vary.
    axes: Vec<Axis<'a>>,
    region: Undominated,
}

/// One objective, from the front's least loss to the reference. Volume is measured in the
/// objective's own scale, and the model's warp is taken to be straight between knots.
struct Axis<'a> {
    process: &'a GaussianProcess<'a>,
    /// In ascending order.
    knots: Vec<f64>,
    warped: Vec<f64>,
    /// The share of the axis that a unit of warped loss covers, just below each knot.
    slopes: Vec<f64>,
}

impl<'a> Gain<'a> {
    /// `front` is sorted, and not empty. `None` if no objective varies.
    pub fn new(objectives: &'a [Model<'a>], front: &[&[f64]], turn: usize) -> Option<Self> {
        let lengths = REFERENCE_REACHES[turn % REFERENCE_REACHES.len()];
        let (mut axes, mut corners) = (Vec::new(), vec![Vec::new(); front.len()]);
        for (index, model) in objectives.iter().enumerate() {
            let losses = Vec::from_iter(front.iter().map(|losses| losses[index]));
            if let Some(axis) = Axis::new(model, &losses, lengths) {
                let knot = |loss: &f64| axis.knots.partition_point(|knot| knot < loss);
                corners.iter_mut().zip(&losses).for_each(|(corner, loss)| corner.push(knot(loss)));
                axes.push(axis);
            }
        }
        let region = Undominated::new(axes.iter().map(|axis| axis.knots.len()), &corners);
        (!axes.is_empty()).then_some(Self { axes, region })
    }

    /// The model of the objective, if there is just one.
    pub fn only_objective(&self) -> Option<&'a GaussianProcess<'a>> {
        if let [axis] = self.axes.as_slice() { Some(axis.process) } else { None }
    }

    pub fn at(&self, positions: &[&[f64]]) -> Vec<f64> {
        let beliefs =
            Vec::from_iter(self.axes.iter().map(|it| Belief::at(it.process, positions, INFLATION)));
        let mut lengths = vec![Vec::new(); self.axes.len()];
        let gain = |index: usize| {
            for ((axis, beliefs), lengths) in self.axes.iter().zip(&beliefs).zip(&mut lengths) {
                axis.expected_lengths(beliefs[index], lengths);
            }
            self.region.volume(&lengths)
        };
        (0..positions.len()).map(gain).collect()
    }
}

impl<'a> Axis<'a> {
    /// `None` if the objective has been the same everywhere.
    fn new(model: &'a Model<'a>, front: &[f64], lengths: f64) -> Option<Self> {
        let process = model.process.as_ref()?;
        let (least, greatest) = stats::extremes(front.iter().copied());
        let losses = model.history.points_since(0).filter_map(|known| known.loss());
        let mut early = Vec::from_iter(losses.take(EARLY_POINTS));
        early.sort_by(f64::total_cmp);
        let poor = early[((early.len() - 1) as f64 * POOR_QUANTILE) as usize];
        // The later ones serve where the front is one point, and no better than the poor losses.
        let reach =
            [(lengths * (greatest - least)).max(poor - least), least - early[0], least.abs(), 1.0];
        let reach = reach.into_iter().find(|&reach| reach > 0.0)?.min(f64::MAX);
        let extra = EXTRA_KNOTS.map(|share| least + share * reach);
        let reference = extra[EXTRA_KNOTS.len() - 1];
        let mut knots =
            Vec::from_iter(front.iter().copied().filter(|&loss| loss <= reference).chain(extra));
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        let warped = Vec::from_iter(knots.iter().map(|&knot| process.warped(knot)));
        let slope = |[a, b]: [f64; 2]| {
            let rise = process.warped(b) - process.warped(a);
            if rise > 0.0 { ratio(b, a, a + reach) / rise } else { 0.0 }
        };
        let lowest = BEYOND_THE_LEAST * slope([least, extra[0]]);
        let slopes =
            std::iter::once(lowest).chain(knots.windows(2).map(|it| slope([it[0], it[1]])));
        Some(Self { process, slopes: slopes.collect(), knots, warped })
    }

    /// For each knot, the expected length of the axis that lies below it and above the loss.
    fn expected_lengths(&self, belief: Belief, lengths: &mut Vec<f64>) {
        let (mut length, mut before) = (0.0, 0.0);
        lengths.clear();
        for (knot, slope) in self.warped.iter().zip(&self.slopes) {
            let shortfall = belief.expected_shortfall(*knot);
            length += slope * (shortfall - std::mem::replace(&mut before, shortfall));
            lengths.push(length);
        }
    }
}
