//! The points of one proposal. Only a feasible point that is new gets in, unless it is a repeat.

use std::collections::HashSet;

use rand::Rng;

use crate::optimizer::history::History;
use crate::optimizer::{Phase, RawTrial};
use crate::space::{Point, Space};

/// A finite space up to this size is searched point by point before it is called exhausted.
const LARGEST_ENUMERATED: u64 = 1 << 22;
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
        let is_new = !self.taken.contains(&point) && self.history.at(&point).is_none();
        let is_taken = self.room() > 0 && is_new && self.space.is_feasible(&point);
        if is_taken {
            self.push(point, phase);
        }
        is_taken
    }

    pub fn repeat(&mut self, point: &Point) {
        if self.room() > 0 {
            self.push(point.clone(), Phase::Repeat);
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

    /// The last resort, when no candidate was new and feasible. If it leaves room, the space is
    /// exhausted.
    pub fn fill_blindly(&mut self, phase: Phase, rng: &mut impl Rng) {
        let mut misses = 0;
        while self.room() > 0 && misses < MOST_MISSES {
            let is_taken =
                self.space.draw_feasible(rng).is_some_and(|point| self.offer_point(point, phase));
            misses = if is_taken { 0 } else { misses + 1 };
        }
        if self.space.size().is_some_and(|size| size <= LARGEST_ENUMERATED) {
            let mut points = self.space.points();
            while self.room() > 0
                && let Some(point) = points.next()
            {
                self.offer_point(point, phase);
            }
        }
    }

    fn push(&mut self, point: Point, phase: Phase) {
        self.awaited.push(self.space.encode(&point));
        self.taken.insert(point.clone());
        self.chosen.push((point, phase));
    }
}
