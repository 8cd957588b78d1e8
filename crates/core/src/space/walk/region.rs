//! What is still open while a walk gives the parameters their values.

use super::line::Line;
use crate::space::constraint::Span;
use crate::space::{Constraint, Domain, Point, Space};

/// The points that agree with the values chosen so far.
pub struct Region<'a> {
    space: &'a Space,
    /// The constraints, and the condition of the required parameter.
    rules: Vec<&'a Constraint>,
    constraints: &'a [Constraint],
    required: Option<(usize, Option<f64>)>,
    pub is_parent: Vec<bool>,
    /// `None` for a parameter that is inactive, or may yet turn out to be.
    open: Vec<Option<Span>>,
    /// Whether a parameter has its value, or is known to be inactive.
    pub is_decided: Vec<bool>,
    coordinates: Vec<f64>,
    pub tests_left: u64,
}

impl<'a> Region<'a> {
    pub fn new(
        space: &'a Space,
        constraints: &'a [Constraint],
        required: Option<(usize, Option<f64>)>,
    ) -> Self {
        let count = space.parameters.len();
        let condition = required.and_then(|(index, _)| space.condition(index));
        let mut is_parent = vec![false; count];
        for &parent in (0..count).flat_map(|index| space.conditions.parents(index)) {
            is_parent[parent] = true;
        }
        Self {
            space,
            rules: constraints.iter().chain(condition.map(|condition| &condition.when)).collect(),
            constraints,
            required,
            is_parent,
            open: vec![None; count],
            is_decided: vec![false; count],
            coordinates: vec![f64::NAN; count],
            tests_left: 0,
        }
    }

    pub fn domain(&self, index: usize) -> &'a Domain {
        &self.space.parameters[index].domain
    }

    pub fn is_ruled(&self, index: usize) -> bool {
        self.rules.iter().any(|rule| rule.reads().contains(&index))
    }

    /// Every coordinate that the parameter may take.
    pub fn whole(&self, index: usize) -> Span {
        match (self.required, self.domain(index)) {
            (Some((pinned, Some(at))), _) if pinned == index => Span::at(at),
            (_, Domain::Real(interval)) => Span { low: interval.min, high: interval.max },
            (_, domain) => Span { low: 0.0, high: (domain.levels().unwrap_or(1) - 1) as f64 },
        }
    }

    /// Gives a parameter its value, or takes that back, and updates the `later` ones.
    pub fn decide(&mut self, index: usize, value: Option<f64>, later: &[usize]) {
        self.open[index] = Some(value.map_or_else(|| self.whole(index), Span::at));
        self.is_decided[index] = value.is_some();
        self.coordinates[index] = value.unwrap_or(f64::NAN);
        if self.is_parent[index] {
            self.reopen(later);
        }
    }

    /// Works out which of these parameters, which have no values yet, are known to be active.
    pub fn reopen(&mut self, indices: &[usize]) {
        for &index in indices {
            let is_known =
                self.space.conditions.parents(index).iter().all(|&it| self.is_decided[it]);
            let is_active = is_known && self.space.is_active(index, &self.coordinates);
            self.open[index] = is_active.then(|| self.whole(index));
            self.is_decided[index] = is_known && !is_active;
        }
    }

    /// Whether the rules on one parameter may hold while it is within `span`.
    pub fn allows(&mut self, index: usize, span: Span) -> bool {
        self.tests_left = self.tests_left.saturating_sub(1);
        self.open[index] = Some(span);
        let mut rules = self.rules.iter().filter(|rule| rule.reads().contains(&index));
        self.tests_left > 0 && rules.all(|rule| rule.may_hold(&self.space.parameters, &self.open))
    }

    pub fn may_hold(&self) -> bool {
        let is_inactive = |index: usize| self.is_decided[index] && self.open[index].is_none();
        !self.required.is_some_and(|(index, _)| is_inactive(index))
            && self.rules.iter().all(|rule| rule.may_hold(&self.space.parameters, &self.open))
    }

    /// The coordinate at `share` of the way from the lowest allowed value to the highest.
    pub fn share_of_allowed(&mut self, index: usize, share: f64) -> f64 {
        let (domain, whole) = (self.domain(index), self.whole(index));
        let [low, high] = [(whole.low, 0.0), (whole.high, 1.0)].map(|(end, edge)| {
            let found = Line::new(domain, whole, end).next(|span| self.allows(index, span));
            found.filter(|&found| found != end).map_or(edge, |found| domain.unit_of(found))
        });
        domain.coordinate_at(low + share * (high - low))
    }

    /// Once all is decided: the point, if it passes the exact test.
    pub fn point(&self) -> Option<Point> {
        let is_met =
            |rule: &Constraint| rule.violation(&self.space.parameters, &self.coordinates) == 0.0;
        self.constraints.iter().all(is_met).then(|| self.coordinates.clone().into())
    }
}
