//! How greedy the search is inside one box: the paper's S = (γ, p, σ) and its Algorithm 2.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::Constants;
use crate::optimizer::sampling::Bounds;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Schedule {
    pub gamma: f64,
    pub p: f64,
    pub sigma: f64,
    /// Iterations in a row without improvement.
    stalls: usize,
}

impl Schedule {
    pub fn initial(constants: &Constants) -> Self {
        Self {
            gamma: constants.initial_gamma,
            p: constants.initial_p,
            sigma: constants.initial_sigma,
            stalls: 0,
        }
    }

    /// The share of Type I candidates.
    pub fn uniform_share(&self) -> f64 {
        (10.0 * self.p).floor() / 10.0
    }

    pub fn is_exploring(&self) -> bool {
        self.p >= 0.1
    }

    /// The first phase: p falls with the density of the points in the box.
    pub fn thin(&mut self, bounds: &Bounds, positions: &[&[f64]]) {
        // One occupied cell would leave p as it is for ever, as in a box with one integer in it.
        let cells = occupied_cells(bounds, positions).max(2);
        self.p *= (cells as f64).powf(-1.0 / bounds.lower.len() as f64);
    }

    /// The second phase: `patience` iterations without improvement narrow the search.
    pub fn judge(&mut self, improved: bool, patience: usize, constants: &Constants) {
        self.stalls = if improved { 0 } else { self.stalls + 1 };
        if self.stalls >= patience {
            self.stalls = 0;
            self.sigma /= 2.0;
            self.gamma -= constants.gamma_step;
        }
    }

    pub fn is_critical(&self, constants: &Constants) -> bool {
        self.sigma < constants.critical_sigma
    }
}

/// The paper's n_eff. Cells are hashed, because their number overflows any integer.
fn occupied_cells(bounds: &Bounds, positions: &[&[f64]]) -> usize {
    let per_axis = ceiling_root(positions.len(), bounds.lower.len());
    let index = |(axis, at): (usize, &f64)| {
        (((at - bounds.lower[axis]) / bounds.edge(axis) * per_axis as f64) as usize)
            .min(per_axis - 1)
    };
    positions
        .iter()
        .map(|position| position.iter().enumerate().map(index).collect())
        .collect::<HashSet<Vec<_>>>()
        .len()
}

/// ⌈n^(1/d)⌉, in integers so that it is exact at perfect powers.
fn ceiling_root(n: usize, d: usize) -> usize {
    (1..n)
        .find(|root| root.checked_pow(d as u32).is_none_or(|power| power >= n))
        .unwrap_or(n.max(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_are_exact_at_perfect_powers() {
        let cases = [(1, 3), (2, 1), (27, 3), (28, 3), (125, 3), (1000, 3), (3125, 5), (12, 200)];
        assert_eq!(cases.map(|(n, d)| ceiling_root(n, d)), [1, 2, 3, 4, 5, 10, 5, 2]);
    }

    #[test]
    fn p_falls_by_the_root_of_the_occupied_cells() {
        // Five points give a 3 by 3 grid. Two share a corner cell, and one is on the far edge.
        let positions: [&[f64]; 5] =
            [&[0.1, 0.1], &[0.2, 0.3], &[0.5, 0.5], &[1.0, 1.0], &[0.9, 0.1]];
        let mut schedule = Schedule::initial(&Constants::default());
        schedule.thin(&Bounds::whole(2), &positions);
        assert_eq!((schedule.p, schedule.uniform_share()), (0.5, 0.5));
        schedule.thin(&Bounds::whole(2), &positions);
        assert_eq!((schedule.p, schedule.uniform_share()), (0.25, 0.2));
    }

    #[test]
    fn cells_are_counted_in_any_dimension() {
        let (low, high) = ([0.1; 200], [0.9; 200]);
        assert_eq!(occupied_cells(&Bounds::whole(200), &[&low, &high, &low]), 2);
    }

    #[test]
    fn only_stalls_in_a_row_halve_sigma_and_the_third_halving_is_critical() {
        let constants = Constants::default();
        let mut schedule = Schedule::initial(&constants);
        let seen = [false, true, false, false, false, false, false, false].map(|improved| {
            schedule.judge(improved, 2, &constants);
            (schedule.sigma, schedule.gamma, schedule.is_critical(&constants))
        });
        assert_eq!(seen[2], (0.1, 0.0, false));
        assert_eq!(seen[3], (0.05, -2.0, false));
        assert_eq!(seen[6], (0.025, -4.0, false));
        assert_eq!(seen[7], (0.0125, -6.0, true));
    }
}
