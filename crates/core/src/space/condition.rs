//! Parameters that exist only under a condition on others, their *parents*.

use super::{Constraint, Point, Space, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub when: Constraint,
    /// What evaluators are given while the parameter is inactive.
    pub otherwise: Option<Value>,
}

/// The indices of parameters that each depend on the next, and the last on the first.
#[derive(Debug)]
pub struct Cycle(pub Vec<usize>);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Conditions {
    by_parameter: Vec<Option<Condition>>,
    /// The parameters that have a condition, each after its parents.
    order: Vec<usize>,
}

impl Conditions {
    pub fn none(parameters: usize) -> Self {
        Self { by_parameter: vec![None; parameters], order: Vec::new() }
    }

    pub fn new(by_parameter: Vec<Option<Condition>>) -> Result<Self, Cycle> {
        let mut conditions = Self { by_parameter, order: Vec::new() };
        let mut order = conditions.parents_first(0..conditions.by_parameter.len())?;
        order.retain(|&index| conditions.by_parameter[index].is_some());
        conditions.order = order;
        Ok(conditions)
    }

    pub fn parents(&self, index: usize) -> &[usize] {
        self.by_parameter[index].as_ref().map_or(&[], |condition| condition.when.reads())
    }

    /// The parameters in the `wanted` order, except that each is preceded by its ancestors.
    pub fn parents_first(
        &self,
        wanted: impl IntoIterator<Item = usize>,
    ) -> Result<Vec<usize>, Cycle> {
        let mut order = Vec::with_capacity(self.by_parameter.len());
        wanted.into_iter().try_for_each(|index| self.place(index, &mut Vec::new(), &mut order))?;
        Ok(order)
    }

    fn place(
        &self,
        index: usize,
        descendants: &mut Vec<usize>,
        order: &mut Vec<usize>,
    ) -> Result<(), Cycle> {
        if let Some(start) = descendants.iter().position(|&other| other == index) {
            return Err(Cycle(descendants.split_off(start)));
        }
        if !order.contains(&index) {
            descendants.push(index);
            for &parent in self.parents(index) {
                self.place(parent, descendants, order)?;
            }
            order.extend(descendants.pop());
        }
        Ok(())
    }
}

impl Space {
    pub fn is_conditional(&self) -> bool {
        !self.conditions.order.is_empty()
    }

    /// The indices of the parameters that have a condition, each after its parents.
    pub fn conditional_parameters(&self) -> &[usize] {
        &self.conditions.order
    }

    /// The condition of the parameter at `index`, if it has one.
    pub fn condition(&self, index: usize) -> Option<&Condition> {
        self.conditions.by_parameter[index].as_ref()
    }

    /// For each axis of the unit cube, whether its parameter is active at `position`.
    pub fn active_axes(&self, position: &[f64]) -> Vec<bool> {
        if !self.is_conditional() {
            return vec![true; self.dimension()];
        }
        let point = self.decode(position);
        let searched = self.domains().zip(point.coordinates());
        searched.filter(|(domain, _)| domain.axis().is_some()).map(|(_, at)| !at.is_nan()).collect()
    }

    /// The point with these coordinates, of which any may be NaN for "not given". Those of inactive
    /// parameters are dropped. The error is the index of an active parameter that has none.
    pub fn point(&self, mut coordinates: Vec<f64>) -> Result<Point, usize> {
        let is_lacking = |index: usize, at: &[f64]| at[index].is_nan() && self.is_active(index, at);
        self.deactivate(&mut coordinates);
        // Parents come first, since a child's state means nothing while its parent is lacking.
        let unconditional = (0..coordinates.len()).filter(|&index| self.condition(index).is_none());
        let mut order = unconditional.chain(self.conditions.order.iter().copied());
        match order.find(|&index| is_lacking(index, &coordinates)) {
            Some(index) => Err(index),
            None => Ok(coordinates.into()),
        }
    }

    /// Sets the coordinates of inactive parameters to NaN.
    pub(super) fn deactivate(&self, coordinates: &mut [f64]) {
        for &index in &self.conditions.order {
            if !self.is_active(index, coordinates) {
                coordinates[index] = f64::NAN;
            }
        }
    }

    /// Inactive parents must already be NaN in `coordinates`.
    pub(super) fn is_active(&self, index: usize, coordinates: &[f64]) -> bool {
        self.condition(index).is_none_or(|it| it.when.is_true(&self.parameters, coordinates))
    }
}
