//! Finding points that meet the constraints.

use std::sync::OnceLock;

use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, RngExt, SeedableRng};

use super::walk::{Aim, Plan, Walk};
use super::{Axis, Constraint, Level, Point, Space};

const BLIND_DRAWS: usize = 100;
const DESCENT_STEPS_PER_AXIS: usize = 400;
const MOST_DESCENT_STEPS: usize = 20_000;
/// Spans tested between one listed point and the next: a few tenths of a second at worst.
const LISTING_PATIENCE: u64 = 2_000_000;
/// Spans tested in one attempt at a point. A fresh start is the better cure for a dead end.
const ATTEMPT_PATIENCE: u64 = 20_000;
/// Attempts before a point that may exist is given up on.
const ATTEMPTS: usize = 20;

/// A rare feasible set of up to this many points is listed once, if none takes too long to find.
const MOST_RARE_POINTS: usize = 512;
const RARE_PATIENCE: u64 = 200_000;

/// A point and its position in the unit cube.
type Placed = (Point, Vec<f64>);

/// The points of a small and rare feasible set, once they have been looked for.
#[derive(Clone, Debug, Default)]
pub(super) struct RarePoints(OnceLock<Option<Vec<Placed>>>);

/// They follow from the rest of a space, so they make no difference between two.
impl PartialEq for RarePoints {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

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
        if let Some(points) = self.rare_points() {
            return points.choose(rng).map(|(point, _)| point.clone());
        }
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
        if let Some(points) = self.rare_points().filter(|_| pinned.is_none()) {
            let distance =
                |at: &[f64]| at.iter().zip(position).map(|(a, b)| (a - b).abs()).sum::<f64>();
            let nearest = points.iter().min_by(|a, b| distance(&a.1).total_cmp(&distance(&b.1)));
            return nearest.map(|(point, _)| point.clone());
        }
        let coordinates = self.coordinates_at(position);
        let required = pinned.map(|axis| self.parameter_of(axis));
        let required = required.map(|index| (index, Some(coordinates[index])));
        self.attempt(&self.constraints, required, Aim::Near(coordinates), rng)
    }

    /// All the feasible points, if they are few and random draws miss them. Finding one such point
    /// takes milliseconds, and a proposal would do that hundreds of times.
    fn rare_points(&self) -> Option<&[Placed]> {
        let list = || {
            let rng = &mut ChaCha8Rng::seed_from_u64(0);
            let mut draw = || self.decode(&Vec::from_iter(self.axes.iter().map(|_| rng.random())));
            if self.axes.contains(&Axis::Continuous)
                || (0..BLIND_DRAWS).any(|_| self.is_feasible(&draw()))
            {
                return None;
            }
            let (constraints, order) =
                (&self.constraints, (0..self.parameters.len()).rev().collect());
            let plan = Plan {
                constraints,
                required: None,
                order,
                aim: Aim::Lowest,
                patience: RARE_PATIENCE,
            };
            let mut walk = Walk::new(self, plan);
            let points = Vec::from_iter(walk.by_ref().take(MOST_RARE_POINTS));
            let placed = points.iter().map(|point| (point.clone(), self.encode(point)));
            (points.len() < MOST_RARE_POINTS && walk.is_complete()).then(|| placed.collect())
        };
        self.rare_points.0.get_or_init(list).as_deref()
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
