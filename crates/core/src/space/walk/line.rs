//! The values of one parameter, nearest to a target first, found by halving.

use crate::space::Domain;
use crate::space::constraint::Span;

/// Numbers a domain's values in order: a level is its own rank, and the floats of a continuous
/// range are counted one by one. So one kind of halving serves both, in at most 64 steps.
#[derive(Clone, Copy)]
pub struct Ranks<'a>(pub &'a Domain);

impl Ranks<'_> {
    pub fn rank(self, coordinate: f64) -> i64 {
        match self.0 {
            Domain::Real(_) => coordinate.abs().to_bits() as i64 * coordinate.signum() as i64,
            _ => coordinate as i64,
        }
    }

    pub fn coordinate(self, rank: i64) -> f64 {
        match self.0 {
            Domain::Real(_) => f64::from_bits(rank.unsigned_abs()).copysign(rank as f64),
            _ => rank as f64,
        }
    }
}

/// The ranks from `near` to `far`, which may run up or down.
#[derive(Clone, Copy)]
struct Stretch {
    near: i64,
    far: i64,
}

pub struct Line<'a> {
    ranks: Ranks<'a>,
    target: f64,
    /// What is left at and above the target, and below it. The last of each is the nearest.
    sides: [Vec<Stretch>; 2],
}

impl<'a> Line<'a> {
    pub fn new(domain: &'a Domain, within: Span, target: f64) -> Self {
        let (ranks, target) = (Ranks(domain), target.clamp(within.low, within.high));
        let [low, at, high] = [within.low, target, within.high].map(|x| ranks.rank(x));
        let above = (at < high).then_some(Stretch { near: at + 1, far: high });
        let below = (low < at).then_some(Stretch { near: at - 1, far: low });
        let itself = Stretch { near: at, far: at };
        let sides = [above.into_iter().chain([itself]).collect(), below.into_iter().collect()];
        Self { ranks, target, sides }
    }

    pub fn target(&self) -> f64 {
        self.target
    }

    /// The nearest value left that `allows` accepts. A span that it refuses is dropped whole.
    pub fn next(&mut self, mut allows: impl FnMut(Span) -> bool) -> Option<f64> {
        loop {
            let side = self.nearer_side();
            let Stretch { near, far } = self.sides[side].pop()?;
            let [low, high] = [near.min(far), near.max(far)].map(|end| self.ranks.coordinate(end));
            if !allows(Span { low, high }) {
                continue;
            }
            if near == far {
                return Some(low);
            }
            let lower_middle = ((i128::from(near) + i128::from(far)) >> 1) as i64;
            let (end, start) = if near < far {
                (lower_middle, lower_middle + 1)
            } else {
                (lower_middle + 1, lower_middle)
            };
            self.sides[side].extend([Stretch { near: start, far }, Stretch { near, far: end }]);
        }
    }

    /// Drops the values in `span`, which must hold the one that was returned last.
    pub fn skip(&mut self, span: Span) {
        let [low, high] = [span.low, span.high].map(|end| self.ranks.rank(end));
        for (side, beyond) in self.sides.iter_mut().zip([high + 1, low - 1]) {
            side.retain(|stretch| !(low..=high).contains(&stretch.far));
            for stretch in side.iter_mut().filter(|it| (low..=high).contains(&it.near)) {
                stretch.near = beyond;
            }
        }
    }

    fn nearer_side(&self) -> usize {
        let domain = self.ranks.0;
        let distance = |stretch: &Stretch| {
            let at = self.ranks.coordinate(stretch.near);
            (domain.unit_of(at) - domain.unit_of(self.target)).abs()
        };
        match self.sides.each_ref().map(|side| side.last()) {
            [Some(above), Some(below)] => usize::from(distance(below) < distance(above)),
            [above, _] => usize::from(above.is_none()),
        }
    }
}
