//! Points between several good ones. On a rugged objective the good points surround the best position,
//! and their mean finds it when no model can.

use std::ops::Range;

use rand::RngExt;

use super::Proposer;
use super::models::Models;
use crate::numeric::simd::add_scaled;
use crate::optimizer::Phase;
use crate::optimizer::method::{Context, Proposal};
use crate::optimizer::sampling::{Bounds, Candidates, log_uniform};

/// The best points, whose spread sets the scale at which parents count as distinct.
const ELITE: usize = 30;
/// Neither the right number of parents nor the size of a ripple is known, so both vary. Parents are
/// apart by a share of the elite's mean squared distance from the best.
const PARENTS: Range<f64> = 4.0..16.0;
const SEPARATION: Range<f64> = 0.02..0.6;
/// The most that a blend strays from its parents' mean, as a share of their own spread.
const JITTER: f64 = 0.9;

pub struct Blends;

impl Proposer for Blends {
    fn propose(
        &mut self,
        context: Context,
        models: &Models,
        slots: usize,
        proposal: &mut Proposal,
    ) {
        let (space, model) = (context.space, &models.wide);
        let whole = Bounds::whole(space.dimension());
        let ranked: Vec<&[f64]> =
            model.ranking.iter().map(|&known| model.position(known)).collect();
        let ordered: Vec<usize> =
            (0..space.dimension()).filter(|&axis| space.axes()[axis].is_ordered()).collect();
        let square = |a: &[f64], b: &[f64]| {
            ordered.iter().map(|&axis| (a[axis] - b[axis]).powi(2)).sum::<f64>()
        };
        let reach =
            ranked.iter().take(ELITE).map(|position| square(position, ranked[0])).sum::<f64>()
                / ELITE as f64;

        let mut candidates = Candidates::new(space, &whole);
        for _ in 0..slots {
            let count = log_uniform(PARENTS, &mut proposal.rng) as usize;
            let apart = reach * log_uniform(SEPARATION, &mut proposal.rng);
            let mut parents = vec![ranked[0]];
            for &position in &ranked[1..] {
                if parents.len() < count
                    && parents.iter().all(|parent| square(parent, position) > apart)
                {
                    parents.push(position);
                }
            }
            let mut mean = vec![0.0; space.dimension()];
            parents
                .iter()
                .for_each(|parent| add_scaled(&mut mean, 1.0 / parents.len() as f64, parent));
            let centre: Vec<f64> = (0..mean.len())
                .map(
                    |axis| {
                        if space.axes()[axis].is_ordered() { mean[axis] } else { ranked[0][axis] }
                    },
                )
                .collect();
            let variance = parents.iter().map(|parent| square(parent, &centre)).sum::<f64>()
                / (parents.len() * ordered.len().max(1)) as f64;
            let sigma = JITTER * proposal.rng.random::<f64>() * variance.sqrt();
            candidates.add_around(1, &centre, sigma, &mut proposal.rng);
        }
        proposal.risk.screen(&mut candidates);
        for position in candidates.positions() {
            proposal.batch.offer(position, Phase::Search);
        }
    }
}
