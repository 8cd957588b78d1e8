//! Random positions in a box, from which the next points are chosen.

use ndarray::{ArrayView2, aview1};
use rand::rngs::ChaCha8Rng;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::Bounds;
use crate::space::{Axis, Space};

/// Normal numbers that a large set of steps picks from.
const POOL: usize = 2048;
/// With this deviation, one step in seven reaches another level.
const LEAST_STEP_IN_LEVELS: f64 = 0.35;
/// Even the finest search tries another choice now and then, since its merit may have changed.
const LEAST_CHANCE_OF_SWITCH: f64 = 0.1;
/// Repairs in one set of draws. Each costs as much as some hundred draws.
const MOST_REPAIRS: u64 = 24;

/// Every candidate is inside the box, snapped to the grid, and feasible.
pub struct Candidates<'a> {
    space: &'a Space,
    bounds: &'a Bounds,
    is_discrete: bool,
    entries: Vec<f64>,
}

impl<'a> Candidates<'a> {
    pub fn new(space: &'a Space, bounds: &'a Bounds) -> Self {
        let is_discrete = space.axes().iter().any(|&axis| axis != Axis::Continuous);
        Self { space, bounds, is_discrete, entries: Vec::new() }
    }

    fn len(&self) -> usize {
        self.entries.len() / self.space.dimension()
    }

    pub fn position(&self, index: usize) -> &[f64] {
        &self.entries[index * self.space.dimension()..][..self.space.dimension()]
    }

    pub fn positions(&self) -> Vec<&[f64]> {
        self.entries.chunks(self.space.dimension()).collect()
    }

    pub fn retain(&mut self, kept: Vec<bool>) {
        let mut flags =
            kept.into_iter().flat_map(|keep| std::iter::repeat_n(keep, self.space.dimension()));
        self.entries.retain(|_| flags.next() == Some(true));
    }

    pub fn rows(&self) -> ArrayView2<'_, f64> {
        let shape = (self.len(), self.space.dimension());
        aview1(&self.entries).into_shape_with_order(shape).expect("every candidate has every axis")
    }

    /// The paper's Type I: uniform in the box.
    pub fn add_uniform(&mut self, count: usize, rng: &mut impl Rng) {
        let bounds = self.bounds;
        self.add(count, None, |position| {
            for (axis, at) in position.iter_mut().enumerate() {
                *at = bounds.lower[axis] + bounds.edge(axis) * rng.random::<f64>();
            }
        });
    }

    /// The paper's Type II: normal steps from `centre`, of `sigma` times the box's edges.
    pub fn add_around(&mut self, count: usize, centre: &[f64], sigma: f64, rng: &mut impl Rng) {
        let axes = self.space.axes();
        let spreads: Vec<f64> =
            (0..axes.len()).map(|axis| sigma * self.bounds.edge(axis)).collect();
        if !self.is_discrete && count * axes.len() > 2 * POOL {
            // A normal draw costs as much as scoring it, and a pick from a pool of them far less.
            let pool: [f64; POOL] = std::array::from_fn(|_| rng.sample(StandardNormal));
            let mut picks = vec![0u16; count * axes.len()];
            rng.fill(picks.as_mut_slice());
            let mut picks = picks.into_iter();
            return self.add(count, Some(centre), |position| {
                for (((at, centre), spread), pick) in
                    position.iter_mut().zip(centre).zip(&spreads).zip(&mut picks)
                {
                    *at = centre + spread * pool[usize::from(pick) % POOL];
                }
            });
        }
        self.add(count, Some(centre), |position| {
            for (axis, at) in position.iter_mut().enumerate() {
                *at = step(axes[axis], centre[axis], spreads[axis], rng);
            }
        });
    }

    /// See [`Self::add`] for the `anchor`.
    pub fn add_position(&mut self, position: &[f64], anchor: Option<&[f64]>) {
        self.add(1, anchor, |entry| entry.copy_from_slice(position));
    }

    /// Adds up to `count` positions that `draw` writes. One that is infeasible is pulled towards
    /// `anchor` a few times, so that a small feasible region still gets its candidates. Pulls
    /// cannot land on an equality or a divisor, so a few of those that they lose are repaired.
    pub fn add(&mut self, count: usize, anchor: Option<&[f64]>, mut draw: impl FnMut(&mut [f64])) {
        let mut position = vec![0.0; self.space.dimension()];
        let mut repairs = 0..MOST_REPAIRS;
        self.entries.reserve(count * position.len());
        for _ in 0..count {
            draw(&mut position);
            self.bounds.clamp(&mut position);
            if !self.admit(&mut position)
                && !anchor.is_some_and(|anchor| self.admit_nearer(position.clone(), anchor))
                && let Some(repair) = repairs.next()
            {
                self.admit_repaired(&position, repair);
            }
        }
    }

    fn admit_nearer(&mut self, mut position: Vec<f64>, anchor: &[f64]) -> bool {
        const PULLS: usize = 4;
        (0..PULLS).any(|_| {
            position.iter_mut().zip(anchor).for_each(|(at, anchor)| *at = at.midpoint(*anchor));
            self.admit(&mut position)
        })
    }

    /// The `seed` varies which parameters give way.
    fn admit_repaired(&mut self, position: &[f64], seed: u64) {
        let point = self.space.repair(position, None, &mut ChaCha8Rng::seed_from_u64(seed));
        let repaired = point.map(|point| self.space.encode(&point));
        if let Some(mut repaired) = repaired.filter(|repaired| self.bounds.contains(repaired)) {
            self.admit(&mut repaired);
        }
    }

    fn admit(&mut self, position: &mut [f64]) -> bool {
        if self.is_discrete {
            self.space.snap(position);
        }
        let is_feasible = self.space.constraints().is_empty()
            || self.space.is_feasible(&self.space.decode(position));
        if is_feasible {
            self.entries.extend_from_slice(position);
        }
        is_feasible
    }
}

