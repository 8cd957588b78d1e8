//! Expected hypervolume improvement, by box decomposition (Yang et al., 2019).
//!
//! The objectives are modelled as independent, so the volume that a new point is expected to take
//! from a box of the non-dominated region is a product of one expected length for each objective.

use super::partition::Partition;
use crate::numeric::{normal, stats};
use crate::optimizer::models::{GaussianProcess, Normal, Surrogate};
use crate::optimizer::pareto;

/// The reference point is this quantile of the first points, which are spread over the space.
const FIRST_POINTS: usize = 24;
const REFERENCE_QUANTILE: f64 = 0.9;
/// But on each turn in rotation it lies at least this many of the front's widths from the front's best.
/// Only a far one rewards extending the ends.
const REFERENCE_DISTANCES: [f64; 5] = [0.01, 0.01, 0.01, 0.01, 4.0];
/// The weight of an improvement below the least loss. Errors and times have floors, which no model
/// knows of.
const WEIGHT_BELOW_THE_LEAST: f64 = 0.3;
/// Knots besides the front's own, as shares of the way from the least loss to the reference.
const EXTRA_KNOTS: [f64; 6] = [0.01, 0.04, 0.12, 0.3, 0.6, 1.0];

pub struct HypervolumeImprovement<'a> {
    axes: Vec<Axis<'a>>,
    partition: Partition,
}

/// One objective, from the front's least loss to the reference. Volume is measured in the
/// objective's own scale, and the model's warp is taken to be straight between knots.
struct Axis<'a> {
    process: &'a GaussianProcess<'a>,
    /// Warped losses, in ascending order.
    knots: Vec<f64>,
    /// The share of the axis that a unit of warped loss covers, just below each knot.
    slopes: Vec<f64>,
}

impl<'a> HypervolumeImprovement<'a> {
    /// The surrogate's front must not be empty.
    pub fn new(surrogate: &'a Surrogate<'a>, turn: usize) -> Self {
        let distance = REFERENCE_DISTANCES[turn % REFERENCE_DISTANCES.len()];
        let mut front = Vec::from_iter(surrogate.front.iter().map(|it| it.losses.as_slice()));
        front.sort_by(|a, b| pareto::lexicographic(a, b));
        let axes =
            Vec::from_iter(surrogate.varying_objectives().enumerate().map(|(index, process)| {
                Axis::new(
                    process,
                    &Vec::from_iter(front.iter().map(|losses| losses[index])),
                    distance,
                )
            }));
        let corner = |losses: &&[f64]| {
            let knot = |(axis, loss): (&Axis, &f64)| axis.knots.partition_point(|knot| knot < loss);
            axes.iter().zip(*losses).map(knot).collect()
        };
        let corners = Vec::from_iter(front.iter().map(corner));
        let partition = Partition::new(axes.iter().map(|axis| axis.knots.len()), &corners);
        Self { axes, partition }
    }

    /// `adjust` is applied to each prediction first.
    pub fn log_values(&self, positions: &[&[f64]], adjust: impl Fn(Normal) -> Normal) -> Vec<f64> {
        let predictions =
            Vec::from_iter(self.axes.iter().map(|axis| axis.process.predict(positions)));
        let mut lengths = vec![Vec::new(); self.axes.len()];
        let log_value = |index: usize| {
            for ((axis, predictions), lengths) in
                self.axes.iter().zip(&predictions).zip(&mut lengths)
            {
                axis.expected_lengths(adjust(predictions[index]), lengths);
            }
            self.partition.volume(&lengths).max(f64::MIN_POSITIVE).ln()
        };
        (0..positions.len()).map(log_value).collect()
    }
}

impl<'a> Axis<'a> {
    /// `front` has warped losses.
    fn new(process: &'a GaussianProcess<'a>, front: &[f64], distance: f64) -> Self {
        let (lowest, highest) = stats::extremes(front.iter().copied());
        let least = process.unwarped(lowest);
        let first = process
            .points
            .iter()
            .zip(&process.point_means)
            .filter(|(known, _)| !known.has_failed());
        let mut first = Vec::from_iter(first.take(FIRST_POINTS).map(|(_, &mean)| mean));
        first.sort_by(f64::total_cmp);
        let poor =
            process.unwarped(first[((first.len() - 1) as f64 * REFERENCE_QUANTILE) as usize]);
        let mut length = (distance * (process.unwarped(highest) - least)).max(poor - least);
        if length.is_nan() || length <= 0.0 {
            // The front is one point, and no better than the first ones.
            length = process.unwarped(lowest + 1.0) - least;
        }
        let length = length.min(f64::MAX);

        let extra = EXTRA_KNOTS.map(|share| process.warped(least + share * length).max(lowest));
        let reference = extra[EXTRA_KNOTS.len() - 1];
        let mut knots =
            Vec::from_iter(front.iter().copied().filter(|&it| it <= reference).chain(extra));
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        let slope = |from: f64, to: f64| {
            let start = process.unwarped(from);
            let slope = stats::rescale(process.unwarped(to), start, start + length) / (to - from);
            if slope.is_finite() { slope } else { 0.0 }
        };
        let below = WEIGHT_BELOW_THE_LEAST * slope(lowest, extra[0]);
        let slopes =
            std::iter::once(below).chain(knots.windows(2).map(|it| slope(it[0], it[1]))).collect();
        Self { process, knots, slopes }
    }

    /// For each knot, the expected length of the axis that lies below it and above the loss.
    fn expected_lengths(&self, Normal { mean, deviation }: Normal, lengths: &mut Vec<f64>) {
        let mut length = 0.0;
        let mut at_last_knot = 0.0;
        lengths.clear();
        for (knot, slope) in self.knots.iter().zip(&self.slopes) {
            let improvement = deviation * normal::improvement((knot - mean) / deviation);
            length += slope * (improvement - at_last_knot);
            at_last_knot = improvement;
            lengths.push(length);
        }
    }
}
