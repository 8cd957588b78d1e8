//! A walk through the feasible points, by branch and prune.
//!
//! Parameters get their values one at a time. Each takes the values for which the constraints
//! may still hold, with the later parameters left open, and whole stretches of values are ruled
//! out at once by interval arithmetic. Started from the lowest values, the walk lists a space or
//! proves it empty. Started from a point, its first result is a repair of that point.

mod line;
mod real;
mod region;

use super::{Constraint, Point, Space};
use line::Line;
use real::Choice;
use region::Region;

/// Which values each parameter tries first.
pub(super) enum Aim {
    Lowest,
    /// Those nearest to a coordinate of each.
    Near(Vec<f64>),
    /// Those nearest to a share, for each, of the range that is still allowed. Random shares give
    /// points inside the feasible set, where random coordinates would pile up on its edge.
    Share(Vec<f64>),
}

pub(super) struct Plan<'a> {
    pub constraints: &'a [Constraint],
    /// A parameter that must be active, and the coordinate that it must have, if any.
    pub required: Option<(usize, Option<f64>)>,
    /// All the parameters. Those that come early are the likeliest to keep their aim.
    pub order: Vec<usize>,
    pub aim: Aim,
    /// How many spans may be tested in the search for one point, before the walk gives up.
    pub patience: u64,
}

pub struct Walk<'a> {
    region: Region<'a>,
    /// Each parameter after its parents.
    order: Vec<usize>,
    aim: Aim,
    patience: u64,
    /// For each parameter that has a value, its place in `order` and the values left to try.
    path: Vec<(usize, Option<Line<'a>>)>,
    has_sampled: bool,
    has_given_up: bool,
}

impl<'a> Walk<'a> {
    pub(super) fn new(space: &'a Space, plan: Plan<'a>) -> Self {
        let Plan { constraints, required, mut order, aim, patience } = plan;
        let mut region = Region::new(space, constraints, required);
        // A dead end found late would be met again for every value of the parameters before it,
        // so those that no rule reads go last. Reals follow levels since they can fit any of them.
        order.sort_by_key(|&index| {
            let is_free = !region.is_parent[index] && !region.is_ruled(index);
            (is_free, region.domain(index).levels().is_none())
        });
        let order = space.conditions.parents_first(order).expect("a space has no cycle");
        region.reopen(&order);
        region.tests_left = patience;
        let (path, has_sampled, has_given_up) = (Vec::new(), false, false);
        let mut walk = Self { region, order, aim, patience, path, has_sampled, has_given_up };
        if walk.region.may_hold() {
            walk.descend(0);
        }
        walk
    }

    /// Whether nothing has been passed over so far. At the end of the walk, this proves that
    /// there is no point but those it gave.
    pub fn is_complete(&self) -> bool {
        !self.has_sampled && !self.has_given_up
    }

    /// Starts on the first undecided parameter from `place` on; false if there is none.
    fn descend(&mut self, place: usize) -> bool {
        let undecided =
            (place..self.order.len()).find(|&at| !self.region.is_decided[self.order[at]]);
        let Some(place) = undecided else { return false };
        let index = self.order[place];
        let (domain, whole) = (self.region.domain(index), self.region.whole(index));
        let target = match &self.aim {
            Aim::Lowest => whole.low,
            Aim::Near(coordinates) => coordinates[index],
            Aim::Share(shares) => self.region.share_of_allowed(index, shares[index]),
        };
        self.path.push((place, Some(Line::new(domain, whole, target))));
        true
    }

    /// The next value for the last parameter on the path.
    fn next_value(&mut self) -> Option<f64> {
        let (place, values) = self.path.last_mut()?;
        let (index, line) = (self.order[*place], values.as_mut()?);
        let domain = self.region.domain(index);
        let allows = |span| self.region.allows(index, span);
        if domain.levels().is_some() {
            return line.next(allows);
        }
        match real::choose(domain, line, allows)? {
            Choice::Isolated(number) => Some(number),
            Choice::Sample(number) => {
                (*values, self.has_sampled) = (None, true);
                Some(number)
            }
        }
    }
}

impl Iterator for Walk<'_> {
    type Item = Point;

    fn next(&mut self) -> Option<Point> {
        while let Some(&(place, _)) = self.path.last() {
            let (index, later) = (self.order[place], place + 1);
            self.region.decide(index, None, &self.order[later..]);
            let value = self.next_value();
            if self.region.tests_left == 0 {
                self.has_given_up = true;
                self.path.clear();
                break;
            }
            self.region.decide(index, value, &self.order[later..]);
            if value.is_none() {
                self.path.pop();
            } else if (!self.region.is_parent[index] || self.region.may_hold())
                && !self.descend(later)
                && let Some(point) = self.region.point()
            {
                self.region.tests_left = self.patience;
                return Some(point);
            }
        }
        None
    }
}
