//! Each point's mean over all the instances, and its errors, from a fitted table.

use super::sample::Sample;
use super::{KAPPA, TINY, Table};
use crate::numeric::stats;
use crate::optimizer::answer::student_widening;
use crate::optimizer::history::Fitted;

/// The results that the pooled variance counts as, beside a point's own.
const VARIANCE_PRIOR: f64 = 4.0;
/// Floors on the share of a point's scatter that is not noise, and on the share of a level that
/// rests on other points.
const LEAST_INTERACTION: f64 = 0.1;
const LEAST_INDEPENDENCE: f64 = 0.25;
/// The answer won a race, so its error is taken to be this much larger.
const SELECTION: f64 = std::f64::consts::SQRT_2;

impl Table<'_> {
    /// The mean of each point over all the instances; `None` if its row is empty.
    pub fn estimates(&self) -> Vec<Option<Fitted>> {
        let sample = Sample::new(
            &Vec::from_iter(self.used().map(|it| (it.level, it.scale))),
            self.layout.population,
        );
        // Where all results have one sign, as times do, a point is not extrapolated to the other.
        let (lowest, highest) = stats::extremes(self.rows.iter().flatten().map(|cell| cell.mean));
        let least = if self.layout.has_true_zero && lowest >= 0.0 { 0.0 } else { f64::MIN };
        let greatest = if self.layout.has_true_zero && highest <= 0.0 { 0.0 } else { f64::MAX };
        let estimate = |point: usize| {
            let row = &self.rows[point];
            let mean = if row.len() == sample.size {
                stats::mean(&Vec::from_iter(row.iter().map(|cell| cell.mean)))
            } else {
                let misfits = row.iter().zip(self.residuals(point));
                let misfit: f64 =
                    misfits.map(|(it, by)| self.columns[it.column].scale * by.size).sum();
                let mean = sample.level + self.effects[point] + misfit / sample.size as f64;
                (mean * self.unit).clamp(least, greatest)
            };
            let (own_error, freedom) = self.own_error(point, &sample);
            let own_error = own_error * self.unit;
            let widened = own_error * student_widening(freedom as usize) * SELECTION;
            let shared = sample.error(self.effects[point]).map(|error| error * self.unit);
            let knows_noise = self.noise.freedom > 0.0 || self.noise.value == 0.0;
            // While all points have agreed, nothing tells how one might differ where it has not run.
            let knows_interaction =
                row.len() == self.layout.population || self.interaction.value > TINY.sqrt();
            let is_known = knows_interaction && (knows_noise || row.len() > 1);
            Fitted {
                mean: mean.clamp(f64::MIN, f64::MAX),
                own_error: own_error.min(f64::MAX),
                paired_error: widened.min(f64::MAX),
                standard_error: shared
                    .filter(|_| is_known)
                    .map(|shared| shared.hypot(widened).min(f64::MAX)),
            }
        };
        (0..self.rows.len()).map(|it| (!self.rows[it].is_empty()).then(|| estimate(it))).collect()
    }

    /// The variance of one of a point's results. That of a poor point is taken to be greater, until
    /// its own repeats tell.
    fn noise_of(&self, point: usize) -> f64 {
        let excess = (KAPPA * self.effects[point].max(0.0)).powi(2);
        let pooled =
            self.noise.value * (1.0 + excess / (self.interaction.value + self.noise.value));
        let (squares, freedom) = self.scatter(point);
        (VARIANCE_PRIOR * pooled + squares) / (VARIANCE_PRIOR + freedom)
    }

    /// The error that other points do not share, and its degrees of freedom. It comes of the point's
    /// effect, of its ε on the instances that it has not met, and of noise.
    fn own_error(&self, point: usize, sample: &Sample) -> (f64, f64) {
        let row = &self.rows[point];
        let (squares, own_freedom) = self.misfit(point);
        let pooled = self.interaction.value * self.inflation(point);
        let variance = (VARIANCE_PRIOR * pooled + squares) / (VARIANCE_PRIOR + own_freedom);
        let noise = self.noise_of(point);
        let interaction = (variance - noise).max(LEAST_INTERACTION * variance);

        let population = self.layout.population as f64;
        let scales = || row.iter().map(|cell| self.columns[cell.column].scale);
        let is_complete = row.len() == self.layout.population;
        let unmet = |whole: f64, met: f64| if is_complete { 0.0 } else { (whole - met).max(0.0) };
        let unmet_scale = unmet(population, scales().sum());
        let unmet_squares = unmet(population * sample.square, scales().map(|it| it * it).sum());
        let total: f64 = self.residuals(point).map(|it| it.weight).sum();
        let mut sum = interaction * unmet_squares;
        for ((cell, scale), residual) in row.iter().zip(scales()).zip(self.residuals(point)) {
            let reach = unmet_scale * residual.weight / total;
            sum += reach * reach * interaction / residual.independence.max(LEAST_INDEPENDENCE);
            sum += (scale + reach).powi(2) * noise / cell.count;
        }
        let freedom = match is_complete && self.noise.freedom > 0.0 {
            true => self.noise.freedom.max(self.scatter(point).1),
            false => self.interaction.freedom.min(VARIANCE_PRIOR) + own_freedom,
        };
        (sum.sqrt() / population, freedom)
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Cell, Layout};
    use super::*;

    fn estimates(rows: &[&[(usize, f64)]], columns: usize) -> Vec<Fitted> {
        let cell = |&(column, mean): &(usize, f64)| Cell { column, mean, count: 1.0, scatter: 0.0 };
        let rows = Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.iter().map(cell))));
        let layout = Layout { columns, population: columns, is_noisy: false, has_true_zero: true };
        Table::fit(&rows, layout).estimates().into_iter().flatten().collect()
    }

    #[test]
    fn an_easy_instance_does_not_pass_for_a_good_point() {
        let found = estimates(
            &[
                &[(0, 1.0), (1, 30.0), (2, 1000.0)],
                &[(0, 2.1), (1, 58.0), (2, 2000.0)],
                &[(0, 3.0)],
                &[(2, 800.0)],
            ],
            3,
        );
        let [complete, _, slow, fast] = &found[..] else { panic!("four points") };
        assert!((complete.mean - 1031.0 / 3.0).abs() < 1e-9 && complete.own_error == 0.0);
        assert!(slow.mean > 1.5 * complete.mean && slow.own_error > 0.0, "{slow:?}");
        assert!((fast.mean / complete.mean - 0.8).abs() < 0.05, "{fast:?}");
    }

    #[test]
    fn a_quantity_that_no_instance_changes_is_estimated_as_it_is() {
        let longest = Vec::from_iter((0..8).map(|column| (column, 0.5)));
        let rows: [&[_]; 4] = [&longest, &[(0, 0.1), (1, 0.1), (2, 0.1)], &[(1, 0.0)], &[(5, 0.9)]];
        for (found, value) in estimates(&rows, 8).iter().zip([0.5, 0.1, 0.0, 0.9]) {
            assert!((found.mean - value).abs() < 0.01, "{found:?} is not {value}");
        }
    }

    #[test]
    fn equal_and_extreme_results_give_finite_estimates() {
        for (low, high) in [(0.0, 0.0), (5.0, 5.0), (1e-300, 1e300), (f64::MIN, f64::MAX)] {
            let rows: [&[_]; 3] = [&[(0, low), (1, low)], &[(0, high), (2, low)], &[(1, high)]];
            for it in estimates(&rows, 3) {
                let numbers = [it.mean, it.own_error, it.standard_error.unwrap_or(0.0)];
                assert!(numbers.iter().all(|number| number.is_finite()), "{low}, {high}: {it:?}");
            }
        }
    }
}
