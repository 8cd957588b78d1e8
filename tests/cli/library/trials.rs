//! Adding, enqueueing and listing trials, their durations, and the end of a study.

use std::time::Duration;

use prosrs::{
    Asked, EarlyStopping, ErrorKind, Outcome, Parameter, Stop, Study, StudyBuilder, TrialStatus,
    Value,
};

pub fn line() -> StudyBuilder {
    Study::builder().parameter("x", Parameter::real(0.0, 1.0)).n_par(2).seed(1)
}

#[test]
fn waiting_is_told_from_being_finished() {
    let mut study = line().max_evaluations(2).build().unwrap();
    assert!(matches!(study.try_ask(5).unwrap(), Asked::Trials(trials) if trials.len() == 2));
    for id in [2, 1] {
        assert!(matches!(study.try_ask(1).unwrap(), Asked::Wait));
        assert_eq!(study.finished(), None);
        assert_eq!(study.pending().len(), id as usize);
        study.tell(id, 1.0).unwrap();
    }
    assert!(matches!(study.try_ask(1).unwrap(), Asked::Finished(Stop::MaxEvaluations)));
    assert_eq!(study.tell(1, 1.0).unwrap_err().kind(), ErrorKind::NotPending);
}

#[test]
fn every_trial_is_listed_with_what_became_of_it() {
    let mut study = line().metric("cost").constraint("cost <= 1").build().unwrap();
    study.add([("x", 0.5)], Outcome::values([("objective", 4.0), ("cost", 2.0)])).unwrap();
    let asked = study.ask(4);
    let success = Outcome::values([("objective", 3.0), ("cost", 0.5)]);
    study.tell_outcome(2, success.with_duration(Duration::from_secs(7))).unwrap();
    study.tell_outcome(3, Outcome::failed("no memory")).unwrap();
    study.tell_outcome(5, Outcome::timed_out()).unwrap();

    let trials = study.trials();
    let statuses: Vec<_> =
        trials.iter().map(|trial| (trial.id, trial.status, trial.is_feasible)).collect();
    assert_eq!(
        statuses,
        [
            (1, TrialStatus::Succeeded, false),
            (2, TrialStatus::Succeeded, true),
            (3, TrialStatus::Failed, false),
            (4, TrialStatus::Pending, false),
            (5, TrialStatus::TimedOut, false),
        ]
    );
    assert_eq!((trials[0].seed, trials[1].seed), (None, Some(asked[0].seed)));
    assert_eq!(trials[1].parameters, asked[0].parameters);
    assert!(trials[1].values().eq([("objective", 3.0), ("cost", 0.5)]));
    assert_eq!(trials[1].duration, Some(Duration::from_secs(7)));
}

#[test]
fn an_added_result_may_be_the_answer_and_uses_no_budget() {
    let mut study = line().noisy(false).max_evaluations(2).build().unwrap();
    let first = study.ask(1).remove(0);
    study.tell(first.id, 1.0).unwrap();
    let added = study.add([("x", 0.125)], Outcome::value(-1.0)).unwrap();
    assert_eq!(study.answer().unwrap().id, added);
    assert_eq!(study.ask(2).len(), 1);
}

#[test]
fn values_that_are_no_point_are_refused() {
    let mut study = line()
        .parameter("kind", Parameter::choices(["a", "b"]).default("a"))
        .parameter("depth", Parameter::int(1, 3).when("kind == 'b'").otherwise(0))
        .constraint("x <= 0.5")
        .build()
        .unwrap();
    let x = |number: f64| ("x", Value::from(number));
    for (values, fault) in [
        (vec![], "`x` is not given"),
        (vec![x(2.0)], "`x` cannot be 2"),
        (vec![x(f64::NAN)], "`x` cannot be NaN"),
        (vec![x(0.1), x(0.2)], "given twice"),
        (vec![x(0.75)], "`x <= 0.5`"),
        (vec![x(0.1), ("kinds", "a".into())], "did you mean `kind`?"),
        (vec![x(0.1), ("kind", "b".into()), ("depth", 1.5.into())], "`depth` cannot be 1.5"),
    ] {
        let added = study.add(values.clone(), Outcome::value(1.0)).unwrap_err();
        for error in [added, study.enqueue(values).unwrap_err()] {
            assert_eq!(error.kind(), ErrorKind::InvalidInput);
            assert!(error.to_string().contains(fault), "{error}");
        }
    }
    assert!(study.trials().is_empty());
    // A trial's own parameters are always a point, with those that are inactive.
    let trial = study.ask(1).remove(0);
    assert_eq!(study.add(trial.parameters.iter(), Outcome::value(1.0)).unwrap(), 2);
}

#[test]
fn durations_count_towards_max_time_and_trials_that_are_out_together_share_it() {
    for (at_once, evaluations) in [(1, 6), (2, 12)] {
        let mut study = line().max_time(Duration::from_secs(60)).build().unwrap();
        while let Asked::Trials(trials) = study.try_ask(at_once).unwrap() {
            for trial in trials {
                let outcome = Outcome::value(trial.parameters["x"].as_f64().unwrap());
                study
                    .tell_outcome(trial.id, outcome.with_duration(Duration::from_secs(10)))
                    .unwrap();
            }
        }
        assert_eq!((study.finished(), study.trials().len()), (Some(Stop::MaxTime), evaluations));
    }
}

#[test]
fn an_evaluation_that_ends_at_a_step_has_its_duration() {
    let mut study = line().early_stopping(EarlyStopping::new(4)).build().unwrap();
    let id = study.ask(1)[0].id;
    assert!(!study.tell_timed_step(id, 1, 0.5, Duration::from_secs(1)).unwrap());
    assert!(study.tell_timed_step(id, 2, f64::NAN, Duration::from_secs(2)).unwrap());
    let trial = study.trials().remove(0);
    assert_eq!(
        (trial.status, trial.steps, trial.last_value),
        (TrialStatus::Failed, Some(2), Some(0.5))
    );
    assert_eq!(trial.duration, Some(Duration::from_secs(2)));
}
