//! One setting of all the parameters.

use serde::{Deserialize, Serialize};

/// A [`Domain`](super::Domain) coordinate for each parameter, fixed ones included. That of an
/// inactive parameter is NaN, and `null` in JSON.
///
/// Unlike a position in the unit cube it survives the log exactly, which lets a resumed run repeat
/// an uninterrupted one. Equal settings compare and hash equal.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Vec<Option<f64>>")]
pub struct Point(Vec<f64>);

impl Point {
    pub fn coordinates(&self) -> &[f64] {
        &self.0
    }

    /// The coordinate of the parameter at `index`; `None` if it is inactive.
    pub fn get(&self, index: usize) -> Option<f64> {
        Some(self.0[index]).filter(|coordinate| !coordinate.is_nan())
    }

    /// The same for both zeros, and for every NaN.
    fn bits(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|at| if at.is_nan() { u64::MAX } else { (at + 0.0).to_bits() })
    }
}

impl From<Vec<f64>> for Point {
    fn from(coordinates: Vec<f64>) -> Self {
        Self(coordinates)
    }
}

impl From<Vec<Option<f64>>> for Point {
    fn from(coordinates: Vec<Option<f64>>) -> Self {
        coordinates.into_iter().map(|at| at.unwrap_or(f64::NAN)).collect()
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
