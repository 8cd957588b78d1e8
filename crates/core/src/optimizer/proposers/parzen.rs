//! A Parzen estimator of where the good points lie, like TPE's l(x) (Bergstra et al., 2011).
//!
//! It ignores how good they are. That makes it a blunt guide, but one that a rough objective cannot
//! lead astray: a regression chases slopes that are not there, out to the corners of the box.

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use crate::optimizer::sampling::{Candidates, step};
use crate::space::Axis;

/// The good points are the best sixth, but enough to show a spread and few enough to be good.
const GOOD_SHARE: usize = 6;
const FEWEST_GOOD: usize = 3;
const MOST_GOOD: usize = 12;
/// How far along an axis a good point vouches for its neighbours.
const BANDWIDTH: f64 = 0.12;
/// The chance that an axis of a draw follows another good point than the rest do.
const CROSSOVER: f64 = 0.3;
/// The chance that it follows none, which gives up a value that all good points share by accident.
const MUTATION: f64 = 0.1;

pub struct Parzen<'a> {
    axes: &'a [Axis],
    good: Vec<&'a [f64]>,
}

impl<'a> Parzen<'a> {
    /// `ranked` has the best position first. The whole front counts as good.
    pub fn fit(axes: &'a [Axis], ranked: &[&'a [f64]], front_size: usize) -> Self {
        let count = (ranked.len() / GOOD_SHARE).clamp(FEWEST_GOOD, MOST_GOOD).max(front_size);
        Self { axes, good: ranked.iter().take(count).copied().collect() }
    }

    pub fn add(&self, count: usize, to: &mut Candidates, rng: &mut impl Rng) {
        if let Some(best) = self.good.first() {
            to.add(count, Some(best), |position| self.draw(position, rng));
        }
    }

    /// Writes a random position near the good points.
    fn draw(&self, position: &mut [f64], rng: &mut impl Rng) {
        let Some(parent) = self.good.choose(rng) else { return };
        for (axis, at) in position.iter_mut().enumerate() {
            let other = self.good.choose(rng).unwrap_or(parent);
            let source = if rng.random_bool(CROSSOVER) { other } else { parent };
            *at = if rng.random_bool(MUTATION) {
                rng.random()
            } else {
                reflect(step(self.axes[axis], source[axis], BANDWIDTH, rng))
            };
        }
    }
}

/// Into the unit interval. Clipping would pile draws up on the bounds.
fn reflect(at: f64) -> f64 {
    1.0 - (1.0 - at.abs()).abs()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::ChaCha8Rng;

    use super::*;

    const AXES: [Axis; 2] = [Axis::Continuous; 2];
    const RANKED: [&[f64]; 4] = [&[0.02, 0.1], &[0.05, 0.9], &[0.0, 0.5], &[0.9, 0.5]];

    #[test]
    fn draws_keep_to_what_the_good_points_share_and_never_land_on_a_bound() {
        let density = Parzen::fit(&AXES, &RANKED, 1);
        let rng = &mut ChaCha8Rng::seed_from_u64(1);
        let mut near = 0;
        for _ in 0..1000 {
            let mut position = [0.0; 2];
            density.draw(&mut position, rng);
            assert!(position.iter().all(|&at| 0.0 < at && at < 1.0), "{position:?}");
            near += usize::from(position[0] < 0.3);
        }
        assert!((880..950).contains(&near), "{near}");
    }
}
