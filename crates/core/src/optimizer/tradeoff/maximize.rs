//! Finds the new point that is worth most: random candidates, slides along the limits, and then
//! rounds of steps from the best.

use std::ops::Range;

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::acquisition::Acquisition;
use super::slide::slide;
use crate::optimizer::method::{Context, Proposal};
use crate::optimizer::sampling::{Batch, Bounds, Candidates, Moves};
use crate::space::{Axis, Point, Space};

/// The first candidates: some from anywhere, and steps and a crossing from each of some anchors.
const UNIFORM: usize = 32;
const STARTS: usize = 48;
const STEPS_PER_START: usize = 3;
/// The best candidates, which the next round steps from and the next slot starts with.
const ELITE: usize = 12;
const ROUNDS: usize = 4;
/// Of each kind, from each of a round's starts.
const STEPS_PER_ROUND: usize = 4;
/// A slide costs the cube of its axes, and with more than this the models are too rough for it.
const MOST_SLIDING_AXES: usize = 24;
/// How far a slide keeps from the limits, in scales of their beliefs.
const SLIDE_CAUTION: Range<f64> = 0.0..3.0;
/// In levels. The best level need not be the nearest to where a slide ends.
const ROUNDING_NOISE: Range<f64> = -0.75..0.75;

#[derive(Default)]
pub struct Maximizer {
    /// Worths and positions, the best first.
    elite: Vec<(f64, Vec<f64>)>,
}

impl Maximizer {
    /// `None` if no candidate is new.
    pub fn best(
        &mut self,
        context: Context,
        acquisition: &Acquisition,
        Proposal { batch, rng, .. }: &mut Proposal,
    ) -> Option<Point> {
        let (space, bounds) = (context.space, &Bounds::whole(context.space.dimension()));
        let anchors = Vec::from_iter(acquisition.anchors.iter().map(Vec::as_slice));
        let mut candidates = Candidates::new(space, bounds);
        for (_, earlier) in self.elite.drain(..) {
            candidates.add(1, None, |position| position.copy_from_slice(&earlier));
        }
        candidates.add_uniform(UNIFORM, rng);
        for _ in 0..STARTS {
            let [from, other] = [anchors.choose(rng)?, anchors.choose(rng)?];
            Moves { space, bounds, elite: &anchors }.add_steps(
                &mut candidates,
                STEPS_PER_START,
                from,
                rng,
            );
            candidates.add(1, Some(from), |position| cross(from, other, position, rng));
        }
        self.admit(context, &candidates, acquisition, batch);

        let mut candidates = Candidates::new(space, bounds);
        for start in [anchors[0], &self.elite.first()?.1] {
            if let Some(end) = along_limits(space, acquisition, start, rng) {
                candidates.add(1, Some(start), |position| position.copy_from_slice(&end));
            }
        }
        self.admit(context, &candidates, acquisition, batch);

        for _ in 0..ROUNDS {
            let elite = Vec::from_iter(self.elite.iter().map(|(_, position)| position.as_slice()));
            let (moves, mut candidates) =
                (Moves { space, bounds, elite: &elite }, Candidates::new(space, bounds));
            for from in [elite[0], elite[0], elite.choose(rng)?, elite.choose(rng)?] {
                moves.add_steps(&mut candidates, STEPS_PER_ROUND, from, rng);
                moves.add_valley_steps(&mut candidates, STEPS_PER_ROUND, from, rng);
            }
            self.admit(context, &candidates, acquisition, batch);
        }
        self.elite.first().map(|(_, position)| space.decode(position))
    }

    fn admit(
        &mut self,
        context: Context,
        candidates: &Candidates,
        acquisition: &Acquisition,
        batch: &Batch,
    ) {
        let mut positions = candidates.positions();
        positions.retain(|position| batch.is_new(&context.space.decode(position)));
        if !positions.is_empty() {
            let worths = acquisition.worths(&positions).into_iter();
            self.elite.extend(worths.zip(positions.iter().map(|position| position.to_vec())));
        }
        self.elite.retain(|(worth, _)| !worth.is_nan());
        self.elite.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.elite.dedup_by(|a, b| a.1 == b.1);
        self.elite.truncate(ELITE);
    }
}

/// Slides along all the ordered axes, and then along the continuous ones to make up for rounding.
fn along_limits(
    space: &Space,
    acquisition: &Acquisition,
    start: &[f64],
    rng: &mut impl Rng,
) -> Option<Vec<f64>> {
    let predict = acquisition.constrained_problem(start, rng.random_range(SLIDE_CAUTION))?;
    let is_active = space.active_axes(start);
    let mut axes = Vec::from_iter(
        (0..start.len()).filter(|&it| is_active[it] && space.axes()[it].is_ordered()),
    );
    let count = Some(axes.len()).filter(|count| (1..=MOST_SLIDING_AXES).contains(count))?;
    let mut position = slide(start, &axes, &predict);
    for &axis in &axes {
        if let Axis::Ordered { levels } = space.axes()[axis] {
            let noise = rng.random_range(ROUNDING_NOISE) / levels as f64;
            position[axis] = (position[axis] + noise).clamp(0.0, 1.0);
        }
    }
    space.snap(&mut position);
    axes.retain(|&axis| space.axes()[axis] == Axis::Continuous);
    Some(if (1..count).contains(&axes.len()) {
        slide(&position, &axes, &predict)
    } else {
        position
    })
}

/// Takes each coordinate from one parent or the other.
fn cross(a: &[f64], b: &[f64], child: &mut [f64], rng: &mut impl Rng) {
    for (at, (a, b)) in child.iter_mut().zip(a.iter().zip(b)) {
        *at = if rng.random() { *a } else { *b };
    }
}
