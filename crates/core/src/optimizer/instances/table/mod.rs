//! Estimates each point's mean over all the instances from its results on a few.
//!
//! The result of point x on instance i is taken to be
//!
//! ```text
//! y(x, i) = level(i) + scale(i) · (effect(x) + ε),    Var ε = v² + (κ · effect(x))²
//! ```
//!
//! This is the joint regression of Finlay and Wilkinson (1963). The level is what the best points
//! get there. The scale is how far points differ there, so an instance on which all do alike makes no
//! point look good. A poor point scatters more, and so has little say in the levels.
//!
//! A missing result is filled in by the model, so the estimate becomes the plain mean as a point
//! meets the last of the instances.

mod estimates;
mod sample;
mod sizes;

use crate::numeric::stats;
use sizes::{log_sizes, longest_first};

/// Rounds of alternating least squares.
const ROUNDS: usize = 5;
/// κ: a point scatters by this share of how far it is behind the best.
const KAPPA: f64 = 0.4;
/// The results that a scale's prior counts as.
const SCALE_PRIOR: f64 = 2.0;
/// Scales grow with about this power of the results' size: 1 for times, and less for error rates.
const USUAL_POWER: f64 = 0.8;
/// No one result says that a scale is more than this many times as large.
const GREATEST_PULL: f64 = 6.0;
/// The say in the levels of a point with one result, which its own effect explains in full.
const LONE_WEIGHT: f64 = 0.01;
/// Of an easy instance, in a point's effect.
const LEAST_WEIGHT: f64 = 1e-3;
/// It keeps ratios finite where all results agree. They are first divided by the largest.
const TINY: f64 = 1e-100;

/// The results of one point on one instance.
#[derive(Clone, Copy)]
pub struct Cell {
    pub column: usize,
    pub mean: f64,
    pub count: f64,
    /// The root of the sum of their squared deviations from the mean.
    pub scatter: f64,
}

#[derive(Clone, Copy)]
pub struct Layout {
    /// The instances that are in use, and all that the aggregate is over.
    pub columns: usize,
    pub population: usize,
    pub is_noisy: bool,
    /// Whether the scales may grow with the levels. Those of logarithms do not.
    pub has_true_zero: bool,
}

pub struct Table<'a> {
    rows: &'a [Vec<Cell>],
    layout: Layout,
    /// What the results are divided by.
    unit: f64,
    columns: Vec<Column>,
    log_sizes: Vec<f64>,
    effects: Vec<f64>,
    /// Each point's weight in the levels.
    weights: Vec<f64>,
    /// v², and the part of it that is noise, each with its degrees of freedom.
    interaction: Variance,
    noise: Variance,
}

#[derive(Clone, Copy, Default)]
struct Column {
    level: f64,
    /// Their mean is 1. It is 0 if the column is empty.
    scale: f64,
    /// The sum of its points' weights.
    weight: f64,
}

#[derive(Clone, Copy, Default)]
struct Variance {
    value: f64,
    freedom: f64,
}

/// One cell against the model.
struct Residual {
    /// In units of the scale.
    size: f64,
    /// The share of the level that rests on other points: 1 less the cell's leverage.
    independence: f64,
    /// Its weight in the point's effect.
    weight: f64,
}

impl<'a> Table<'a> {
    /// A row has the cells of one point, and may be empty.
    pub fn fit(rows: &'a [Vec<Cell>], layout: Layout) -> Self {
        let largest = rows.iter().flatten().map(|cell| cell.mean.abs()).fold(0.0, f64::max);
        let unit = largest.max(f64::MIN_POSITIVE);
        let mut table = Self {
            rows,
            layout,
            unit,
            log_sizes: match layout.has_true_zero {
                true => log_sizes(rows, layout.columns, unit),
                false => vec![0.0; layout.columns],
            },
            columns: vec![Column::default(); layout.columns],
            effects: vec![0.0; rows.len()],
            weights: vec![0.0; rows.len()],
            interaction: Variance { value: 1.0, freedom: 0.0 },
            noise: Variance::default(),
        };
        table.start();
        for round in 1..=ROUNDS {
            table.normalize();
            table.fit_levels();
            table.fit_effects();
            table.fit_variances();
            if round < ROUNDS {
                table.fit_scales();
            }
        }
        table
    }

    /// How far points differ on each instance, as a multiple of the mean of that.
    pub fn scales(&self) -> Vec<f64> {
        self.columns.iter().map(|column| column.scale).collect()
    }

