//! The points that no other beats in every objective.

use std::cmp::Ordering;

use super::contender::Contender;
use crate::numeric::stats;
use crate::optimizer::history::ratio;

/// A repeated point earns its place by leading the others by this many standard errors.
const CLEAR_LEAD: f64 = 2.0;

/// Whether the losses `a` are nowhere worse than `b`.
pub fn covers(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

/// An order in which no losses come before others that cover them.
pub fn in_order(a: &[f64], b: &[f64]) -> Ordering {
    a.partial_cmp(b).unwrap_or(Ordering::Equal)
}

/// The front, from its most balanced point: the one whose worst objective is least bad, on a scale
/// from the front's best in that objective to its worst.
pub fn by_balance(mut contenders: Vec<Contender>) -> Vec<Contender> {
    let is_vouched_for = |it: &Contender| it.is_safe || it.known.successes().count() > 1;
    if contenders.iter().any(is_vouched_for) {
        contenders.retain(is_vouched_for);
    }
    let front = beyond_luck(contenders);
    let shares = shares(&Vec::from_iter(front.iter().map(means)));
    let imbalance =
        |shares: Vec<f64>| vec![shares.iter().copied().fold(0.0, f64::max), shares.iter().sum()];
    sorted(front, shares.into_iter().map(imbalance))
}

/// Takes the contenders in turn, the surest first, and keeps each that leads every one before it
/// in some objective by more than its luck could explain. Without noise that is the exact front.
fn beyond_luck(contenders: Vec<Contender>) -> Vec<Contender> {
    let cautious =
        |it: &Contender| Vec::from_iter(it.losses.iter().map(|loss| loss.cautious(CLEAR_LEAD)));
    let is_exact = |index: &usize| contenders.iter().all(|it| it.losses[*index].error == 0.0);
    let count = contenders.first().map_or(0, |first| first.losses.len());
    let exact = Vec::from_iter((0..count).filter(is_exact));
    let losses = Vec::from_iter(contenders.iter().map(cautious));
    let keys = losses.iter().zip(shares(&losses)).map(|(losses, shares)| {
        exact.iter().map(|&index| losses[index]).chain([shares.iter().sum()]).collect()
    });
    let mut front: Vec<(Vec<f64>, Contender)> = Vec::new();
    for contender in sorted(contenders, keys) {
        let (own, cautious) = (means(&contender), cautious(&contender));
        if !front.iter().any(|(other, _)| covers(other, &cautious)) {
            front.retain(|(other, _)| !covers(&own, other));
            front.push((own, contender));
        }
    }
    front.into_iter().map(|(_, contender)| contender).collect()
}

fn means(contender: &Contender) -> Vec<f64> {
    contender.losses.iter().map(|loss| loss.mean).collect()
}

/// Each loss on a scale from 0 for the least in its objective to 1 for the greatest.
fn shares(losses: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let range = |index: usize| stats::extremes(losses.iter().map(|losses| losses[index]));
    let ranges = Vec::from_iter((0..losses.first().map_or(0, Vec::len)).map(range));
    let share = |(&loss, &(least, greatest)): (&f64, &(f64, f64))| ratio(loss, least, greatest);
    losses.iter().map(|losses| losses.iter().zip(&ranges).map(share).collect()).collect()
}

/// Among equal keys, the earlier point comes first.
fn sorted<'a>(
    contenders: Vec<Contender<'a>>,
    keys: impl Iterator<Item = Vec<f64>>,
) -> Vec<Contender<'a>> {
    let mut keyed = Vec::from_iter(keys.zip(contenders));
    keyed.sort_by(|a, b| in_order(&a.0, &b.0).then(a.1.known.id().cmp(&b.1.known.id())));
    keyed.into_iter().map(|(_, contender)| contender).collect()
}
