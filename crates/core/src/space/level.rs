//! The single values of choices, as things that a search should reach.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::{Axis, Point, Space};

/// A level that none of this many random points is feasible at counts as hidden.
const PROBES: usize = 100;
/// An ordered parent with more levels is a threshold, both sides of which a design reaches.
const FEW_LEVELS: u64 = 4;

/// One value of one discrete parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    /// The parameter's index.
    pub parameter: usize,
    pub coordinate: f64,
}

impl Level {
    pub fn holds(self, point: &Point) -> bool {
        point.get(self.parameter) == Some(self.coordinate)
    }
}

impl Space {
    /// The levels of the parameters that others depend on, where they have few.
    pub fn branches(&self) -> Vec<Level> {
        let parents =
            self.conditional_parameters().iter().flat_map(|&it| self.conditions.parents(it));
        let parents =
            self.conditions.parents_first(parents.copied()).expect("a space has no cycle");
        let levels_of = |parameter: usize| {
            let domain = &self.parameters[parameter].domain;
            let count = match domain.axis() {
                Some(
                    Axis::Unordered { levels } | Axis::Ordered { levels: levels @ ..=FEW_LEVELS },
                ) => levels,
                _ => 0,
            };
            let coordinate = move |level| domain.coordinate_at((level as f64 + 0.5) / count as f64);
            (0..count).map(move |level| Level { parameter, coordinate: coordinate(level) })
        };
        parents.into_iter().flat_map(levels_of).collect()
    }

    /// How many parameters this level brings with it, at most.
    pub fn parameters_under(&self, level: Level) -> usize {
        let mut coordinates: Vec<f64> =
            self.domains().map(|domain| domain.coordinate_at(0.5)).collect();
        coordinates[level.parameter] = level.coordinate;
        let mut under = vec![level.parameter];
        for &index in self.conditional_parameters() {
            let parents = self.conditions.parents(index);
            let is_shut_out = parents == [level.parameter] && !self.is_active(index, &coordinates);
            if !is_shut_out && parents.iter().any(|parent| under.contains(parent)) {
                under.push(index);
            }
        }
        under.len() - 1
    }

    /// The levels of the choices and two-way switches that a constraint bears on, directly or
    /// through a parameter that they activate.
    pub fn constrained_levels(&self) -> Vec<Level> {
        let read = self.constraints.iter().flat_map(|rule| rule.reads()).copied();
        let involved = self.conditions.parents_first(read).expect("a space has no cycle");
        let levels_of = |parameter: usize| {
            let count = match self.parameters[parameter].domain.axis() {
                Some(Axis::Unordered { levels } | Axis::Ordered { levels: levels @ 2 }) => levels,
                _ => 0,
            };
            (0..count).map(move |level| Level { parameter, coordinate: level as f64 })
        };
        involved.into_iter().flat_map(levels_of).collect()
    }

    /// Whether random points at this level are all but never feasible.
    pub fn is_hidden(&self, level: Level) -> bool {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        !(0..PROBES).any(|_| {
            let mut coordinates: Vec<f64> =
                self.domains().map(|domain| domain.coordinate_at(rng.random())).collect();
            coordinates[level.parameter] = level.coordinate;
            self.deactivate(&mut coordinates);
            let point = coordinates.into();
            level.holds(&point) && self.is_feasible(&point)
        })
    }

    /// As in `model = tree`.
    pub fn describe_level(&self, Level { parameter, coordinate }: Level) -> String {
        let parameter = &self.parameters[parameter];
        format!("{} = {}", parameter.name, parameter.domain.value(coordinate).brief())
    }
}
