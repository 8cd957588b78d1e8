//! The points of one proposal. Only a feasible point that is new gets in, unless it is a repeat.

use std::collections::HashSet;

use rand::Rng;
use rand::seq::IndexedRandom;

use crate::optimizer::history::History;
use crate::optimizer::{Phase, RawTrial};
use crate::space::{Existence, Point, Space};

/// Draws in a row that find nothing new before drawing is given up.
const MOST_MISSES: usize = 200;

pub struct Batch<'a> {
    space: &'a Space,
    history: &'a History,
    size: usize,
    pending: &'a [RawTrial],
    /// The points that are pending or chosen.
    taken: HashSet<Point>,
    /// The positions of the pending trials, and then of the chosen points.
    pub awaited: Vec<Vec<f64>>,
    pub chosen: Vec<(Point, Phase)>,
}

impl<'a> Batch<'a> {
    pub fn new(
        space: &'a Space,
        history: &'a History,
        pending: &'a [RawTrial],
        size: usize,
    ) -> Self {
        let taken = pending.iter().map(|trial| trial.point.clone()).collect();
        let awaited = pending.iter().map(|trial| space.encode(&trial.point)).collect();
        Self { space, history, size, pending, taken, awaited, chosen: Vec::new() }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// How many more points it needs.
    pub fn room(&self) -> usize {
        self.size - self.chosen.len()
    }

    /// Takes the point at `position` if it is new and feasible, and says whether it did.
    pub fn offer(&mut self, position: &[f64], phase: Phase) -> bool {
        self.offer_point(self.space.decode(position), phase)
    }

    pub fn offer_point(&mut self, point: Point, phase: Phase) -> bool {
        let is_taken = self.room() > 0 && self.is_new(&point) && self.space.is_feasible(&point);
        if is_taken {
            self.push(point, phase);
        }
        is_taken
    }

    /// Whether `point` has no result, and is neither pending nor chosen.
    pub fn is_new(&self, point: &Point) -> bool {
        !self.taken.contains(point) && self.history.at(point).is_none()
    }

    pub fn repeat(&mut self, point: &Point) {
        self.force(point.clone(), Phase::Repeat);
    }

    /// Takes `point` if there is room, whether or not it is new.
    pub fn force(&mut self, point: Point, phase: Phase) {
        if self.room() > 0 {
            self.push(point, phase);
        }
    }

    pub fn withdraw_repeats(&mut self) {
        self.chosen.retain(|(_, phase)| *phase != Phase::Repeat);
    }

    /// How many evaluations `point` has had, or is about to have.
    pub fn evaluations_of(&self, point: &Point) -> usize {
        let awaited = self
            .pending
            .iter()
            .map(|trial| &trial.point)
            .chain(self.chosen.iter().map(|(point, _)| point));
        self.history.at(point).map_or(0, |known| known.evaluations())
            + awaited.filter(|&other| other == point).count()
    }

    /// The last resort, when no candidate was new and feasible: random points, then the listed
    /// ones, and then the surroundings of a known one.
    pub fn fill_blindly(&mut self, phase: Phase, rng: &mut impl Rng) {
        let space = self.space;
        self.fill_from(phase, || space.draw_feasible(rng));
        if self.room() == 0 {
            return;
        }
        let mut listed = space.feasible_points();
        while self.room() > 0
            && let Some(point) = listed.next()
        {
            self.offer_point(point, phase);
        }
        if self.room() > 0 && !listed.is_complete() {
            let mut known = Vec::from_iter(self.history.pool().iter().map(|it| it.point.clone()));
            if let Existence::Found(point) = space.find_feasible() {
                known.push(point);
            }
            self.fill_from(phase, || space.draw_near(known.choose(rng)?, rng));
        }
    }

    fn fill_from(&mut self, phase: Phase, mut draw: impl FnMut() -> Option<Point>) {
        let mut misses = 0;
        while self.room() > 0 && misses < MOST_MISSES {
            let is_taken = draw().is_some_and(|point| self.offer_point(point, phase));
            misses = if is_taken { 0 } else { misses + 1 };
        }
    }

    fn push(&mut self, point: Point, phase: Phase) {
        self.awaited.push(self.space.encode(&point));
        self.taken.insert(point.clone());
        self.chosen.push((point, phase));
    }
}
