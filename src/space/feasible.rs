//! Finding points that meet the constraints.

use rand::{Rng, RngExt};

use super::{Point, Space};

const BLIND_DRAWS: usize = 100;
const DESCENT_STEPS_PER_AXIS: usize = 400;
const MOST_DESCENT_STEPS: usize = 20_000;

impl Space {
    pub fn is_feasible(&self, point: &Point) -> bool {
        self.violation(point) == 0.0
    }

    /// A random feasible point, or `None` if this attempt found none.
    ///
    /// Blind draws are uniform but miss a thin region (ten shares that sum to at most 1 fill a
    /// three-millionth of their box), so the last draw then walks down the violation.
    pub fn draw_feasible(&self, rng: &mut impl Rng) -> Option<Point> {
        let mut position = vec![0.0; self.dimension()];
        let mut violation = f64::INFINITY;
        for _ in 0..BLIND_DRAWS {
            position.fill_with(|| rng.random());
            let point = self.decode(&position);
            violation = self.violation(&point);
            if violation == 0.0 {
                return Some(point);
            }
        }
        for _ in 0..(DESCENT_STEPS_PER_AXIS * position.len()).min(MOST_DESCENT_STEPS) {
            let mut next = position.clone();
            let reach = 10f64.powf(rng.random_range(-3.0..0.3));
            for _ in 0..rng.random_range(1..=2) {
                let moved = &mut next[rng.random_range(0..position.len())];
                *moved = (*moved + reach * rng.random_range(-1.0..1.0)).clamp(0.0, 1.0);
            }
            let point = self.decode(&next);
            let next_violation = self.violation(&point);
            if next_violation == 0.0 {
                return Some(point);
            }
            if next_violation <= violation {
                (position, violation) = (next, next_violation);
            }
        }
        None
    }

    /// How far `point` is from meeting the constraints; zero when it meets them all.
    fn violation(&self, point: &Point) -> f64 {
        self.constraints.iter().map(|rule| (-rule.margin(&self.parameters, point)).max(0.0)).sum()
    }
}
