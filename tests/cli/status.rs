//! `prosrs status`.

use serde_json::{Value, json};

use crate::support::*;

fn status(project: &Project, flags: &str) -> Outcome {
    project.prosrs(&format!("status {RUN} {flags}")).finish().succeeds()
}

fn ids(trials: &Value) -> Vec<u64> {
    trials.as_array().unwrap().iter().map(|trial| trial["id"].as_u64().unwrap()).collect()
}

/// Evaluation 1 ends at once, and the others when the file `go` appears.
fn gated() -> Project {
    let script = "touch started{id}
                  [ {id} = 1 ] || until [ -e go ]; do sleep 0.02; done
                  echo {x}";
    Project::new(problem(&shell(script), "n_par = 4\nmax_concurrent = 2\nmax_evaluations = 4"))
}

fn wait_for_start(project: &Project, id: u64) {
    wait_until("an evaluation starts", || project.path(format!("started{id}")).exists());
}

#[test]
fn it_follows_a_run_from_live_to_interrupted_to_finished() {
    let project = gated();
    let run = project.start("");
    wait_for_start(&project, 2);
    wait_for_start(&project, 3);
    let live = status(&project, "--json").json();
    assert_eq!((&live["state"], &live["evaluations"]), (&json!("running"), &json!(1)));
    assert_eq!((ids(&live["running"]), ids(&live["pending"])), (vec![2, 3], vec![4]));
    status(&project, "").prints("Running, as process").prints("Running (2):").prints("Answer: ");

    run.kill();
    let killed = status(&project, "--json").json();
    assert_eq!(killed["state"], "interrupted");
    assert_eq!((ids(&killed["running"]), ids(&killed["pending"])), (vec![], vec![2, 3, 4]));
    status(&project, "").prints("Interrupted").prints(&format!("prosrs resume {RUN}"));

    project.write("go", "");
    project.resume("").succeeds();
    let done = status(&project, "--json").json();
    assert_eq!((&done["state"], &done["stop"]), (&json!("finished"), &json!("max_evaluations")));
    status(&project, "").prints("Finished: max_evaluations was reached");
}

#[test]
fn an_evaluation_from_before_an_interruption_is_not_running_until_it_starts_again() {
    let project = gated();
    let run = project.start("");
    wait_for_start(&project, 2);
    wait_for_start(&project, 3);
    run.kill();

    std::fs::remove_file(project.path("started2")).unwrap();
    let _resumed = project.prosrs(&format!("resume {RUN} --max-concurrent 1")).spawn();
    wait_for_start(&project, 2);
    let live = status(&project, "--json").json();
    assert_eq!((ids(&live["running"]), ids(&live["pending"])), (vec![2], vec![3, 4]));
}

#[test]
fn a_run_without_an_evaluator_lists_the_results_that_it_awaits() {
    let project = Project::new("[parameters]\nx = { min = 0, max = 1 }\n");
    project.prosrs("ask --config problem.toml -n 2").finish().succeeds();
    assert_eq!(status(&project, "--json").json()["state"], "waiting");
    status(&project, "").prints("Awaiting a result (2):");
}
