//! The spaces that a run has had, and what a point from an earlier one is in the current one.

use indexmap::{IndexMap, IndexSet};

use crate::space::{Domain, Point, Space, Value};

/// The values of a point's active parameters, by name.
pub type Values = IndexMap<String, Value>;

/// The oldest first, and never none. A space's index is its *revision*.
#[derive(Clone)]
pub struct Spaces(Vec<Revision>);

#[derive(Clone)]
struct Revision {
    /// The first id to be handed out in it.
    first_id: u64,
    space: Space,
}

/// Why some values are no point of the current space.
#[derive(Clone, Debug, PartialEq)]
pub enum Misfit {
    /// A value is not allowed, or a constraint is broken.
    Outside,
    /// This parameter is active, and nothing says what value it had.
    Unknown(String),
    /// This parameter was being searched, and is gone.
    Removed(String),
}

impl Spaces {
    pub fn only(space: Space) -> Self {
        Self(vec![Revision { first_id: 1, space }])
    }

    pub fn push(&mut self, first_id: u64, space: Space) {
        self.0.push(Revision { first_id, space });
    }

    /// The current space's.
    pub fn revision(&self) -> usize {
        self.0.len() - 1
    }

    pub fn at(&self, revision: usize) -> &Space {
        &self.0[revision].space
    }

    pub fn current(&self) -> &Space {
        self.at(self.revision())
    }

    /// The revision in which `id` was handed out.
    pub fn revision_of(&self, id: u64) -> usize {
        self.0.iter().rposition(|revision| revision.first_id <= id).unwrap_or(0)
    }

    pub fn all(&self) -> impl DoubleEndedIterator<Item = &Space> {
        self.0.iter().map(|revision| &revision.space)
    }

    /// Every parameter that the run has had, in the order that they came.
    pub fn names(&self) -> Vec<String> {
        let names = self.all().flat_map(Space::parameters).map(|parameter| &parameter.name);
        names.collect::<IndexSet<_>>().into_iter().cloned().collect()
    }

    /// The domains that a parameter has had, the latest first.
    pub fn domains(&self, name: &str) -> impl Iterator<Item = &Domain> {
        self.all().rev().filter_map(move |space| domain_in(space, name))
    }

    /// What a point of the space at `revision` is now.
    pub fn carry(&self, revision: usize, point: &Point) -> Result<Point, Misfit> {
        let earlier = self.0.get(revision).filter(|earlier| earlier.space.holds(point));
        let space = &earlier.ok_or(Misfit::Outside)?.space;
        if revision == self.revision() {
            return Ok(point.clone());
        }
        let values = space.values(point).into_iter().map(|(name, value)| (name.to_owned(), value));
        self.locate(&self.complete(revision, values.collect()))
    }

    /// Adds the parameters that came after `revision`, each at the `default` that it came with.
    pub fn complete(&self, revision: usize, mut values: Values) -> Values {
        for [before, after] in self.0[revision..].array_windows() {
            for (index, parameter) in after.space.parameters().iter().enumerate() {
                if before.space.index_of(&parameter.name).is_none()
                    && let Some(default) = after.space.default_of(index)
                {
                    values.entry(parameter.name.clone()).or_insert(parameter.domain.value(default));
                }
            }
        }
        values
    }

    /// The point of the current space that has these values.
    pub fn locate(&self, values: &Values) -> Result<Point, Misfit> {
        let space = self.current();
        let coordinates = space.parameters().iter().map(|parameter| {
            let value = values.get(&parameter.name);
            value.and_then(|value| parameter.domain.coordinate_of(value)).unwrap_or(f64::NAN)
        });
        let point = space.point(coordinates.collect()).map_err(|index| {
            let name = &space.parameters()[index].name;
            if values.contains_key(name) { Misfit::Outside } else { Misfit::Unknown(name.clone()) }
        })?;
        if !space.is_feasible(&point) {
            return Err(Misfit::Outside);
        }
        for (name, value) in values.iter().filter(|(name, _)| space.index_of(name).is_none()) {
            // One that was fixed first is taken to stay at that value.
            let fixed = self.domains(name).next().filter(|last| last.axis().is_none());
            let fixed = fixed.ok_or_else(|| Misfit::Removed(name.clone()))?;
            fixed.coordinate_of(value).ok_or(Misfit::Outside)?;
        }
        Ok(point)
    }
}

pub fn domain_in<'a>(space: &'a Space, name: &str) -> Option<&'a Domain> {
    space.index_of(name).map(|index| &space.parameters()[index].domain)
}
