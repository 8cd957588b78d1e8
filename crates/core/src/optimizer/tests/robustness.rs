use std::collections::HashSet;

use proptest::prelude::*;

use crate::measurement::Measurement;
use crate::optimizer::testing::*;
use crate::optimizer::{Optimizer, Phase};
use crate::space::{Constraint, Domain, Interval, Space, Value};

/// `None` stands for a failure that is then disregarded.
fn hostile_result() -> impl Strategy<Value = Option<f64>> {
    let extremes =
        [0.0, -0.0, f64::MAX, f64::MIN, 5e-324, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    prop_oneof![
        any::<f64>().prop_map(Some),
        (0.0..1.0).prop_map(Some),
        prop::sample::select(extremes.to_vec()).prop_map(Some),
        prop::sample::select(vec![Some(f64::NAN), None]),
    ]
}

fn spaces() -> Vec<Space> {
    let wide = Domain::Real(Interval { min: 1e-300, max: 1e300, log: true });
    let mixed = space([
        Domain::real(-1.0, 1.0),
        integers(5),
        choices(3),
        wide,
        Domain::Fixed(Value::Integer(1)),
    ]);
    let thin = Constraint::parse("x0 + x1 + x2 <= 0.3", cube(3).parameters()).unwrap();
    let constrained = Space::new(cube(3).parameters().to_vec(), vec![thin]);
    vec![cube(1), mixed, constrained, space([choices(4), choices(5)])]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, ..crate::seeded_properties() })]

    #[test]
    fn any_results_keep_proposals_feasible_new_and_the_state_storable(
        space in prop::sample::select(spaces()),
        strategy in prop::sample::select(STRATEGIES.to_vec()),
        n_par in 1usize..7,
        outcomes in prop::collection::vec(hostile_result(), 1..40),
    ) {
        let mut optimizer = Optimizer::new(space.clone(), settings(strategy, n_par, 70));
        let mut seen = HashSet::new();
        let mut outcomes = outcomes.into_iter().cycle();
        while optimizer.progress().trials < 70 {
            let trials = optimizer.ask(n_par - optimizer.pending().len());
            let is_finite = !space.axes().contains(&crate::space::Axis::Continuous);
            prop_assert!(is_finite || optimizer.pending().len() == n_par);
            for trial in trials {
                prop_assert!(space.holds(&trial.point) && space.is_feasible(&trial.point));
                prop_assert_eq!(seen.insert(trial.point), trial.phase != Phase::Repeat);
            }
            // Out of order, and with some left pending.
            let told: Vec<_> = optimizer.pending().iter().rev().step_by(2).cloned().collect();
            if told.is_empty() {
                break;
            }
            for (trial, outcome) in told.into_iter().zip(&mut outcomes) {
                optimizer.tell(trial.id, outcome.map_or_else(Measurement::failed, Measurement::of)).unwrap();
                if outcome.is_none() {
                    optimizer.disregard(&[trial.id]);
                }
                if outcome.is_none() && optimizer.history.at(&trial.point).is_none()
                    && optimizer.pending().iter().all(|other| other.point != trial.point)
                {
                    seen.remove(&trial.point);
                }
            }
            let stored = serde_json::to_string(optimizer.state()).unwrap();
            prop_assert_eq!(&serde_json::from_str::<crate::optimizer::State>(&stored).unwrap(), optimizer.state());
        }
        for leader in optimizer.leaders(3) {
            prop_assert!(leader.objectives[0].value.is_finite() && leader.objectives[0].standard_error.is_none_or(f64::is_finite));
        }
    }
}
