//! Slots, and when they are refilled.

use crate::support::*;

#[test]
fn live_evaluators_never_share_a_slot() {
    let script = "mkdir slot{slot} || exit 1; sleep 0.02; rmdir slot{slot}; echo {slot}";
    for schedule in ["batch", "async"] {
        let run = "n_par = 8\nmax_concurrent = 3\nmax_evaluations = 32";
        let project = Project::new(problem(&shell(script), run));
        project.run(&format!("--schedule {schedule}")).succeeds();
        let log = project.log();
        assert!(log.iter().all(|row| row["status"] == *"ok" && row.number("objective") < 3.0));
        assert_eq!(distinct(column(&log, "objective")), 3);
    }
}

#[test]
fn a_batch_logs_each_result_as_it_arrives_and_waits_for_the_last() {
    let project = Project::new(problem(&shell(&gated(3)), "n_par = 4\nmax_evaluations = 8"));
    let running = project.start("");
    project.wait_for_lines(LOG, 4);
    project.wait_for_lines("started", 4);
    assert_eq!(project.lines("started").len(), 4);
    project.write("go", "");
    running.finish().succeeds();
    assert_eq!(project.log().len(), 8);
}

#[test]
fn async_works_around_a_slow_evaluation_and_resumes_it() {
    let script =
        "echo {id} >> started; until [ {id} != 2 ] || [ -e go ]; do sleep 0.02; done; echo {x}";
    let run = "n_par = 3\nschedule = 'async'\nmax_evaluations = 30\n[objective]\nnoisy = false";
    let project = Project::new(problem(&shell(script), run));
    let running = project.start("");
    project.wait_for_lines(LOG, 30);
    running.kill();
    let before = project.read(LOG);
    project.write("go", "");
    project.resume("").succeeds();
    assert!(project.read(LOG).starts_with(&before));
    assert_eq!(distinct(column(&project.log(), "param_x")), 30);
    assert_eq!(project.lines("started")[30..], ["2"]);
}

#[test]
fn async_may_keep_more_than_n_par_evaluators_alive() {
    let run = "n_par = 2\nmax_concurrent = 6\nschedule = 'async'\nmax_evaluations = 10";
    let project = Project::new(problem(&shell(&gated(0)), run));
    let running = project.start("");
    project.wait_for_lines("started", 6);
    project.write("go", "");
    running.finish().succeeds();
    assert_eq!(project.log().len(), 10);
}
