//! Finding points that meet the constraints.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::walk::{Aim, Plan, Walk};
use super::{Constraint, Level, Point, Space};

const BLIND_DRAWS: usize = 100;
const DESCENT_STEPS_PER_AXIS: usize = 400;
const MOST_DESCENT_STEPS: usize = 20_000;
/// Spans tested between one listed point and the next: a few tenths of a second at worst.
const LISTING_PATIENCE: u64 = 2_000_000;
/// Spans tested in one attempt at a point. A fresh start is the better cure for a dead end.
const ATTEMPT_PATIENCE: u64 = 20_000;
/// Attempts before a point that may exist is given up on.
const ATTEMPTS: usize = 20;

/// The outcome of a thorough search for a point of some kind.
#[derive(Debug, PartialEq)]
pub enum Existence {
    Found(Point),
    /// It is proved that there is none.
    Impossible,
    NotFound,
}

impl Space {
    pub fn is_feasible(&self, point: &Point) -> bool {
        self.violation(point) == 0.0
    }

    /// Every distinct point, feasible or not.
    #[cfg(test)]
    pub fn points(&self) -> Walk<'_> {
        self.listing(&[], None)
    }

    /// Every feasible point. A real that is free to vary is given one value, and then the walk
    /// does not call itself complete.
    pub fn feasible_points(&self) -> Walk<'_> {
        self.listing(&self.constraints, None)
    }

    /// A random feasible point, or `None` if this attempt found none.
    pub fn draw_feasible(&self, rng: &mut impl Rng) -> Option<Point> {
        self.draw_and_descend(rng).or_else(|| self.draw_by_walk(&self.constraints, None, rng))
    }

    /// A random feasible point at `level`, or `None` if this attempt found none.
    pub fn draw_at(&self, level: Level, rng: &mut impl Rng) -> Option<Point> {
        self.draw_by_walk(&self.constraints, Some((level.parameter, Some(level.coordinate))), rng)
    }

    /// A feasible point at a random distance from `point`, which may be very small: a thin set
    /// is easier to follow than to hit.
    pub fn draw_near(&self, point: &Point, rng: &mut impl Rng) -> Option<Point> {
        let reach = 10f64.powf(rng.random_range(-12.0..0.0));
        let moved = |at: f64| (at + reach * rng.random_range(-1.0..1.0)).clamp(0.0, 1.0);
        let position: Vec<f64> = self.encode(point).into_iter().map(moved).collect();
        self.repair(&position, None, rng)
    }

    /// A feasible point near `position`. The axis `pinned` keeps its value and is active.
    pub fn repair(
        &self,
        position: &[f64],
        pinned: Option<usize>,
        rng: &mut impl Rng,
    ) -> Option<Point> {
        let coordinates = self.coordinates_at(position);
        let required = pinned.map(|axis| self.parameter_of(axis));
        let required = required.map(|index| (index, Some(coordinates[index])));
        self.attempt(&self.constraints, required, Aim::Near(coordinates), rng)
    }

    /// Looks for any feasible point.
    pub fn find_feasible(&self) -> Existence {
        // The draws have a generator to themselves, so that a stored problem that they once
        // passed, they always pass.
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut draws = std::iter::repeat_with(|| self.draw_and_descend(&mut rng)).take(ATTEMPTS);
        match draws
            .next()
            .flatten()
            .map_or_else(|| self.find(&self.constraints, None), Existence::Found)
        {
            Existence::NotFound => {
                draws.flatten().next().map_or(Existence::NotFound, Existence::Found)
            }
            settled => settled,
        }
    }

    /// Looks for a point, feasible or not, at which the parameter at `index` is active.
    pub fn find_active(&self, index: usize) -> Existence {
        self.find(&[], Some((index, None)))
    }

    /// Looks for a feasible point at `level`.
    pub fn find_at(&self, level: Level) -> Existence {
        self.find(&self.constraints, Some((level.parameter, Some(level.coordinate))))
    }

    fn find(
        &self,
        constraints: &[Constraint],
        required: Option<(usize, Option<f64>)>,
    ) -> Existence {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        if let Some(point) =
            (0..ATTEMPTS).find_map(|_| self.draw_by_walk(constraints, required, &mut rng))
        {
            return Existence::Found(point);
        }
        let mut walk = self.listing(constraints, required);
        match walk.next() {
            Some(point) => Existence::Found(point),
            None if walk.is_complete() => Existence::Impossible,
            None => Existence::NotFound,
        }
    }

    /// The first parameter changes fastest, as far as the rules leave the order free.
    fn listing<'a>(
        &'a self,
        constraints: &'a [Constraint],
        required: Option<(usize, Option<f64>)>,
    ) -> Walk<'a> {
        let order = (0..self.parameters.len()).rev().collect();
        let (aim, patience) = (Aim::Lowest, LISTING_PATIENCE);
        Walk::new(self, Plan { constraints, required, order, aim, patience })
    }

    fn draw_by_walk(
        &self,
        constraints: &[Constraint],
        required: Option<(usize, Option<f64>)>,
        rng: &mut impl Rng,
    ) -> Option<Point> {
        let shares = self.parameters.iter().map(|_| rng.random()).collect();
        self.attempt(constraints, required, Aim::Share(shares), rng)
    }

    /// One short walk, with the parameters in a random order.
    fn attempt(
        &self,
        constraints: &[Constraint],
        required: Option<(usize, Option<f64>)>,
        aim: Aim,
        rng: &mut impl Rng,
    ) -> Option<Point> {
        let mut order: Vec<usize> = (0..self.parameters.len()).collect();
        order.shuffle(rng);
        Walk::new(self, Plan { constraints, required, order, aim, patience: ATTEMPT_PATIENCE })
            .next()
    }

    /// Blind draws are uniform but miss a small region (ten shares that sum to at most 1 fill a
    /// three-millionth of their box), so the last draw then walks down the violation.
    fn draw_and_descend(&self, rng: &mut impl Rng) -> Option<Point> {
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
        self.constraints
            .iter()
            .map(|rule| rule.violation(&self.parameters, point.coordinates()))
            .sum()
    }
}
