//! What a model is fitted to, free of the objective's units and offset.

use ndarray::Array2;

use crate::numeric::matrix::row;
use crate::numeric::stats;
use crate::optimizer::history::{KnownPoint, ratio};
use crate::optimizer::sampling::Frame;
use crate::space::Axis;

/// A loss this many times the typical one is as bad as any.
const LARGEST_LOSS: f64 = 1e12;

pub struct Data<'a> {
    pub axes: &'a [Axis],
    /// The positions, with a row for each axis.
    pub columns: Array2<f64>,
    /// The best loss and the median, which count as 0 and 1 from here on.
    pub zero: f64,
    pub one: f64,
    /// Each point's mean loss.
    pub losses: Vec<f64>,
    /// How many evaluations each mean rests on.
    pub counts: Vec<f64>,
    /// The squared deviations of repeats from their points' means, and their degrees of freedom.
    pub scatter: f64,
    pub freedom: f64,
    /// A warped variance for each point that the model cannot reconcile with its neighbours.
    pub slack: Vec<f64>,
}

impl<'a> Data<'a> {
    /// `None` if all the losses are the same.
    pub fn new(
        axes: &'a [Axis],
        frame: &Frame,
        points: &[&KnownPoint],
        is_noisy: bool,
    ) -> Option<Self> {
        let mut sorted: Vec<f64> = points.iter().filter_map(|point| point.loss()).collect();
        sorted.sort_by(f64::total_cmp);
        let zero = *sorted.first()?;
        let one = *sorted[sorted.len() / 2..].iter().find(|&&loss| loss > zero)?;
        let columns = frame
            .columns(&points.iter().map(|point| point.position.as_slice()).collect::<Vec<_>>());
        let slack = vec![0.0; points.len()];
        let mut data = Self {
            axes,
            columns,
            zero,
            one,
            losses: Vec::new(),
            counts: Vec::new(),
            scatter: 0.0,
            freedom: 0.0,
            slack,
        };
        for point in points {
            let losses: Vec<f64> = point
                .successes()
                .map(|(_, loss)| ratio(loss, zero, one).clamp(-LARGEST_LOSS, LARGEST_LOSS))
                .collect();
            data.losses.push(stats::mean(&losses));
            data.counts.push(losses.len() as f64);
            if is_noisy {
                data.scatter += stats::scatter(&losses).powi(2);
                data.freedom += losses.len() as f64 - 1.0;
            }
        }
        Some(data)
    }

    /// The mean edge of the box around the positions.
    pub fn reach(&self) -> f64 {
        let extremes = (0..self.axes.len())
            .map(|axis| stats::extremes(row(&self.columns, axis).iter().copied()));
        (extremes.map(|(least, greatest)| (greatest - least).min(1.0)).sum::<f64>()
            / self.axes.len() as f64)
            .max(1e-9)
    }
}
