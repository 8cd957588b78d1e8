//! Steps from persistent workers and from the library.

use prosrs::Study;

use super::*;

/// The curves of [`TRAINING`]. When it is told to stop, it writes `ON_STOP`.
const WORKER: &str = r#"echo >> workers
    while read -r request; do
        id=$(echo "$request" | cut -d, -f1 | tr -dc 0-9)
        reply="\"objective\": $((id * 10))"
        for step in 1 2 3 4 5 6 7 8 9; do
            echo "{\"id\": $id, \"step\": $step, \"value\": $((id * 10 + 10 - step))}"
            read -r verdict; echo "$verdict" >> verdicts
            case $verdict in *true*) reply='ON_STOP'; break;; esac
        done
        echo "{\"id\": $id, $reply}"
    done"#;

fn workers(script: &str, run: &str) -> Project {
    let evaluator = shell(script) + "\nmode = 'persistent'";
    Project::new(training(&evaluator, run, "[early_stopping]\nsteps = 10"))
}

#[test]
fn a_worker_is_told_to_stop_and_is_used_again() {
    // The result of a training that was cut short is not believed.
    for on_stop in [r#""stopped": true"#, r#""objective": -1"#] {
        let project = workers(&WORKER.replace("ON_STOP", on_stop), TWO_BATCHES);
        project.run("--max-concurrent 1").succeeds().never_says("warning");
        assert_second_batch_stopped(&project);
        let verdicts = project.lines("verdicts");
        assert_eq!(
            [&verdicts[0], &verdicts[72]],
            [r#"{"id":1,"stop":false}"#, r#"{"id":9,"stop":true}"#]
        );
        assert_eq!(project.lines("workers").len(), 1);
        project
            .prosrs("check -c problem.toml")
            .finish()
            .prints("Read 9 steps")
            .never_says("`steps`");
    }
}

#[test]
fn a_worker_that_diverges_or_stops_unasked_has_failed() {
    let script = r#"read -r _; echo '{"id": 1, "step": 1, "value": 1}'; read -r _
        echo '{"id": 1, "step": 2, "value": NaN}'; read -r verdict
        echo "$verdict" > verdict; echo '{"id": 1, "stopped": true}'
        read -r _; echo '{"id": 2, "stopped": true}'
        read -r _; echo '{"id": 3, "objective": 1}'"#;
    let project = workers(script, "n_par = 1\nmax_evaluations = 3");
    let answer =
        project.run("--json").succeeds().says("diverged").says("without being told").json();
    assert_eq!(column(&project.log(), "status"), ["failed", "failed", "ok"]);
    assert!(project.read("verdict").contains("true"));
    assert_eq!(answer["steps"], 13);
}

#[test]
fn a_study_rules_on_steps_and_keeps_to_max_steps() {
    let mut study = Study::from_toml(
        "parameters.x = { min = 0, max = 1 }
         early_stopping.steps = 10
         run = { n_par = 1, max_steps = 150, seed = 1 }",
    )
    .unwrap();
    let (mut steps, mut stopped) = (0, Vec::new());
    while let Some(trial) = study.ask(1).pop() {
        let loss =
            |step| (trial.parameters["x"].as_f64().unwrap() - 0.3).abs() + 1.0 / f64::from(step);
        assert!(study.tell_step(trial.id, 0, 1.0).is_err());
        let stop = (1..10).find(|&step| study.tell_step(trial.id, step, loss(step)).unwrap());
        steps += stop.unwrap_or(10);
        stopped.extend(stop.map(|_| trial.id));
        assert_eq!(study.tell(trial.id, loss(10)).is_ok(), stop.is_none());
    }
    assert!((150..160).contains(&steps) && stopped.len() > 3, "{steps} {stopped:?}");
    assert!(!stopped.contains(&study.answer().unwrap().id));
}

#[test]
fn a_study_passes_over_a_leading_nan() {
    let mut study =
        Study::from_toml("parameters.x = { min = 0, max = 1 }\nearly_stopping.steps = 10").unwrap();
    let id = study.ask(1)[0].id;
    let values = [f64::NAN, 1.0, f64::NAN, f64::NAN];
    let stops = (1..).zip(values).map(|(step, value)| study.tell_step(id, step, value).unwrap());
    assert_eq!(Vec::from_iter(stops), [false, false, false, true]);
}

#[test]
fn the_search_learns_from_stopped_curves() {
    let mut study = Study::from_toml(
        "parameters = { x = { min = 0, max = 1 }, y = { min = 0, max = 1 }, z = { min = 0, max = 1 } }
         objective = { goal = 'maximize', noisy = false }
         early_stopping.steps = 20
         run = { n_par = 1, max_steps = 180, seed = 1 }",
    )
    .unwrap();
    while let Some(trial) = study.ask(1).pop() {
        let offsets = trial.parameters.iter().map(|(_, value)| value.as_f64().unwrap() - 0.27);
        let end = -offsets.map(|offset| offset * offset).sum::<f64>();
        // Early values are far better than any result, so they must not be taken for one.
        let mut stop = |step| study.tell_step(trial.id, step, end + f64::from(20 - step)).unwrap();
        if !(1..20).any(&mut stop) {
            study.tell(trial.id, end).unwrap();
        }
    }
    let answer = study.answer().unwrap();
    assert!((-0.01..=0.0).contains(&answer.objective), "{answer:?}");
}

#[test]
fn a_step_with_the_keys_of_a_reply_is_no_result() {
    let script = WORKER.replace(r#"\"value\""#, r#"\"objective\""#);
    let project = workers(&script, "n_par = 1\nmax_evaluations = 2");
    project.run("").exits(1).says(r#"write a step as {"id": 2, "step": 1, "value": 0.4}"#);
    assert_eq!(column(&project.log(), "status"), ["failed"; 2]);
}

#[test]
fn a_step_that_gets_no_answer_is_warned_of() {
    let script = WORKER.replace(r#"\"value\""#, r#"\"loss\""#);
    let project = workers(&script, "n_par = 1\nmax_evaluations = 1");
    project.start("").wait_until_it_says("looks like a step");
}
