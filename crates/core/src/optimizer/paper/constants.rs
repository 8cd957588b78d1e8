//! The paper's table of parameters.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The constants of the search. The defaults are the paper's.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Constants {
    /// m: points in the opening design. Default: the first multiple of n_par that is at least 3.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub design_size: Option<usize>,
    /// Initial γ, at most 0: the lower it is, the more the fit favours good points.
    pub initial_gamma: f64,
    /// Initial p, from 0 to 1: the share of candidates drawn uniformly.
    pub initial_p: f64,
    /// Initial σ: the spread of the other candidates, as a share of the box.
    pub initial_sigma: f64,
    /// The search zooms in when σ falls below this.
    pub critical_sigma: f64,
    /// Initial β, from 0 to 1: the chance of zooming out after an iteration.
    pub initial_beta: f64,
    /// The least that revisits can bring β down to.
    pub min_beta: f64,
    /// ρ, between 0 and 1: a child box's edge, as a share of its parent's.
    pub zoom_factor: f64,
    /// r, between 0 and 1: the search restarts when points are this close, as a share of the range.
    pub resolution: f64,
    /// Iterations in a row without improvement that halve σ. Default: dimensions / n_par, and at least 2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub patience: Option<usize>,
    /// Δγ: how far γ falls each time that σ is halved.
    pub gamma_step: f64,
}

impl Default for Constants {
    fn default() -> Self {
        Self {
            design_size: None,
            initial_gamma: 0.0,
            initial_p: 1.0,
            initial_sigma: 0.1,
            critical_sigma: 0.025,
            initial_beta: 0.02,
            min_beta: 0.01,
            zoom_factor: 0.4,
            resolution: 0.01,
            patience: None,
            gamma_step: 2.0,
        }
    }
}

impl Constants {
    /// Names the first key whose value is out of range, and says what it must be.
    pub fn check(&self) -> Result<(), (&'static str, String)> {
        let is_share = |value: f64| (0.0..=1.0).contains(&value);
        let is_inner_share = |value: f64| value > 0.0 && value < 1.0;
        let rules = [
            (
                "design_size",
                self.design_size.is_none_or(|size| (1..=10_000).contains(&size)),
                "from 1 to 10000",
            ),
            ("initial_gamma", (-100.0..=0.0).contains(&self.initial_gamma), "from -100 to 0"),
            ("initial_p", is_share(self.initial_p), "from 0 to 1"),
            (
                "initial_sigma",
                self.initial_sigma > 0.0 && self.initial_sigma <= 10.0,
                "above 0 and at most 10",
            ),
            (
                "critical_sigma",
                self.critical_sigma > 0.0 && self.critical_sigma <= self.initial_sigma,
                "above 0 and at most `initial_sigma`",
            ),
            ("initial_beta", is_share(self.initial_beta), "from 0 to 1"),
            (
                "min_beta",
                (0.0..=self.initial_beta).contains(&self.min_beta),
                "from 0 to `initial_beta`",
            ),
            ("zoom_factor", is_inner_share(self.zoom_factor), "above 0 and below 1"),
            ("resolution", is_inner_share(self.resolution), "above 0 and below 1"),
            ("patience", self.patience != Some(0), "at least 1"),
            ("gamma_step", (0.0..=100.0).contains(&self.gamma_step), "from 0 to 100"),
        ];
        let broken = rules.into_iter().find(|(_, holds, _)| !holds);
        broken.map_or(Ok(()), |(key, _, range)| Err((key, format!("must be {range}"))))
    }

    pub fn design_size(&self, n_par: usize) -> usize {
        self.design_size.unwrap_or(3usize.next_multiple_of(n_par))
    }

    pub(super) fn patience(&self, dimension: usize, n_par: usize) -> usize {
        self.patience.unwrap_or(dimension.div_ceil(n_par).max(2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derived_defaults_follow_the_papers_table() {
        let constants = Constants::default();
        assert_eq!([1, 2, 3, 12].map(|n_par| constants.design_size(n_par)), [3, 4, 3, 12]);
        assert_eq!(
            [(10, 12), (10, 4), (10, 1)].map(|(d, n_par)| constants.patience(d, n_par)),
            [2, 3, 10]
        );
        assert_eq!(constants.check(), Ok(()));
    }

    #[test]
    fn a_value_out_of_range_is_named() {
        let fault = Constants { zoom_factor: f64::NAN, ..Constants::default() }.check();
        assert_eq!(fault, Err(("zoom_factor", "must be above 0 and below 1".to_owned())));
    }
}
