//! A box in the unit cube, and the coordinates in which distances inside it are measured.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::space::{Axis, Space};

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Bounds {
    pub fn whole(dimension: usize) -> Self {
        Self { lower: vec![0.0; dimension], upper: vec![1.0; dimension] }
    }

    pub fn edge(&self, axis: usize) -> f64 {
        self.upper[axis] - self.lower[axis]
    }

    /// The edges that zooming shrinks.
    pub fn ordered_edges(&self, space: &Space) -> impl Iterator<Item = f64> {
        space
            .axes()
            .iter()
            .enumerate()
            .filter(|(_, axis)| axis.is_ordered())
            .map(|(axis, _)| self.edge(axis))
    }

    pub fn contains(&self, position: &[f64]) -> bool {
        position
            .iter()
            .zip(&self.lower)
            .zip(&self.upper)
            .all(|((at, lower), upper)| lower <= at && at <= upper)
    }

    pub fn clamp(&self, position: &mut [f64]) {
        for ((at, &lower), &upper) in position.iter_mut().zip(&self.lower).zip(&self.upper) {
            *at = at.max(lower).min(upper);
        }
    }

    pub fn squared_distance_from_centre(&self, position: &[f64]) -> f64 {
        position
            .iter()
            .enumerate()
            .map(|(axis, at)| (at - self.lower[axis] - self.edge(axis) / 2.0).powi(2))
            .sum()
    }

    /// A box around `centre` with `factor` times the edges, clipped to this one.
    ///
    /// Unordered axes have no neighbourhoods, so they stay whole. On the other discrete axes the
    /// box takes in every level that one of its positions snaps to.
    pub fn shrunk(&self, space: &Space, centre: &[f64], factor: f64) -> Self {
        let corner = |direction: f64, outermost: fn(f64, f64) -> f64| {
            let reach = |axis: usize| {
                if space.axes()[axis].is_ordered() { factor * self.edge(axis) / 2.0 } else { 1.0 }
            };
            let mut corner: Vec<f64> =
                centre.iter().enumerate().map(|(axis, at)| at + direction * reach(axis)).collect();
            self.clamp(&mut corner);
            let mut snapped = corner.clone();
            space.snap(&mut snapped);
            corner.into_iter().zip(snapped).map(|(at, snapped)| outermost(at, snapped)).collect()
        };
        Self { lower: corner(-1.0, f64::min), upper: corner(1.0, f64::max) }
    }
}

/// With a weight for each axis. All the levels of an unordered one are 1 apart.
pub fn squared_distance(axes: &[Axis], weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    let along = |((axis, weight), (a, b)): ((&Axis, &f64), (&f64, &f64))| {
        weight * if axis.is_ordered() { (a - b) * (a - b) } else { f64::from(a != b) }
    };
    axes.iter().zip(weights).zip(a.iter().zip(b)).map(along).sum()
}

/// Coordinates in which a box's longest edge is 1, and unordered levels are at least 1 apart.
#[derive(Clone)]
pub struct Frame {
    origin: Vec<f64>,
    scales: Vec<f64>,
}

impl Frame {
    pub fn new(space: &Space, bounds: &Bounds) -> Self {
        let longest = bounds.ordered_edges(space).fold(f64::EPSILON, f64::max);
        let scale = |axis: &Axis| match axis {
            // Twice what is needed, so that rounding cannot bring two levels closer than 1.
            Axis::Unordered { levels } => 2.0 * *levels as f64,
            _ => 1.0 / longest,
        };
        Self { origin: bounds.lower.clone(), scales: space.axes().iter().map(scale).collect() }
    }

    pub fn coordinate(&self, axis: usize, at: f64) -> f64 {
        (at - self.origin[axis]) * self.scales[axis]
    }

    pub fn local(&self, position: &[f64]) -> Vec<f64> {
        position.iter().enumerate().map(|(axis, &at)| self.coordinate(axis, at)).collect()
    }

    /// With a row for each axis.
    pub fn columns(&self, positions: &[&[f64]]) -> Array2<f64> {
        Array2::from_shape_fn((self.origin.len(), positions.len()), |(axis, position)| {
            self.coordinate(axis, positions[position][axis])
        })
    }

    /// With a row for each position.
    pub fn rows(&self, positions: &[&[f64]]) -> Array2<f64> {
        Array2::from_shape_fn((positions.len(), self.origin.len()), |(row, axis)| {
            self.coordinate(axis, positions[row][axis])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::optimizer::testing::{choices, integers, space};
    use crate::space::Domain;

    #[test]
    fn a_child_is_centred_and_then_clipped() {
        let plane = space([Domain::real(0.0, 1.0), Domain::real(0.0, 1.0)]);
        let child = Bounds::whole(2).shrunk(&plane, &[0.5, 0.875], 0.5);
        assert_eq!(child, Bounds { lower: vec![0.25, 0.625], upper: vec![0.75, 1.0] });
    }

    #[test]
    fn a_child_holds_the_levels_that_its_places_snap_to() {
        // The four integers sit at 1/8, 3/8, 5/8 and 7/8.
        let mixed = space([integers(4), choices(3)]);
        let child = Bounds::whole(2).shrunk(&mixed, &[0.375, 0.5], 0.4);
        assert_eq!(child, Bounds { lower: vec![0.125, 0.0], upper: vec![0.625, 1.0] });
        let grandchild = child.shrunk(&mixed, &[0.375, 0.5], 0.25);
        assert_eq!(grandchild, Bounds { lower: vec![0.3125, 0.0], upper: vec![0.4375, 1.0] });
    }
}
