//! What the surrogate says of each parameter: how much it matters, and its slice.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::space::{Point, Space};

/// Shared among the parameters.
const PREDICTIONS: usize = 20_000;
const FEWEST_PROBES: usize = 128;
const SLICE_STEPS: u32 = 120;
/// This share of the predictions at each extreme is pulled in, lest one peak decide everything.
const TAIL: f64 = 0.02;

pub struct Effect {
    /// The parameter's total effect, as a share of all the parameters' total effects.
    pub share: f64,
    /// Places along the parameter, with the predicted height on the chart when the others are held
    /// at the answer; `None` where that would break a constraint.
    pub slice: Vec<(f64, Option<f64>)>,
}

/// One for each axis of the space; `None` if the surrogate is flat.
pub fn effects(
    space: &Space,
    answer: &Point,
    predict: impl Fn(&[Vec<f64>]) -> Vec<f64>,
) -> Option<Vec<Effect>> {
    let predict = |positions: &[Vec<f64>]| -> Vec<Option<f64>> {
        let feasible = |(position, value): (&Vec<f64>, f64)| {
            (value.is_finite() && space.is_feasible(&space.decode(position))).then_some(value)
        };
        positions.iter().zip(predict(positions)).map(feasible).collect()
    };
    let totals = total_effects(space, predict)?;
    let sum: f64 = totals.iter().sum();
    let centre = space.encode(answer);
    let effect = |(axis, total): (usize, f64)| {
        let positions = line_through(space, &centre, axis);
        let slice =
            positions.iter().map(|position| position[axis]).zip(predict(&positions)).collect();
        Effect { share: total / sum, slice }
    };
    (sum > 0.0).then(|| totals.into_iter().enumerate().map(effect).collect())
}

/// Sobol's total effects, up to a common factor: the mean squared change in the prediction when
/// one parameter of a random point is drawn again.
fn total_effects(
    space: &Space,
    predict: impl Fn(&[Vec<f64>]) -> Vec<Option<f64>>,
) -> Option<Vec<f64>> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let count = (PREDICTIONS / (space.dimension() + 1)).max(FEWEST_PROBES);
    let draw = |_| Some(space.encode(&space.draw_feasible(&mut rng)?));
    let probes: Vec<Vec<f64>> = (0..count).map_while(draw).collect();
    let before = predict(&probes);

    let mut sorted: Vec<f64> = before.iter().flatten().copied().collect();
    sorted.sort_by(f64::total_cmp);
    let tail = (sorted.len() as f64 * TAIL) as usize;
    let (low, high) = (*sorted.get(tail)?, sorted[sorted.len() - 1 - tail]);
    let scaled = |value: f64| (value.clamp(low, high) - low) / (high - low);

    let total_effect = |axis: usize| {
        let mut redrawn = probes.clone();
        for (probe, donor) in redrawn.iter_mut().zip(probes.iter().cycle().skip(1)) {
            probe[axis] = donor[axis];
            space.snap(probe);
        }
        let change = |(a, b): (&Option<f64>, Option<f64>)| Some(scaled((*a)?) - scaled(b?));
        let changes: Vec<f64> = before.iter().zip(predict(&redrawn)).filter_map(change).collect();
        changes.iter().map(|change| change * change).sum::<f64>() / changes.len().max(1) as f64
    };
    (low < high).then(|| (0..space.dimension()).map(total_effect).collect())
}

fn line_through(space: &Space, centre: &[f64], axis: usize) -> Vec<Vec<f64>> {
    let position = |step: u32| {
        let mut position = centre.to_vec();
        position[axis] = f64::from(step) / f64::from(SLICE_STEPS);
        space.snap(&mut position);
        position
    };
    let mut positions: Vec<Vec<f64>> = (0..=SLICE_STEPS).map(position).collect();
    positions.dedup();
    positions
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::spec::Problem;

    fn effects_of(constraints: &str, function: impl Fn(&[f64]) -> f64) -> Option<Vec<Effect>> {
        let text = format!(
            "constraints = [{constraints}]
             [parameters]
             x = {{ min = 0, max = 1 }}
             y = {{ min = 0, max = 1 }}
             kind = {{ choices = ['a', 'b'] }}"
        );
        let space = Problem::parse(Path::new("problem.toml"), text).unwrap().space;
        let predict =
            |positions: &[Vec<f64>]| positions.iter().map(|position| function(position)).collect();
        effects(&space, &space.decode(&[0.25, 0.5, 0.25]), predict)
    }

    fn assert_shares(effects: &[Effect], expected: [f64; 3]) {
        let shares: Vec<f64> = effects.iter().map(|effect| effect.share).collect();
        assert!(shares.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.02), "{shares:?}");
    }

    #[test]
    fn shares_are_those_of_the_variance_whatever_the_units() {
        for unit in [1e-200, -1.0, 1e200] {
            let effects = effects_of("", |at| unit * (at[0] + 2.0 * at[1])).unwrap();
            assert_shares(&effects, [0.2, 0.8, 0.0]);
        }
    }

    #[test]
    fn parameters_that_matter_only_together_are_found() {
        let effects = effects_of("", |at| (at[0] - 0.5) * (at[2] - 0.5)).unwrap();
        assert_shares(&effects, [0.5, 0.0, 0.5]);
    }

    #[test]
    fn a_slice_holds_the_others_at_the_answer_and_stops_at_a_constraint() {
        let effects = effects_of("'x + y <= 1.2'", |at| at[0] + 10.0 * at[1] + at[2]).unwrap();
        let along_x = &effects[0].slice;
        assert_eq!([along_x[0], along_x[along_x.len() - 1]], [(0.0, Some(5.25)), (1.0, None)]);
        assert_eq!(effects[2].slice, [(0.25, Some(5.5)), (0.75, Some(6.0))]);
    }

    #[test]
    fn a_flat_surrogate_says_nothing() {
        assert!(effects_of("", |_| 3.0).is_none());
    }
}
