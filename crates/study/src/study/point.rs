//! A point, from the values that a caller gives by name.

use crate::error::{Error, Result};
use crate::space::{Domain, Point, Space, Value};
use crate::text::suggest;

/// A parameter that is left out takes its default or its fixed value. An inactive one is ignored.
pub fn locate(
    space: &Space,
    values: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value>)>,
) -> Result<Point> {
    let parameters = space.parameters();
    let mut given: Vec<Option<Value>> = vec![None; parameters.len()];
    for (name, value) in values {
        let name = name.as_ref();
        let index = space.index_of(name).ok_or_else(|| {
            let known = parameters.iter().map(|parameter| parameter.name.as_str());
            Error::input(format!("there is no parameter `{name}`"))
                .remedy(suggest::hint(name, known))
        })?;
        if given[index].replace(value.into()).is_some() {
            return Err(Error::input(format!("the parameter `{name}` is given twice"))
                .remedy("give it once"));
        }
    }
    let coordinate = |index: usize| match (&given[index], &parameters[index].domain) {
        (Some(value), domain) => domain.coordinate_of(value),
        (None, Domain::Fixed(_)) => Some(0.0),
        (None, _) => space.default_of(index),
    };
    let coordinates = (0..parameters.len()).map(|index| coordinate(index).unwrap_or(f64::NAN));
    let point = space.point(coordinates.collect()).map_err(|index| {
        let name = &parameters[index].name;
        let fault = match &given[index] {
            Some(value) => format!("the parameter `{name}` cannot be {value}"),
            None => format!("the parameter `{name}` is not given, and has no default"),
        };
        Error::input(fault).remedy(format!("give one of its values: {}", parameters[index].domain))
    })?;
    if !space.is_feasible(&point) {
        let rules: Vec<&str> = space.constraints().iter().map(|rule| rule.text()).collect();
        return Err(Error::input("the point breaks a constraint")
            .remedy(format!("give one that meets `{}`", rules.join("` and `"))));
    }
    Ok(point)
}
