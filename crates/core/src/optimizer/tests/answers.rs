use crate::measurement::Measurement;
use crate::optimizer::testing::*;
use crate::optimizer::{Block, Budget, Noise, Optimizer, Phase, RawTrial, Settings, Strategy};

fn adaptive(noise: Noise, n_par: usize, budget: u64) -> Optimizer {
    Optimizer::new(cube(2), Settings { noise, ..settings(Strategy::Adaptive, n_par, budget) })
}

#[test]
fn a_deterministic_evaluator_costs_few_repeats_or_none() {
    for (n_par, budget, most) in [(1, 32, 4), (4, 32, 3), (8, 96, 5), (32, 256, 7)] {
        let optimizer = adaptive(Noise::Auto, n_par, budget).finish(bowl);
        let repeats = optimizer.count(Phase::Repeat);
        assert!((3..=most).contains(&repeats), "{repeats} of {budget}");
        assert!(optimizer.is_noisy() == Some(false) && optimizer.leaders(1)[0].is_exact);
    }
    let told = adaptive(Noise::Deterministic, 8, 96).finish(noisy_bowl);
    assert_eq!(told.count(Phase::Repeat), 0);
    assert_eq!(told.leaders(1)[0].id, told.best_observation().unwrap().trial.id);
}

#[test]
fn a_noisy_answer_is_a_repeated_point_whose_first_result_is_left_out() {
    for n_par in [1, 8] {
        let optimizer = adaptive(Noise::Auto, n_par, 96).finish(noisy_bowl);
        let answer = &optimizer.leaders(1)[0];
        let results: Vec<f64> = optimizer
            .trials()
            .into_iter()
            .filter(|trial| trial.point == answer.point)
            .map(noisy_bowl)
            .collect();
        assert!(results.len() > 1 && answer.repeats == results.len());
        let repeats = (results.len() - 1) as f64;
        assert!(
            (answer.objectives[0].value - results[1..].iter().sum::<f64>() / repeats).abs() < 1e-15
        );
        assert!(
            (0.004..0.025)
                .contains(&(answer.objectives[0].standard_error.unwrap() * repeats.sqrt()))
        );
    }
}

#[test]
fn only_a_long_race_takes_in_the_models_minimum() {
    for (n_par, new_points) in [(4, 0), (8, 1)] {
        let optimizer =
            adaptive(Noise::Noisy, n_par, 40).finish(|trial| bowl(trial) + 1e-5 * noise(trial.id));
        let race = &optimizer.trials()[40 - n_par..];
        assert_eq!(race.iter().filter(|trial| trial.phase != Phase::Repeat).count(), new_points);
        assert_eq!(race[0].point, race[1].point);
    }
}

#[test]
fn a_run_with_no_known_end_still_has_an_error_bar() {
    let mut optimizer = Optimizer::new(
        cube(2),
        Settings { budget: Budget::default(), ..settings(Strategy::Adaptive, 4, 0) },
    );
    (0..25).for_each(|_| assert!(optimizer.step(noisy_bowl)));
    let answer = &optimizer.leaders(1)[0];
    assert!(
        answer.objectives[0].standard_error.is_some()
            && bowl(optimizer.trials()[answer.id as usize - 1]) < 0.005
    );
}

#[test]
fn the_papers_answer_is_the_lowest_result_until_a_race_says_otherwise() {
    let mut optimizer = Optimizer::new(cube(1), settings(Strategy::Paper, 4, 4));
    for (at, value) in [(0.1, 0.0), (0.2, 1.0), (0.3, 1.5), (0.4, 9.0)] {
        optimizer.import([at].into_iter().collect(), Block::default(), Measurement::of(value));
    }
    let summary = |optimizer: &Optimizer| {
        optimizer
            .leaders(3)
            .iter()
            .map(|leader| (leader.id, leader.objectives[0].value))
            .collect::<Vec<_>>()
    };
    assert_eq!(summary(&optimizer), [(1, 0.0), (2, 1.0), (3, 1.5)]);
    assert_eq!(optimizer.leaders(1)[0].objectives[0].standard_error, None);

    assert_eq!(optimizer.ask_confirmation(2, 2).len(), 4);
    optimizer.step(|trial| [3.0, 2.0, 5.0, 2.0][trial.id as usize - 5]);
    // The third's single result is as lucky as theirs were, so it does not overtake them.
    assert_eq!(summary(&optimizer), [(2, 2.0), (1, 4.0), (3, 1.5)]);
}

#[test]
fn enough_repeats_overrule_the_model() {
    let mut optimizer = adaptive(Noise::Auto, 8, 80).finish(noisy_bowl);
    let third = optimizer.leaders(3)[2].point.clone();
    optimizer.ask_confirmation(3, 30);
    optimizer.step(|trial| noisy_bowl(trial) - if trial.point == third { 0.02 } else { 0.0 });
    assert_eq!(optimizer.leaders(1)[0].point, third);
}

#[test]
fn the_answer_outlives_a_restart_that_finds_nothing_as_good() {
    for strategy in STRATEGIES {
        let mut optimizer = Optimizer::new(cube(1), settings(strategy, 4, 1000));
        while optimizer.completed_cycles() == 0 {
            optimizer.step(noisy_bowl);
            optimizer.advance();
        }
        let restart = optimizer.last_id() + 1;
        optimizer.step(|trial: &RawTrial| 1.0 + noisy_bowl(trial));
        assert!(optimizer.leaders(1)[0].id < restart);
    }
}

#[test]
fn until_noise_shows_the_answer_is_the_best_result() {
    let rugged = |trial: &RawTrial| bowl(trial) + (200.0 * trial.point.coordinates()[0]).sin();
    let mut optimizer = adaptive(Noise::Auto, 4, 60);
    while optimizer.step(rugged) {
        assert_eq!(optimizer.leaders(1)[0].id, optimizer.best_observation().unwrap().trial.id);
    }
}

#[test]
fn rounded_results_need_more_agreement_to_count_as_deterministic() {
    let optimizer = adaptive(Noise::Auto, 4, 120).finish(|trial| (10.0 * bowl(trial)).round());
    assert_eq!((optimizer.history.proof_of_determinism(), optimizer.is_noisy()), (5, Some(false)));
}

#[test]
fn imported_rows_that_are_copies_say_nothing_about_noise() {
    let mut optimizer = adaptive(Noise::Auto, 4, 60);
    for at in [0.1, 0.5, 0.9].repeat(2) {
        optimizer.import([at, at].into_iter().collect(), Block::default(), Measurement::of(at));
    }
    assert_eq!((optimizer.is_noisy(), optimizer.leaders(1)[0].repeats), (None, 2));
}

#[test]
fn the_points_of_a_confirmation_lead_however_it_goes() {
    let mut optimizer = adaptive(Noise::Auto, 4, 40).finish(noisy_bowl);
    let raced = optimizer.ask_confirmation(2, 5);
    optimizer.step(|trial| noisy_bowl(trial) + 0.05);
    assert!(
        optimizer
            .leaders(2)
            .iter()
            .all(|leader| raced.iter().any(|trial| trial.point == leader.point))
    );
}
