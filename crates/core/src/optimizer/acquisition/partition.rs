//! The part of objective space that a front does not dominate, as disjoint boxes.

/// Corners are indices of knots: on each axis the front's losses are knots, and the reference is
/// the last.
pub struct Partition(Vec<Vec<Edge>>);

#[derive(Clone, Copy)]
struct Edge {
    /// `None` for an edge that has no lower end.
    from: Option<usize>,
    to: usize,
}

impl Partition {
    /// There are fewest boxes if the `front` is sorted along its first axis.
    pub fn new(knot_counts: impl Iterator<Item = usize>, front: &[Vec<usize>]) -> Self {
        let mut boxes =
            vec![Vec::from_iter(knot_counts.map(|count| Edge { from: None, to: count - 1 }))];
        for corner in front {
            let is_cut =
                |edges: &mut Vec<Edge>| edges.iter().zip(corner).all(|(edge, &at)| at < edge.to);
            for mut rest in Vec::from_iter(boxes.extract_if(.., is_cut)) {
                // Each axis in turn splits off the slab below the corner. What is left is dominated.
                for (axis, &at) in corner.iter().enumerate() {
                    if rest[axis].from < Some(at) {
                        let mut slab = rest.clone();
                        (slab[axis].to, rest[axis].from) = (at, Some(at));
                        boxes.push(slab);
                    }
                }
            }
        }
        Self(boxes)
    }

    /// Its volume, given for each axis the length up to each knot.
    pub fn volume(&self, lengths: &[Vec<f64>]) -> f64 {
        let length = |(edge, lengths): (&Edge, &Vec<f64>)| {
            lengths[edge.to] - edge.from.map_or(0.0, |from| lengths[from])
        };
        self.0.iter().map(|edges| edges.iter().zip(lengths).map(length).product::<f64>()).sum()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_properties())]

        #[test]
        fn the_boxes_hold_each_undominated_cell_once(
            front in prop::collection::vec(prop::collection::vec(0..5usize, 4), 0..9),
        ) {
            // Cell `i` of an axis ends at knot `i`, and has length 1.
            let cell = |number: usize| (0..4).map(move |axis| number / 5usize.pow(axis) % 5);
            let is_free = |&number: &usize| {
                !front.iter().any(|corner| cell(number).zip(corner).all(|(cell, &at)| at < cell))
            };
            let volume = Partition::new([5; 4].into_iter(), &front)
                .volume(&vec![vec![1.0, 2.0, 3.0, 4.0, 5.0]; 4]);
            prop_assert_eq!(volume, (0..625).filter(is_free).count() as f64);
        }
    }
}
