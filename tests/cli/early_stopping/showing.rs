//! Steps in `status`, `check` and the report.

use super::*;

#[test]
fn status_gives_the_step_of_each_running_evaluation() {
    let project = Project::new(training(
        &shell("seq 3; sleep 600"),
        "n_par = 1\nmax_steps = 99",
        "[early_stopping]\nsteps = 10",
    ));
    let _running = project.start("");
    project.wait_for_lines(STEPS, 4);
    let status = |flags: &str| project.prosrs(&format!("status {RUN} {flags}")).finish().succeeds();
    status("").prints("step 3/10");
    assert_eq!(status("--json").json()["running"][0]["step"], 3);
}

#[test]
fn check_shows_the_steps_and_says_if_they_are_not_as_many_as_declared() {
    let check = |count: u32| {
        let evaluator = shell(&format!("seq {count}"));
        let project =
            Project::new(training(&evaluator, "max_steps = 99", "[early_stopping]\nsteps = 10"));
        project.prosrs("check -c problem.toml").finish().succeeds()
    };
    check(10).prints("Read 10 steps").prints("1: 1, 2: 2, 3: 3, …, 8: 8").never_says("`steps`");
    check(7).says("ended at step 7, but `steps` is 10");
    check(11).says("ended at step 11, but `steps` is 10");
    check(1).says("print a value after each step");
}

#[test]
fn the_report_draws_the_curves_and_gives_the_share_saved() {
    let project = Project::new(training(&shell(TRAINING), TWO_BATCHES, BY_LOSS));
    project.run("").succeeds().prints("8 stopped early");
    let page = project.prosrs(&format!("report {RUN} --output -")).finish().succeeds();
    let page = page.prints("88 steps in place of 160").prints("45%").stdout;
    let curves = |class: &str| {
        let outline = page.split(&format!("<path class=\"{class}\" d=\"")).nth(1).unwrap();
        outline[..outline.find('"').unwrap()].matches('M').count()
    };
    assert_eq!(["chosen-curve", "whole-curve", "cut-curve"].map(curves), [1, 7, 8]);
    assert!(!page.contains("id=\"failures\""));
}
