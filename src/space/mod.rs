//! The search space: parameters to and from the unit cube.
//!
//! The cube has one axis for each parameter that is not fixed, so units never weigh on a distance.

mod constraint;
mod describe;
mod domain;
mod feasible;
mod grid;
mod value;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub use constraint::Constraint;
pub use domain::{Axis, Domain, Interval};
pub use grid::Grid;
pub use value::Value;

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub domain: Domain,
}

/// One setting of all the parameters: a [`Domain`] coordinate for each, fixed ones included.
///
/// Unlike a position in the unit cube it survives the log exactly, which lets a resumed run repeat
/// an uninterrupted one. Equal settings compare and hash equal.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Point(Vec<f64>);

impl Point {
    pub fn coordinates(&self) -> &[f64] {
        &self.0
    }

    fn bits(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|coordinate| (coordinate + 0.0).to_bits())
    }
}

impl FromIterator<f64> for Point {
    fn from_iter<I: IntoIterator<Item = f64>>(coordinates: I) -> Self {
        Self(coordinates.into_iter().collect())
    }
}

impl PartialEq for Point {
    fn eq(&self, other: &Self) -> bool {
        self.bits().eq(other.bits())
    }
}

impl Eq for Point {}

impl std::hash::Hash for Point {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.bits().for_each(|bits| state.write_u64(bits));
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    parameters: Vec<Parameter>,
    constraints: Vec<Constraint>,
    axes: Vec<Axis>,
}

impl Space {
    /// The constraints must have been parsed against these parameters.
    pub fn new(parameters: Vec<Parameter>, constraints: Vec<Constraint>) -> Self {
        let axes = parameters.iter().filter_map(|parameter| parameter.domain.axis()).collect();
        Self { parameters, constraints, axes }
    }

    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// The axes of the unit cube.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// The position of `point` in the unit cube.
    pub fn encode(&self, point: &Point) -> Vec<f64> {
        self.domains()
            .zip(&point.0)
            .filter(|(domain, _)| domain.axis().is_some())
            .map(|(domain, &coordinate)| domain.unit_of(coordinate))
            .collect()
    }

    /// The point nearest to a position in the unit cube.
    pub fn decode(&self, unit: &[f64]) -> Point {
        let mut unit = unit.iter();
        self.domains()
            .map(|domain| {
                let position = domain.axis().and_then(|_| unit.next());
                position.map_or(0.0, |&position| domain.coordinate_at(position))
            })
            .collect()
    }

    /// Moves a position in the unit cube onto the nearest level of each discrete axis.
    pub fn snap(&self, unit: &mut [f64]) {
        let searched = self.domains().filter(|domain| domain.axis().is_some());
        for (domain, position) in searched.zip(unit) {
            if !matches!(domain, Domain::Real(_)) {
                *position = domain.unit_of(domain.coordinate_at(*position));
            }
        }
    }

    /// The values of `point`, by name, in the order of the problem file.
    pub fn values(&self, point: &Point) -> IndexMap<&str, Value> {
        self.parameters
            .iter()
            .zip(&point.0)
            .map(|(parameter, &at)| (parameter.name.as_str(), parameter.domain.value(at)))
            .collect()
    }

    /// Whether every coordinate of a point that came from outside names a value.
    pub fn holds(&self, point: &Point) -> bool {
        point.0.len() == self.parameters.len()
            && self.domains().zip(&point.0).all(|(domain, &at)| domain.holds(at))
    }

    /// The number of points, constraints aside; `None` when it is infinite or overflows.
    pub fn size(&self) -> Option<u64> {
        self.domains().try_fold(1u64, |size, domain| size.checked_mul(levels(domain)?))
    }

    /// Every point of a finite space, feasible or not; nothing when [`Self::size`] is `None`.
    pub fn points(&self) -> impl Iterator<Item = Point> {
        (0..self.size().unwrap_or(0)).map(|mut rest| {
            self.domains()
                .filter_map(levels)
                .map(|levels| {
                    let level = rest % levels;
                    rest /= levels;
                    level as f64
                })
                .collect()
        })
    }

    fn domains(&self) -> impl Iterator<Item = &Domain> {
        self.parameters.iter().map(|parameter| &parameter.domain)
    }
}

fn levels(domain: &Domain) -> Option<u64> {
    match domain.axis() {
        None => Some(1),
        Some(Axis::Continuous) => None,
        Some(Axis::Ordered { levels } | Axis::Unordered { levels }) => Some(levels),
    }
}
