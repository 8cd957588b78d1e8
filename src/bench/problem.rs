//! One test problem.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::space::{Domain, Parameter, Point, Space};

/// The noise-free objective of a point's coordinates; NaN where the evaluation crashes.
type Function = dyn Fn(&[f64]) -> f64;

pub struct TestProblem {
    pub name: &'static str,
    pub space: Space,
    pub function: Box<Function>,
    /// The coordinates of a global minimum.
    pub optimum: Vec<f64>,
    pub noise: NoiseModel,
    /// The regret below which a score stops rewarding.
    pub floor: f64,
    /// What [`super::Score`] comes to for the authors' package, where that was measured.
    pub reference: Option<f64>,
}

/// Each kind holds its standard deviation at the optimum.
#[derive(Clone, Copy)]
pub enum NoiseModel {
    None,
    Normal(f64),
    /// The deviation also grows by a fifth of the regret.
    Growing(f64),
    /// One evaluation in fifteen is twenty times as noisy.
    Outliers(f64),
}

impl NoiseModel {
    /// A hundredth of the noise, which no run could resolve.
    fn floor(self) -> f64 {
        match self {
            Self::None => 1e-5,
            Self::Normal(deviation) | Self::Growing(deviation) | Self::Outliers(deviation) => {
                deviation / 100.0
            }
        }
    }
}

impl TestProblem {
    pub fn new(
        name: &'static str,
        domains: Vec<Domain>,
        optimum: Vec<f64>,
        noise: NoiseModel,
        function: impl Fn(&[f64]) -> f64 + 'static,
    ) -> Self {
        let parameters = domains
            .into_iter()
            .enumerate()
            .map(|(index, domain)| Parameter { name: format!("x{index}"), domain });
        Self {
            name,
            space: Space::new(parameters.collect(), Vec::new()),
            function: Box::new(function),
            optimum,
            noise,
            floor: noise.floor(),
            reference: None,
        }
    }

    pub fn truth(&self, point: &Point) -> f64 {
        (self.function)(point.coordinates())
    }

    /// `None` where the evaluation crashes.
    pub fn regret(&self, point: &Point) -> Option<f64> {
        Some(self.truth(point) - (self.function)(&self.optimum)).filter(|regret| !regret.is_nan())
    }

    pub fn evaluate(&self, point: &Point, rng: &mut impl Rng) -> f64 {
        let deviation = match self.noise {
            NoiseModel::None => 0.0,
            NoiseModel::Normal(deviation) => deviation,
            NoiseModel::Growing(deviation) => {
                deviation + 0.2 * self.regret(point).unwrap_or_default()
            }
            NoiseModel::Outliers(deviation) => {
                deviation * if rng.random_ratio(1, 15) { 20.0 } else { 1.0 }
            }
        };
        self.truth(point) + deviation * rng.sample::<f64, _>(StandardNormal)
    }
}
