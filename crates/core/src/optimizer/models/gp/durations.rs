//! How long an evaluation takes, as a regression of the logarithm of its seconds on position.

use super::data::Data;
use super::{GaussianProcess, Memory, Options};
use crate::numeric::stats;
use crate::optimizer::history::KnownPoint;
use crate::space::Space;

/// Any evaluation costs about this many seconds, however quick its own work.
const OVERHEAD: f64 = 0.01;

pub struct DurationModel<'a>(GaussianProcess<'a>);

impl<'a> DurationModel<'a> {
    /// From points and their seconds. `None` if those are all the same.
    pub fn fit(
        space: &'a Space,
        timed: impl Iterator<Item = (&'a KnownPoint, f64)>,
        memory: Option<&Memory>,
        learns: bool,
    ) -> Option<Self> {
        let (points, logarithms): (Vec<_>, Vec<f64>) =
            timed.map(|(known, seconds)| (known, (seconds + OVERHEAD).ln())).unzip();
        let typical = stats::median(logarithms.clone());
        let data =
            Data::of_values(space, &points, logarithms.iter().map(|it| it - typical).collect())?;
        let options = Options { is_noisy: false, learns, without: None };
        GaussianProcess::learn(points, data, memory, options).map(Self)
    }

    /// As multiples of the median so far.
    pub fn relative_durations(&self, positions: &[&[f64]]) -> Vec<f64> {
        let means = self.0.predict(positions, &[]).means;
        means.into_iter().map(|mean| self.0.unwarped(mean).exp()).collect()
    }

    pub fn into_memory(self) -> Memory {
        self.0.memory
    }
}
