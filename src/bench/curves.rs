//! Trainings with learning curves, run with and without early stopping on the same number of steps.

use std::ops::Range;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::Plan;
use crate::numeric::stats;
use crate::optimizer::RawTrial;
use crate::search::Search;
use crate::space::{Domain, Parameter, Space};
use crate::spec::{EarlyStopping, Problem, Quantity, RunTable, Schedule};
use crate::stopping::{CurveConfig, Reduction};
use crate::study::Study;

const STEPS: u32 = 50;
const DIMENSION: usize = 6;
/// The loss of a network that has learnt nothing. The best one's is 0.
const CHANCE: f64 = 1.0;
/// The regret below which a score stops rewarding.
pub const FLOOR: f64 = 0.01;

/// How a training gets to its final loss.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// Every curve falls by the same power law.
    Steady,
    /// The same, with noise at each step.
    Noisy,
    /// The first parameter is a learning rate, and the best trainings are slow to start.
    SlowStart,
    /// The second parameter is a capacity: with much of it a curve falls fast, and turns up again.
    Overfit,
    /// Until its last tenth, a curve follows another function of the parameters.
    Unrelated,
    /// The better a curve looks in its first half, the worse it ends.
    Reversed,
}

pub const SHAPES: [(Shape, &str); 6] = [
    (Shape::Steady, "steady"),
    (Shape::Noisy, "noisy"),
    (Shape::SlowStart, "slow-start"),
    (Shape::Overfit, "overfit"),
    (Shape::Unrelated, "unrelated"),
    (Shape::Reversed, "reversed"),
];

/// What one run came to.
pub struct CurveResult {
    pub regret: f64,
    pub evaluations: u64,
    pub steps: u64,
}

/// A basin in a plateau, with ripples. Its least value is 0.
struct Basin {
    centre: [f64; DIMENSION],
    weights: [f64; DIMENSION],
}

struct Trainings {
    shape: Shape,
    truth: Basin,
    decoy: Basin,
}

impl Basin {
    fn draw(rng: &mut ChaCha8Rng) -> Self {
        Self {
            centre: std::array::from_fn(|_| rng.random_range(0.15..0.85)),
            weights: std::array::from_fn(|_| rng.random_range(0.5..4.0)),
        }
    }

    fn at(&self, x: &[f64]) -> f64 {
        let term = |axis: usize| {
            let offset = x[axis] - self.centre[axis];
            self.weights[axis] * (offset.powi(2) + 0.01 * (12.0 * offset).sin().powi(2))
        };
        CHANCE * (1.0 - (-(0..DIMENSION).map(term).sum::<f64>()).exp())
    }
}

impl Trainings {
    fn draw(shape: Shape, rng: &mut ChaCha8Rng) -> Self {
        let (mut truth, decoy) = (Basin::draw(rng), Basin::draw(rng));
        if matches!(shape, Shape::SlowStart | Shape::Overfit) {
            truth.centre[..2].fill(0.25);
        }
        Self { shape, truth, decoy }
    }

    fn value(&self, x: &[f64], step: u32, rng: &mut ChaCha8Rng) -> f64 {
        let (end, progress) = (self.truth.at(x), f64::from(step) / f64::from(STEPS));
        // The share of the fall that is still to come, which is none at the last step.
        let ahead = |power: f64| f64::from(step).powf(-power) * (1.0 - progress);
        let falling_to = |end: f64| end + (1.2 * CHANCE - end) * 0.8 * ahead(0.5);
        match self.shape {
            Shape::Steady => falling_to(end),
            Shape::Noisy => falling_to(end) + 0.03 * rng.sample::<f64, _>(StandardNormal),
            Shape::SlowStart => {
                let left = (-progress * 100f64.powf(x[0])).exp() * (1.0 - progress);
                end + (CHANCE - end) * left
            }
            Shape::Overfit => falling_to(end - 0.6 * x[1] * (1.0 - progress)),
            Shape::Unrelated if progress <= 0.9 => falling_to(self.decoy.at(x)),
            Shape::Unrelated => end,
            Shape::Reversed => falling_to(end + (CHANCE - 2.0 * end) * (1.0 - progress)),
        }
    }
}

