//! The points of one proposal. Only a feasible point that is new gets in, unless it is a repeat.

use std::collections::HashSet;
use std::ops::Range;

use rand::Rng;
use rand::seq::IndexedRandom;

use crate::optimizer::context::Context;
use crate::optimizer::{Phase, Request};
use crate::space::{Existence, Point};

/// Draws in a row that find nothing new before drawing is given up.
const MOST_MISSES: usize = 200;

pub struct Batch<'a> {
    context: Context<'a>,
    size: usize,
    /// The points that are pending or chosen.
    taken: HashSet<Point>,
    /// The positions of the pending trials, and then of the chosen points.
    pub awaited: Vec<Vec<f64>>,
    pub chosen: Vec<Request>,
}

impl<'a> Batch<'a> {
    pub fn new(context: Context<'a>, size: usize) -> Self {
        let pending = context.pending.iter().map(|trial| &trial.point);
        let taken = pending.clone().cloned().collect();
        let awaited = pending.map(|point| context.space.encode(point)).collect();
        Self { context, size, taken, awaited, chosen: Vec::new() }
    }

    /// Changes how many points it is to have, which must not be fewer than it has.
    pub fn resize(&mut self, size: usize) {
        assert!(size >= self.chosen.len());
        self.size = size;
    }

    /// For each slot that is still free, how many of the run's trials come before it.
    pub fn turns(&self) -> Range<usize> {
        let before = self.context.progress.trials as usize;
        before + self.chosen.len()..before + self.size
    }

    /// How many more points it needs.
    pub fn room(&self) -> usize {
        self.size - self.chosen.len()
    }

    /// Takes the point at `position` if it is new and feasible, and says whether it did.
    pub fn offer(&mut self, position: &[f64], phase: Phase) -> bool {
        self.offer_point(self.context.space.decode(position), phase)
    }

    pub fn offer_point(&mut self, point: Point, phase: Phase) -> bool {
        let is_taken =
            self.room() > 0 && self.is_new(&point) && self.context.space.is_feasible(&point);
        if is_taken {
            self.push(Request::new(point, phase));
        }
        is_taken
    }

    /// Whether `point` has no result, and is neither pending nor chosen.
    pub fn is_new(&self, point: &Point) -> bool {
        !self.taken.contains(point) && self.context.evaluations.at(point).is_none()
    }

    /// Takes `request` if there is room. It is a repeat if its point is not new.
    pub fn force(&mut self, mut request: Request) {
        if !self.is_new(&request.point) && request.phase != Phase::Baseline {
            request.phase = Phase::Repeat;
        }
        if self.room() > 0 {
            self.push(request);
        }
    }

    /// The last resort, when no candidate was new and feasible: random points, then the listed
    /// ones, and then the surroundings of a known one.
    pub fn fill_blindly(&mut self, phase: Phase, rng: &mut impl Rng) {
        let space = self.context.space;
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
            let mut known =
                Vec::from_iter(self.context.history.pool().iter().map(|it| it.point.clone()));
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

    fn push(&mut self, request: Request) {
        self.awaited.push(self.context.space.encode(&request.point));
        self.taken.insert(request.point.clone());
        self.chosen.push(request);
    }
}
