//! The point that the parameters' `default`s make: what the user runs today.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::{Domain, Point, Space};
use crate::text::phrase::significant;

/// Where the middles of the parameters without a default break a constraint, other values are
/// drawn, from ever further out.
const WIDENING_DRAWS: u32 = 200;
const MOST_DRAWS: u32 = 1_000;

impl Space {
    pub fn has_defaults(&self) -> bool {
        self.defaults.iter().any(Option::is_some)
    }

    /// Each `default`, and for the other parameters the middle of the range or the first choice,
    /// or something near that if a constraint requires it. `None` without any default, or if they
    /// break a constraint.
    pub fn baseline(&self) -> Option<Point> {
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        let draw = |attempt: u32| {
            let reach = (f64::from(attempt) / f64::from(WIDENING_DRAWS)).min(1.0);
            let coordinate = |(domain, default): (&Domain, &Option<f64>)| {
                let unit = match domain {
                    Domain::Unordered(_) => reach * rng.random::<f64>(),
                    _ => 0.5 + reach * rng.random_range(-0.5..0.5),
                };
                default.unwrap_or_else(|| tidy(domain, domain.coordinate_at(unit)))
            };
            let mut coordinates =
                Vec::from_iter(self.domains().zip(&self.defaults).map(coordinate));
            self.deactivate(&mut coordinates);
            Some(coordinates.into()).filter(|point| self.is_feasible(point))
        };
        self.has_defaults().then(|| (0..MOST_DRAWS).find_map(draw)).flatten()
    }

    /// The names of the parameters that are searched and active at `point`, and have no default.
    pub fn lacking_defaults(&self, point: &Point) -> Vec<&str> {
        let lacks = |&index: &usize| {
            self.defaults[index].is_none()
                && point.get(index).is_some()
                && self.parameters[index].domain.axis().is_some()
        };
        let indices = (0..self.parameters.len()).filter(lacks);
        indices.map(|index| self.parameters[index].name.as_str()).collect()
    }
}

/// The middle of 0.01 and 100 on a log scale is 1, whatever the logarithm's rounding makes of it.
fn tidy(domain: &Domain, coordinate: f64) -> f64 {
    let short = significant(coordinate, 12).parse().ok();
    short
        .filter(|&short| matches!(domain, Domain::Real(_)) && domain.holds(short))
        .unwrap_or(coordinate)
}
