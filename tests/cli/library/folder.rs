//! A study on a run folder.

use std::time::Duration;

use prosrs::{EarlyStopping, ErrorKind, Outcome, Parameter, Stop, Study, TrialStatus};

use super::trials::line;
use crate::support::*;

/// Evaluates at most `count` points, one at a time, and returns their `x`.
fn evaluate(study: &mut Study, count: usize) -> Vec<f64> {
    let next = |_| {
        let trial = study.ask(1).pop()?;
        let x = trial.parameters["x"].as_f64().unwrap();
        study.tell(trial.id, (x - 0.3).abs()).unwrap();
        Some(x)
    };
    (0..count).map_while(next).collect()
}

/// Copies the folder `run`, which is open, to `killed`: what a kill at this instant would leave.
fn copy_as_killed(project: &Project) {
    project.sh("cp -R run killed").finish().succeeds();
}

#[test]
fn it_goes_on_as_if_it_had_never_been_closed() {
    let project = Project::empty();
    let builder = line().max_evaluations(14);
    let mut points = evaluate(&mut builder.open(project.path("run")).unwrap(), 5);
    points.extend(evaluate(&mut builder.open(project.path("run")).unwrap(), 4));
    points.extend(evaluate(&mut Study::open(project.path("run")).unwrap(), 99));
    assert_eq!(points, evaluate(&mut builder.build().unwrap(), 99));

    let mut study = builder.max_evaluations(16).open(project.path("run")).unwrap();
    assert_eq!(evaluate(&mut study, 99).len(), 2);
}

#[test]
fn the_commands_read_it_while_it_is_open_and_write_to_it_afterwards() {
    let project = Project::empty();
    let mut study = line().name("Ramp").open(project.path("run")).unwrap();
    evaluate(&mut study, 6);
    let pending = study.ask(1).remove(0);
    let status =
        project.prosrs("status run --json").finish().succeeds().never_says("warning").json();
    assert_eq!(status["state"], "running");
    assert_eq!(status["pending"][0]["id"], pending.id);
    let best = project.prosrs("best run --json").finish().succeeds().json();
    assert_eq!(best["id"], study.answer().unwrap().id);
    project.prosrs("report run --output -").finish().succeeds().prints("Ramp");

    assert_eq!(Study::open(project.path("run")).unwrap_err().kind(), ErrorKind::InUse);
    project.prosrs("tell run --id 7 --objective 1").finish().exits(1).says("in use");
    drop(study);
    project.prosrs("tell run --id 7 --objective 1").finish().succeeds();
    project.prosrs("discard run 2").finish().succeeds();
    project.prosrs("confirm run --top 1 --repeats 2").finish().succeeds().never_says("is gone");

    let study = Study::open(project.path("run")).unwrap();
    assert_eq!(study.trials()[1].status, TrialStatus::Discarded);
    assert_eq!(study.trials()[6].objective, Some(1.0));
    assert_eq!(study.pending().len(), 2);
}

#[test]
fn a_kill_loses_no_result_step_time_or_enqueued_point() {
    for loses_checkpoint in [false, true] {
        let project = Project::empty();
        let builder = line().early_stopping(EarlyStopping::new(4)).max_evaluations(20);
        let mut study = builder.open(project.path("run")).unwrap();
        let asked = study.ask(3);
        study.tell_outcome(1, Outcome::value(2.0).with_duration(Duration::from_secs(30))).unwrap();
        study.tell_outcome(2, Outcome::failed("no memory")).unwrap();
        study.tell_step(3, 1, 0.75).unwrap();
        study.enqueue([("x", 0.0625)]).unwrap();
        study.add([("x", 0.5)], Outcome::value(1.0)).unwrap();
        copy_as_killed(&project);
        if loses_checkpoint {
            std::fs::remove_file(project.path("killed/checkpoint.json")).unwrap();
        }

        let status = project.prosrs("status killed --json").finish().succeeds().json();
        assert!((number(&status["elapsed_seconds"]) - 30.0).abs() < 0.01);
        assert_eq!(column(&project.log_of("killed"), "message"), ["", "no memory", ""]);
        let mut reopened = Study::open(project.path("killed")).unwrap();
        assert_eq!(format!("{:?}", reopened.trials()), format!("{:?}", study.trials()));
        assert_eq!(reopened.pending()[0].parameters, asked[2].parameters);
        reopened.tell_failed(3).unwrap();
        assert_eq!(reopened.trials()[2].last_value, Some(0.75));
        assert!(evaluate(&mut reopened, 99).contains(&0.0625));
    }
}

#[test]
fn a_result_that_was_added_just_before_a_kill_leaves_the_checkpoint_in_use() {
    let project = Project::empty();
    let mut study = line().open(project.path("run")).unwrap();
    evaluate(&mut study, 3);
    let checkpoint = project.read("run/checkpoint.json");
    study.add([("x", 0.3)], Outcome::value(0.0)).unwrap();
    copy_as_killed(&project);
    project.write("killed/checkpoint.json", checkpoint);
    let status =
        project.prosrs("status killed --json").finish().succeeds().never_says("warning").json();
    assert_eq!(status["imported"], 1);
    assert_eq!(Study::open(project.path("killed")).unwrap().ask(1)[0].id, 5);
}

#[test]
fn a_trial_that_is_restarted_has_only_its_new_steps() {
    let project = Project::empty();
    let mut study = line().early_stopping(EarlyStopping::new(4)).open(project.path("run")).unwrap();
    study.ask(1);
    study.tell_step(1, 1, 9.0).unwrap();
    study.tell_step(1, 2, 8.0).unwrap();
    drop(study);
    let mut study = Study::open(project.path("run")).unwrap();
    study.restart(1).unwrap();
    study.tell_step(1, 1, 7.0).unwrap();
    drop(study);
    assert_eq!(project.lines("run/steps.csv"), ["id,step,value", "1,1,7"]);
}

#[test]
fn a_call_that_cannot_write_changes_nothing_and_can_be_made_again() {
    let project = Project::empty();
    let mut study = line().max_evaluations(2).open(project.path("run")).unwrap();
    // The checkpoint is written by way of this name.
    let obstacle = project.path("run/checkpoint.json.tmp");
    std::fs::create_dir(&obstacle).unwrap();
    assert_eq!(study.try_ask(2).unwrap_err().kind(), ErrorKind::Io);
    assert!(study.ask(2).is_empty() && study.pending().is_empty());
    std::fs::remove_dir(&obstacle).unwrap();
    assert_eq!(evaluate(&mut study, 99).len(), 2);
    assert_eq!(study.finished(), Some(Stop::MaxEvaluations));
}

#[test]
fn a_changed_description_is_taken_or_refused_as_on_resume() {
    let project = Project::empty();
    let mut study = line().open(project.path("run")).unwrap();
    study.add([("x", 0.875)], Outcome::value(1.0)).unwrap();
    drop(study);
    let before = project.read("run/study.toml");
    let refusal = line().goal(prosrs::Goal::Maximize).open(project.path("run")).unwrap_err();
    assert!(refusal.to_string().contains("objective.goal was minimize"), "{refusal}");
    assert_eq!(project.read("run/study.toml"), before);

    let narrower = Study::builder().parameter("x", Parameter::real(0.0, 0.5));
    let outside = narrower.open(project.path("run")).unwrap().trials().remove(0);
    assert_eq!(
        (outside.status, outside.parameters["x"].as_f64()),
        (TrialStatus::Discarded, Some(0.875))
    );
    assert_eq!(Study::open(project.path("elsewhere")).unwrap_err().kind(), ErrorKind::InvalidInput);
}
