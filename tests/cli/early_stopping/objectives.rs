//! Curves that follow one of several objectives.

use prosrs::Study;

use super::*;

/// The curve is of the second objective. The first grows with the id too, so the front is one point.
fn by_second_objective() -> Project {
    let tables = r"[objectives]
        size = { regex = 'size=(\S+)', goal = 'maximize' }
        loss = { regex = 'loss=(\S+)' }
        [early_stopping]
        steps = 10
        objective = 'loss'";
    let script = format!("echo size=-{{id}}; {TRAINING}");
    Project::new(training(&shell(&script), TWO_BATCHES, tables))
}

#[test]
fn steps_are_read_and_judged_as_the_objective_that_is_named() {
    let project = by_second_objective();
    project.run("").succeeds();
    let log = project.log();
    assert_eq!(column(&log, "status"), [["ok"; 8], ["stopped"; 8]].concat());
    assert_eq!(steps_of(&project, 9), ["1,99"]);
    project.prosrs("report --output -").finish().succeeds().prints("<small>loss by step");
}

#[test]
fn a_run_with_steps_keeps_the_objective_that_they_follow() {
    let project = by_second_objective();
    project.run("--max-evaluations 2").succeeds();
    project.edit("problem.toml", "objective = 'loss'", "");
    let refusal = project.resume("--max-evaluations 3").exits(2);
    refusal.says("early_stopping.objective was loss; now it is size");
}

#[test]
fn an_objective_that_has_no_curve_is_refused() {
    let several = "objectives = { time = { source = 'wall_time' }, loss = {} }";
    for (objectives, key, fault, remedy) in [
        (several, "objective = 'los'", "no objective `los`", "did you mean `loss`?"),
        (several, "objective = 'time'", "`time` is measured", "objective = \"loss\""),
        (several, "", "`time` is measured", "objective = \"loss\""),
        ("", "objective = 'loss'", "no objective `loss`", "remove `objective`"),
    ] {
        let project = Project::new(format!(
            "parameters.x = {{ min = 0, max = 1 }}\n{objectives}\n[early_stopping]\nsteps = 5\n{key}"
        ));
        project.prosrs("check").finish().exits(2).says(fault).says(remedy).says("problem.toml:");
    }
}

#[test]
fn a_curve_goes_on_if_it_is_ahead_of_any_point_of_the_front() {
    let mut study = Study::from_toml(
        "parameters.x = { min = 0, max = 1 }
         objective.noisy = false
         objectives = { cost = {}, accuracy = { goal = 'maximize' } }
         early_stopping = { steps = 8, objective = 'accuracy' }
         run = { n_par = 12, seed = 1 }",
    )
    .unwrap();
    let trials = study.ask(12);
    // The front is the best, at 10, and the cheapest, at 5.
    for (trial, accuracy) in trials.iter().zip((1..=10).map(f64::from)) {
        for step in 1..8 {
            assert!(!study.tell_step(trial.id, step, accuracy).unwrap());
        }
        let cost = if accuracy == 5.0 { 1.0 } else { 2.0 };
        study.tell_values(trial.id, &[("cost", cost), ("accuracy", accuracy)]).unwrap();
    }
    assert!(!study.tell_step(trials[10].id, 1, 5.5).unwrap());
    assert!(study.tell_step(trials[11].id, 1, 4.5).unwrap());
}
