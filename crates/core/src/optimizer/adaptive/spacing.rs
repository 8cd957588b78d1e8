//! Keeps the early points of a short run apart, where the objective is rough.
//!
//! The model then takes one good result for a peak, and crowds round it. But a close neighbour shares
//! that result's luck, and tells little that is new.

use super::models::Models;
use crate::optimizer::Ingredient;
use crate::optimizer::method::Context;
use crate::optimizer::models::{chance_to_differ, squared_distance};
use crate::space::Axis;

/// The radius at its widest, for each axis, if there were one point.
const RADIUS_PER_AXIS: f64 = 0.07;

pub struct Spacing<'a> {
    axes: &'a [Axis],
    /// The squared distance at which a neighbour halves the worth.
    radius: f64,
}

impl<'a> Spacing<'a> {
    /// It shrinks to nothing as the budget is spent, since in the end the best place must be refined.
    /// A long run has none, because its other ways of proposing spread out; nor has a noisy one, where a
    /// close neighbour helps to average.
    pub fn of(context: Context<'a>, models: &Models) -> Option<Self> {
        let Context { space, settings, history, .. } = context;
        let dimension = space.dimension() as f64;
        // Points lie closer by themselves, the more there are for each dimension.
        let room = (models.wide.points.len() as f64).powf(-2.0 / dimension);
        let fine_axes = super::shares::fine_share(space) * dimension;
        let earliness = (1.0 - context.progress()) * (1.0 - super::length(context));
        let radius = RADIUS_PER_AXIS * fine_axes * room * models.roughness.powi(2) * earliness;
        (radius > 0.0 && history.is_noisy() != Some(true) && settings.uses(Ingredient::Spacing))
            .then_some(Self { axes: space.axes(), radius })
    }

    /// What is left of the worth of `position` beside `others`.
    pub fn factor<'b>(&self, position: &[f64], others: impl Iterator<Item = &'b [f64]>) -> f64 {
        let distance = |other| squared_distance(self.axes, std::iter::repeat(1.0), position, other);
        others.map(|other| chance_to_differ(distance(other), self.radius)).product()
    }
}
