//! The opening design: a maximin Latin hypercube.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

/// The most spread-out of several Latin hypercubes of `size` positions.
pub fn maximin_latin_hypercube(size: usize, dimension: usize, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    // A large design gains little from the choice, and pays for it by the square of its size.
    let tries = (2_000_000 / (size * size * dimension).max(1)).min(20);
    let first = latin_hypercube(size, dimension, rng);
    let rivals = (1..tries).map(|_| latin_hypercube(size, dimension, rng));
    rivals.fold(
        first,
        |best, rival| if separation(&rival) > separation(&best) { rival } else { best },
    )
}

/// Each axis is cut into `size` strata, and each stratum holds one position.
pub fn latin_hypercube(size: usize, dimension: usize, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    let mut positions = vec![Vec::with_capacity(dimension); size];
    let mut strata: Vec<usize> = (0..size).collect();
    for _ in 0..dimension {
        strata.shuffle(rng);
        for (position, &stratum) in positions.iter_mut().zip(&strata) {
            position.push((stratum as f64 + rng.random::<f64>()) / size as f64);
        }
    }
    positions
}

/// The least squared distance between two positions.
fn separation(positions: &[Vec<f64>]) -> f64 {
    let pairs = positions
        .iter()
        .enumerate()
        .flat_map(|(index, a)| positions[..index].iter().map(move |b| (a, b)));
    pairs
        .map(|(a, b)| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum())
        .fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::ChaCha8Rng;

    use super::*;

    #[test]
    fn every_stratum_of_every_axis_holds_one_place() {
        let design = maximin_latin_hypercube(12, 3, &mut ChaCha8Rng::seed_from_u64(1));
        for axis in 0..3 {
            let mut strata: Vec<usize> =
                design.iter().map(|position| (position[axis] * 12.0) as usize).collect();
            strata.sort_unstable();
            assert_eq!(strata, (0..12).collect::<Vec<_>>());
        }
    }

    #[test]
    fn the_maximin_design_beats_most_plain_ones() {
        let rng = &mut ChaCha8Rng::seed_from_u64(1);
        let chosen = separation(&maximin_latin_hypercube(12, 2, rng));
        let beaten = (0..100).filter(|_| separation(&latin_hypercube(12, 2, rng)) < chosen).count();
        assert!(beaten >= 80, "{beaten}");
    }
}