/// A random step along one axis. A discrete axis keeps some chance of moving however small the
/// `spread`, and an unordered one moves to any level alike.
#[inline]
pub fn step(axis: Axis, from: f64, spread: f64, rng: &mut impl Rng) -> f64 {
    let spread = match axis {
        Axis::Continuous => spread,
        Axis::Ordered { levels } => spread.max(LEAST_STEP_IN_LEVELS / levels as f64),
        Axis::Unordered { .. }
            if rng.random_bool((2.0 * spread).clamp(LEAST_CHANCE_OF_SWITCH, 1.0)) =>
        {
            return rng.random();
        }
        Axis::Unordered { .. } => return from,
    };
    from + spread * rng.sample::<f64, _>(StandardNormal)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::optimizer::testing::{choices, cube, space};

    #[test]
    fn steps_scale_with_the_edge_and_are_clipped_to_the_box() {
        let plane = cube(2);
        let bounds = Bounds { lower: vec![0.0, 0.5], upper: vec![0.4, 0.7] };
        let mut candidates = Candidates::new(&plane, &bounds);
        candidates.add_around(4000, &[0.2, 0.7], 0.1, &mut ChaCha8Rng::seed_from_u64(1));
        let rows = candidates.rows();
        assert!((rows.column(0).std(0.0) - 0.04).abs() < 0.002);
        let on_the_face = rows.column(1).iter().filter(|&&at| at == 0.7).count();
        assert!((1900..2100).contains(&on_the_face), "{on_the_face}");
    }

    #[test]
    fn a_far_choice_is_as_likely_as_a_neighbouring_one() {
        let five = space([choices(5)]);
        let bounds = Bounds::whole(1);
        let mut candidates = Candidates::new(&five, &bounds);
        candidates.add_around(10_000, &[0.1], 0.1, &mut ChaCha8Rng::seed_from_u64(1));
        for level in [0.3, 0.9] {
            let count = candidates.rows().iter().filter(|&&at| at == level).count();
            assert!((340..460).contains(&count), "{count}");
        }
    }
}
