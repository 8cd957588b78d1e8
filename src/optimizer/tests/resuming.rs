use crate::optimizer::testing::*;
use crate::optimizer::{Optimizer, Outcome, Settings, State};

/// Long enough to restart.
fn plan() -> impl Iterator<Item = Settings> {
    STRATEGIES.into_iter().map(|strategy| settings(strategy, 4, 142))
}

/// An optimizer that has been told only the last of a batch's results, and its state before that.
fn interrupted(settings: &Settings, batches: usize) -> (Optimizer, State) {
    let mut optimizer = Optimizer::new(cube(1), settings.clone());
    (0..batches).for_each(|_| assert!(optimizer.step(noisy_bowl)));
    let last = optimizer.ask(4.min(optimizer.unspent().unwrap() as usize)).pop().unwrap();
    let state = optimizer.state().clone();
    optimizer.tell(last.id, Outcome::Value(noisy_bowl(&last))).unwrap();
    (optimizer, state)
}

#[test]
fn a_saved_state_or_the_results_alone_continue_the_very_same_run() {
    for settings in plan() {
        let whole = Optimizer::new(cube(1), settings.clone()).finish(noisy_bowl);
        assert!(whole.completed_cycles() > 0);
        for batches in [0, 1, 9, 30, 34, 35] {
            let (optimizer, state) = interrupted(&settings, batches);
            let (history, state) =
                (optimizer.history().to_vec(), serde_json::to_string(&state).unwrap());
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
