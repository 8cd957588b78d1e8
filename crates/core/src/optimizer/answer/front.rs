//! The Pareto front of noisy estimates.

use super::{Candidate, Difference};
use crate::numeric::stats;
use crate::optimizer::pareto;

/// The front, from its most balanced point: the one whose worst objective is least bad, on a scale
/// from the front's best in that objective to its worst.
pub fn by_balance(candidates: Vec<Candidate>) -> Vec<Candidate> {
    let front = significant_front(candidates);
    let imbalance =
        |shares: Vec<f64>| vec![shares.iter().copied().fold(0.0, f64::max), shares.iter().sum()];
    let keys = normalized(&Vec::from_iter(front.iter().map(means))).into_iter().map(imbalance);
    sorted(front, keys)
}

/// Takes the candidates in turn, the surest first, and keeps each that is significantly better than
/// every one before it in some objective. Without noise that is the exact front.
fn significant_front(candidates: Vec<Candidate>) -> Vec<Candidate> {
    let objectives = candidates.first().map_or(0, |first| first.losses.len());
    let is_exact =
        |&objective: &usize| candidates.iter().all(|it| it.losses[objective].paired_error == 0.0);
    let exact = Vec::from_iter((0..objectives).filter(is_exact));
    let bounds = Vec::from_iter(candidates.iter().map(Candidate::upper_bounds));
    let keys = bounds.iter().zip(normalized(&bounds)).map(|(bounds, shares)| {
        exact.iter().map(|&objective| bounds[objective]).chain([shares.iter().sum()]).collect()
    });
    let mut front: Vec<Candidate> = Vec::new();
    for candidate in sorted(candidates, keys) {
        let improves_on = |other: &Candidate| {
            let mut pairs = candidate.losses.iter().zip(&other.losses);
            pairs.any(|(own, other)| Difference::between(own, other).is_significant())
        };
        if front.iter().rev().all(improves_on) {
            let own = means(&candidate);
            front.retain(|other| !pareto::weakly_dominates(&own, &means(other)));
            front.push(candidate);
        }
    }
    front
}

fn means(candidate: &Candidate) -> Vec<f64> {
    candidate.losses.iter().map(|loss| loss.mean).collect()
}

/// Each loss on a scale from 0 for the least in its objective to 1 for the greatest.
fn normalized(losses: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let range = |objective: usize| stats::extremes(losses.iter().map(|losses| losses[objective]));
    let ranges = Vec::from_iter((0..losses.first().map_or(0, Vec::len)).map(range));
    let share =
        |(&loss, &(least, greatest)): (&f64, &(f64, f64))| stats::rescale(loss, least, greatest);
    losses.iter().map(|losses| losses.iter().zip(&ranges).map(share).collect()).collect()
}

/// Among equal keys, the earlier point comes first.
fn sorted(candidates: Vec<Candidate>, keys: impl Iterator<Item = Vec<f64>>) -> Vec<Candidate> {
    let mut keyed = Vec::from_iter(keys.zip(candidates));
    keyed.sort_by(|a, b| {
        pareto::lexicographic(&a.0, &b.0).then(a.1.known.id().cmp(&b.1.known.id()))
    });
    keyed.into_iter().map(|(_, candidate)| candidate).collect()
}