    /// Takes the longest rows first. Each gives a level to the columns that have none.
    fn start(&mut self) {
        for point in longest_first(self.rows) {
            let known = self.rows[point].iter().filter(|it| self.columns[it.column].scale > 0.0);
            let (excess, scale) = known.fold((0.0, TINY), |(excess, scale), cell| {
                let column = self.columns[cell.column];
                (excess + cell.mean / self.unit - column.level, scale + column.scale)
            });
            self.effects[point] = excess / scale;
            for cell in &self.rows[point] {
                let column = &mut self.columns[cell.column];
                if column.scale == 0.0 {
                    column.scale = (USUAL_POWER * self.log_sizes[cell.column]).exp();
                    column.level = cell.mean / self.unit - column.scale * self.effects[point];
                }
            }
        }
    }

    /// Makes the mean scale 1, and the effect of the point that is surest to be good 0.
    fn normalize(&mut self) {
        let mean = stats::mean(&Vec::from_iter(self.used().map(|column| column.scale)));
        self.columns.iter_mut().filter(|it| it.scale > 0.0).for_each(|it| it.scale /= mean);
        self.effects.iter_mut().for_each(|effect| *effect *= mean);
        self.interaction.value *= mean * mean;
        let upper_bounds =
            self.rows.iter().zip(&self.effects).map(|(row, effect)| match row.len() {
                0 => f64::INFINITY,
                cells => effect + 2.0 * (self.interaction.value / cells as f64).sqrt(),
            });
        let Some(best) = stats::least(upper_bounds) else { return };
        let shift = self.effects[best];
        self.effects.iter_mut().for_each(|effect| *effect -= shift);
    }

    fn fit_levels(&mut self) {
        let mut sums = vec![0.0; self.columns.len()];
        self.columns.iter_mut().for_each(|column| column.weight = 0.0);
        for (point, row) in self.rows.iter().enumerate() {
            let share = (1.0 - 1.0 / row.len() as f64).max(LONE_WEIGHT);
            let weight = share / self.inflation(point);
            self.weights[point] = weight;
            for cell in row {
                let column = &mut self.columns[cell.column];
                column.weight += weight;
                sums[cell.column] +=
                    weight * (cell.mean / self.unit - column.scale * self.effects[point]);
            }
        }
        for (column, sum) in self.columns.iter_mut().zip(sums).filter(|(it, _)| it.weight > 0.0) {
            column.level = sum / column.weight;
        }
    }

    /// Each effect moves with the levels that rest on it, so a point that is alone on most of its
    /// instances is placed by the rest at once.
    fn fit_effects(&mut self) {
        for (point, row) in self.rows.iter().enumerate() {
            let (pull, weight) = self.residuals(point).fold((0.0, 0.0), |(pull, weight), it| {
                (pull + it.weight * it.size / it.independence, weight + it.weight)
            });
            if row.is_empty() || weight < 1e-6 {
                continue;
            }
            let step = pull / weight;
            self.effects[point] += step;
            for cell in row {
                let column = &mut self.columns[cell.column];
                column.level -= self.weights[point] / column.weight * column.scale * step;
            }
        }
    }

    /// Both are pooled with most weight on the best points.
    fn fit_variances(&mut self) {
        let mut interaction = Variance::default();
        let mut noise = Variance::default();
        for point in 0..self.rows.len() {
            let weight = self.inflation(point).recip();
            let (squares, freedom) = self.misfit(point);
            interaction.value += weight * weight * squares;
            interaction.freedom += weight * freedom;
            let (squares, freedom) = self.scatter(point);
            noise.value += weight * squares;
            noise.freedom += weight * freedom;
        }
        // Until points have met on two instances, they are taken to scatter as their effects do.
        let lacking = (2.0 - interaction.freedom).max(0.0);
        if lacking > 0.0 {
            let effects = self.rows.iter().zip(&self.effects).filter(|(row, _)| !row.is_empty());
            let typical = stats::median(effects.map(|(_, effect)| effect.abs()).collect());
            interaction.value += lacking * (KAPPA * typical).powi(2);
        }
        interaction.value = (interaction.value / (interaction.freedom + lacking)).max(TINY);
        noise.value = match self.layout.is_noisy {
            _ if noise.freedom > 0.0 => noise.value / noise.freedom,
            true => interaction.value,
            false => 0.0,
        };
        self.interaction = interaction;
        self.noise = noise;
    }

