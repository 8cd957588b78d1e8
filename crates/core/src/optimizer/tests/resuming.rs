use crate::measurement::Measurement;
use crate::optimizer::testing::*;
use crate::optimizer::{Budget, Observation, Optimizer, Phase, Settings, State, Strategy};

/// Long enough to restart.
fn plan() -> impl Iterator<Item = Settings> {
    STRATEGIES.into_iter().map(|strategy| settings(strategy, 4, 142))
}

/// An optimizer that has been told only the last of a batch's results, and its state before that.
fn interrupted(settings: &Settings, batches: usize) -> (Optimizer, State) {
    let mut optimizer = Optimizer::new(cube(1), settings.clone());
    (0..batches).for_each(|_| assert!(optimizer.step(noisy_bowl)));
    let last =
        optimizer.ask(4.min(optimizer.progress().trials_left().unwrap() as usize)).pop().unwrap();
    let state = optimizer.state().clone();
    optimizer.tell(last.id, Measurement::of(noisy_bowl(&last))).unwrap();
    (optimizer, state)
}

#[test]
fn a_saved_state_or_the_results_alone_continue_the_very_same_run() {
    for settings in plan() {
        let whole = Optimizer::new(cube(1), settings.clone()).finish(noisy_bowl);
        assert!(whole.completed_cycles() > 0);
        for batches in [0, 1, 9, 30, 34, 35] {
            let (optimizer, state) = interrupted(&settings, batches);
            let history = optimizer.history().to_vec();
            let state = serde_json::to_string(&state).unwrap();
            let restored = Optimizer::restore(
                cube(1),
                settings.clone(),
                serde_json::from_str(&state).unwrap(),
                history.clone(),
            );
            for resumed in [
                restored.unwrap(),
                Optimizer::rebuild(cube(1), settings.clone(), Vec::new(), history),
            ] {
                assert_eq!(
                    resumed.finish(noisy_bowl).history(),
                    whole.history(),
                    "after {batches} batches"
                );
            }
        }
    }
}

#[test]
fn a_lone_repeat_is_told_from_a_confirmation_when_there_is_no_budget() {
    let endless = Settings { budget: Budget::default(), ..settings(Strategy::Adaptive, 4, 0) };
    let rebuilt = |optimizer: &Optimizer| {
        Optimizer::rebuild(cube(2), endless.clone(), Vec::new(), optimizer.history().to_vec())
    };
    let mut optimizer = Optimizer::new(cube(2), endless.clone());
    let repeat = loop {
        optimizer.step(noisy_bowl);
        if let Some(repeat) =
            optimizer.ask(4).into_iter().find(|trial| trial.phase == Phase::Repeat)
        {
            break repeat;
        }
    };
    optimizer.tell(repeat.id, Measurement::of(noisy_bowl(&repeat))).unwrap();
    assert_eq!(rebuilt(&optimizer).pending(), optimizer.pending());

    optimizer.step(noisy_bowl);
    optimizer.ask_confirmation(2, 1);
    optimizer.step(noisy_bowl);
    assert_eq!(rebuilt(&optimizer).pending(), []);
}

#[test]
fn a_cycle_too_long_to_replay_goes_on_from_its_results() {
    let result = |id: u64| {
        let point = [id as f64 / 5000.0].into_iter().collect();
        let trial = trial(id, point);
        Observation::new(trial.clone(), Measurement::of(bowl(&trial)))
    };
    for strategy in STRATEGIES {
        let history = (1..=5000).map(result).collect();
        let mut optimizer =
            Optimizer::rebuild(cube(1), settings(strategy, 1, 6000), Vec::new(), history);
        let next = optimizer.ask(1).pop().unwrap();
        assert_eq!((next.id, next.iteration, optimizer.leaders(1)[0].id), (5001, 5001, 1500));
        assert_ne!(next.phase, Phase::Design);
    }
}

#[test]
fn a_state_that_is_behind_the_results_or_of_another_space_is_refused() {
    for settings in plan() {
        let ((_, early), (late, _)) = (interrupted(&settings, 4), interrupted(&settings, 8));
        assert!(
            Optimizer::restore(cube(1), settings.clone(), early.clone(), late.history().to_vec())
                .is_none()
        );
        assert!(Optimizer::restore(cube(2), settings, early, Vec::new()).is_none());
    }
}