/// One run on the steps of `plan.evaluations` whole trainings. Their speeds are log-normal.
pub fn simulate(shape: Shape, plan: &Plan, stops_early: bool, seed: u64) -> CurveResult {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed ^ 0xc0de);
    let trainings = Trainings::draw(shape, rng);
    let mut study = Study::in_memory(search(plan, stops_early, seed));
    let (mut running, mut now, mut steps) = (Vec::<Training>::new(), 0.0, 0);
    let mut has_room = true;
    loop {
        if std::mem::take(&mut has_room) {
            let trials =
                study.ask_raw(plan.n_par - running.len()).expect("memory is always written");
            running.extend(trials.into_iter().map(|trial| {
                let pace = (0.5 * rng.sample::<f64, _>(StandardNormal)).exp();
                Training { trial, step: 0, pace, next_at: now + pace }
            }));
        }
        let Some(next) = stats::least(running.iter().map(|training| training.next_at)) else {
            break;
        };
        let Training { trial, step, pace, next_at } = &mut running[next];
        (now, *next_at, *step, steps) = (*next_at, *next_at + *pace, *step + 1, steps + 1);
        let value = trainings.value(trial.point.coordinates(), *step, rng);
        let has_ended = match *step {
            STEPS => study.tell(trial.id, value).map(|()| true),
            step => study.tell_step(trial.id, step, value),
        };
        if !has_ended.expect("a running trial is pending") {
            continue;
        }
        running.swap_remove(next);
        has_room = plan.is_async || running.is_empty();
    }
    let answer = study.answer();
    let regret = answer.map_or(CHANCE, |answer| trainings.truth.at(answer.point.coordinates()));
    CurveResult { regret, evaluations: study.search().tally().evaluations, steps }
}

/// The mean of a run for each seed. That of the regret is geometric, with [`FLOOR`] added.
pub fn average(shape: Shape, plan: &Plan, stops_early: bool, seeds: Range<u64>) -> CurveResult {
    let runs: Vec<_> = seeds.map(|seed| simulate(shape, plan, stops_early, seed)).collect();
    let mean = |of: fn(&CurveResult) -> f64| stats::mean(&runs.iter().map(of).collect::<Vec<_>>());
    CurveResult {
        regret: mean(|run| (run.regret + FLOOR).ln()).exp(),
        evaluations: mean(|run| run.evaluations as f64).round() as u64,
        steps: mean(|run| run.steps as f64).round() as u64,
    }
}

struct Training {
    trial: RawTrial,
    step: u32,
    /// The time that each step takes.
    pace: f64,
    next_at: f64,
}

/// Both kinds of run count their steps alike, those under way included.
fn search(plan: &Plan, stops_early: bool, seed: u64) -> Search {
    let parameter = |axis| Parameter { name: format!("x{axis}"), domain: Domain::real(0.0, 1.0) };
    let mut problem =
        Problem::over(Space::new((0..DIMENSION).map(parameter).collect(), Vec::new()));
    let min_steps = if stops_early { 1 } else { STEPS };
    let config = CurveConfig {
        steps: STEPS,
        min_steps,
        objective: 0,
        is_maximized: false,
        reduction: Reduction::Last,
    };
    problem.early_stopping = Some(EarlyStopping { config, curve: Quantity::default() });
    let settings = problem.settings(&RunTable {
        n_par: Some(plan.n_par),
        schedule: Some(if plan.is_async { Schedule::Async } else { Schedule::Batch }),
        max_steps: Some(plan.evaluations.saturating_mul(STEPS.into())),
        seed: Some(seed),
        strategy: Some(plan.strategy),
        ..RunTable::default()
    });
    Search::tuned(plan.tuning.clone(), problem, settings)
}
