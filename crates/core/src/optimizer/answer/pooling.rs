//! The noise at one point, from the scatter of its own results and of other repeated points'.

use std::cell::LazyCell;

use crate::numeric::stats;

/// Degrees of freedom at which a deviation is known to about a fifth.
const ENOUGH_FREEDOM: usize = 12;
/// The likelihood-ratio statistic above which the noise is taken to be a share of the value.
const PROOF_OF_PROPORTION: f64 = 4.0;
/// Noise differs from point to point. Deviations that differ by this factor are not of one kind.
const UNLIKE: f64 = 4.0;

/// The results of one point.
pub struct Group {
    id: u64,
    pub mean: f64,
    /// The root of the sum of squared deviations from the mean.
    scatter: f64,
    pub freedom: usize,
}

/// The standard deviation of one evaluation, and its degrees of freedom.
#[derive(Clone, Copy)]
pub struct Noise {
    pub deviation: f64,
    pub freedom: usize,
}

/// The repeated points, in ascending order of mean.
#[derive(Default)]
pub struct Groups {
    groups: Vec<Group>,
    is_proportional: bool,
}

impl Group {
    /// `None` of no values.
    pub fn new(id: u64, values: &[f64]) -> Option<Self> {
        let freedom = values.len().checked_sub(1)?;
        Some(Self { id, mean: stats::mean(values), scatter: stats::scatter(values), freedom })
    }
}

impl Groups {
    /// Only the noise of a quantity that `has_true_zero` can be a share of it.
    pub fn new(mut groups: Vec<Group>, has_true_zero: bool) -> Self {
        groups.sort_by(|a, b| a.mean.total_cmp(&b.mean));
        Self { is_proportional: has_true_zero && is_proportional(&groups), groups }
    }

    /// Noise often grows with the value, so this pools only as many groups as it needs, the nearest
    /// in value first. `ceiling` gives the most that the deviation at `own` can plausibly be.
    pub fn noise_at(&self, own: &Group, ceiling: impl FnOnce() -> f64) -> Noise {
        let (below, above) =
            self.groups.split_at(self.groups.partition_point(|it| it.mean < own.mean));
        let nearby =
            below.iter().rev().take(ENOUGH_FREEDOM).chain(above.iter().take(ENOUGH_FREEDOM + 1));
        let mut nearby = Vec::from_iter(nearby.filter(|other| other.id != own.id));
        nearby.sort_by(|a, b| (a.mean - own.mean).abs().total_cmp(&(b.mean - own.mean).abs()));

        let own_deviation = deviation(own.scatter, own.freedom);
        let ceiling = LazyCell::new(ceiling);
        let mut borrowed = 0f64;
        let mut freedom = own.freedom;
        for other in nearby {
            if freedom >= ENOUGH_FREEDOM {
                break;
            }
            let ratio = own.mean / other.mean;
            let scale = if self.is_proportional && ratio > 0.0 { ratio } else { 1.0 };
            let its_deviation = scale * deviation(other.scatter, other.freedom);
            let is_wilder = own.freedom > 0
                && its_deviation > UNLIKE * own_deviation
                && its_deviation > UNLIKE * *ceiling;
            if !is_wilder {
                borrowed = borrowed.hypot(scale * other.scatter);
                freedom += other.freedom;
            }
        }
        let is_wildest = own_deviation > UNLIKE * deviation(borrowed, freedom - own.freedom);
        let pooled = deviation(own.scatter.hypot(borrowed), freedom);
        Noise { deviation: if is_wildest { own_deviation } else { pooled }, freedom }
    }
}

impl Noise {
    /// Of a mean of `count` values.
    pub fn standard_error(self, count: usize) -> f64 {
        self.deviation / (count as f64).sqrt() * student_widening(self.freedom)
    }
}

/// t(0.97725, freedom) / 2, with which two standard errors cover 95% however roughly the deviation
/// is known. The series is within 2.5% of Student's t.
pub fn student_widening(freedom: usize) -> f64 {
    let freedom = freedom.max(1) as f64;
    1.0 + 1.25 / freedom + 1.6 / freedom.powi(2) + 3.1 / freedom.powi(4)
}

/// Of the mean of `values` alone, of which there must be two.
pub fn standard_error(values: &[f64]) -> f64 {
    let freedom = values.len() - 1;
    let deviation = deviation(stats::scatter(values), freedom);
    Noise { deviation, freedom }.standard_error(values.len())
}

fn deviation(scatter: f64, freedom: usize) -> f64 {
    scatter / (freedom.max(1) as f64).sqrt()
}

/// Whether the scatter within `groups` is likelier to be a fixed share of their means than a fixed
/// amount, as that of a run time is. All must be well to one side of zero.
fn is_proportional(groups: &[Group]) -> bool {
    let is_clear_of_zero = |it: &Group| {
        it.mean * groups[0].mean > 0.0 && it.mean.abs() > deviation(it.scatter, it.freedom)
    };
    let absolute = groups.iter().map(|it| it.scatter).fold(0.0, f64::hypot);
    let relative = groups.iter().map(|it| it.scatter / it.mean).fold(0.0, f64::hypot);
    let log_ratio = |it: &Group| it.freedom as f64 * (absolute / (relative * it.mean.abs())).ln();
    groups.iter().all(is_clear_of_zero)
        && 2.0 * groups.iter().map(log_ratio).sum::<f64>() > PROOF_OF_PROPORTION
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_is_proportional_only_if_it_grows_with_values_of_one_sign() {
        let judge =
            |groups: [&[f64]; 2]| is_proportional(&groups.map(|it| Group::new(1, it).unwrap()));
        assert!(judge([&[0.98, 1.0, 1.03], &[97.0, 100.0, 102.0]]));
        assert!(judge([&[-0.98, -1.0, -1.03], &[-97.0, -100.0, -102.0]]));
        assert!(!judge([&[0.98, 1.0, 1.03], &[99.97, 100.0, 100.02]]));
        assert!(!judge([&[-0.98, -1.0, -1.03], &[97.0, 100.0, 102.0]]));
        assert!(!judge([&[1.0, 1.0], &[100.0, 100.0]]));
    }

    #[test]
    fn two_standard_errors_reach_students_quantile() {
        // The 97.725th percentiles, which is 2 for the normal distribution.
        for (freedom, quantile) in [(1, 13.97), (2, 4.527), (4, 2.869), (10, 2.284), (50, 2.051)] {
            let error = Noise { deviation: 3.0, freedom }.standard_error(9);
            assert!((2.0 * error / quantile - 1.0).abs() < 0.025, "{freedom}: {error}");
        }
    }
}