    /// A scale grows if points lie further from its level than they do from their other levels. It is
    /// drawn towards a power of its results' size (Taylor, 1961), which is all that a new instance has.
    fn fit_scales(&mut self) {
        // For each column: the sum of those ratios, and how many results they count as.
        let mut evidence = vec![(0.0, 0.0); self.columns.len()];
        for (point, row) in self.rows.iter().enumerate().filter(|(_, row)| row.len() > 1) {
            let distance =
                |it: &Residual| (self.effects[point] + it.size / it.independence.sqrt()).abs();
            let expected = (self.interaction.value * self.inflation(point)).sqrt();
            let (sum, count) = self.residuals(point).fold((expected, 1.0), |(sum, count), it| {
                (sum + it.independence * distance(&it), count + it.independence)
            });
            for (cell, residual) in row.iter().zip(self.residuals(point)) {
                let weight = residual.independence * (1.0 - 1.0 / row.len() as f64);
                let (ratios, results) = &mut evidence[cell.column];
                *ratios += weight * (distance(&residual) * count / sum).min(GREATEST_PULL);
                *results += weight;
            }
        }
        let priors = self.scale_priors(&evidence);
        for ((column, (ratios, results)), prior) in
            self.columns.iter_mut().zip(evidence).zip(priors)
        {
            if column.scale > 0.0 {
                column.scale =
                    (column.scale * ratios + SCALE_PRIOR * prior) / (results + SCALE_PRIOR);
            }
        }
    }

    /// c · size^p, with p from a regression of the logarithms that is drawn towards the usual one.
    fn scale_priors(&self, evidence: &[(f64, f64)]) -> Vec<f64> {
        const SMOOTHING: f64 = 0.3;
        // The weight, the logarithm of the size and the scale, of each column that is in use.
        let samples = self.columns.iter().zip(evidence).zip(&self.log_sizes);
        let samples = Vec::from_iter(samples.filter(|((column, _), _)| column.scale > 0.0).map(
            |((column, &(ratios, results)), &size)| {
                let scale = column.scale * (ratios + SMOOTHING) / (results + SMOOTHING);
                (results / (results + SCALE_PRIOR) + TINY, size, scale)
            },
        ));
        let total: f64 = samples.iter().map(|&(weight, ..)| weight).sum();
        let centre = samples.iter().map(|&(weight, size, _)| weight * size).sum::<f64>() / total;
        let (covariance, variance) = samples.iter().fold(
            (USUAL_POWER, 1.0),
            |(covariance, variance), &(weight, size, scale)| {
                let offset = size - centre;
                (covariance + weight * offset * scale.ln(), variance + weight * offset * offset)
            },
        );
        let power = (covariance / variance).clamp(0.0, 1.0);
        let shape = |size: f64| (power * (size - centre)).exp();
        let factors = samples.iter().map(|&(weight, size, scale)| weight * scale / shape(size));
        let factor = factors.sum::<f64>() / total;
        self.log_sizes.iter().map(|&size| factor * shape(size)).collect()
    }

    /// Var ε of a point, over v².
    fn inflation(&self, point: usize) -> f64 {
        let excess = KAPPA * self.effects[point].max(0.0);
        (1.0 + excess * excess / self.interaction.value).min(1.0 / TINY)
    }

    /// An easy instance has less weight: what matters there, such as the time to start, may not
    /// matter to the mean.
    fn residuals(&self, point: usize) -> impl Iterator<Item = Residual> {
        self.rows[point].iter().map(move |cell| {
            let Column { level, scale, weight } = self.columns[cell.column];
            let independence = (1.0 - self.weights[point] / weight).max(1e-9);
            Residual {
                size: (cell.mean / self.unit - level) / scale - self.effects[point],
                independence,
                weight: independence * scale.clamp(LEAST_WEIGHT, 1.0),
            }
        })
    }

    /// The sum of a point's squared residuals, and their degrees of freedom.
    fn misfit(&self, point: usize) -> (f64, f64) {
        let total: f64 = self.residuals(point).map(|it| it.weight).sum();
        self.residuals(point).fold((0.0, 0.0), |(squares, freedom), it| {
            (squares + it.size * it.size, freedom + it.independence * (1.0 - it.weight / total))
        })
    }

    /// The same of its repeats, about their own means.
    fn scatter(&self, point: usize) -> (f64, f64) {
        self.rows[point].iter().fold((0.0, 0.0), |(squares, freedom), cell| {
            let scatter = cell.scatter / self.unit / self.columns[cell.column].scale;
            (squares + scatter * scatter, freedom + cell.count - 1.0)
        })
    }

    fn used(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|column| column.scale > 0.0)
    }
}
