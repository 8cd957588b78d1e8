//! `prosrs discard`.

use serde_json::json;

use crate::support::*;

/// The true best is 1, but evaluation 7 has a glitch and gives 0.
fn run_with_a_glitch(flags: &str) -> Project {
    let script = "[ {id} = 7 ] && echo 0 || awk -v x={x} 'BEGIN { print 1 + (x - 0.3) ^ 2 }'";
    let run = "n_par = 2\nmax_evaluations = 16\nseed = 1\n[objective]\nnoisy = false";
    let project = Project::new(problem(&shell(script), run));
    assert_eq!(project.run(&format!("--json {flags}")).succeeds().json()["id"], 7);
    project
}

#[test]
fn a_discarded_result_stays_in_the_log_and_counts_for_nothing() {
    for strategy in ["adaptive", "paper"] {
        let project = run_with_a_glitch(&format!("--strategy {strategy}"));
        let before = project.read(LOG);
        let answer = project.prosrs("discard runs/problem 7 --json").finish().succeeds().json();
        assert!(answer["best_observation"]["objective"].as_f64().unwrap() >= 1.0);
        let counts = ["evaluations", "failed", "discarded"].map(|key| answer[key].clone());
        assert_eq!(counts, [json!(16), json!(0), json!(1)]);
        assert_eq!(project.read(LOG), before.replace(",ok,0,", ",discarded,0,"));

        project.resume("").succeeds().never_says("warning").prints("1 discarded");
        assert_eq!(project.log().len(), 16);
        let answer = project.resume("--max-evaluations 40 --json").succeeds().json();
        assert!((1.0..1.001).contains(&answer["objective"].as_f64().unwrap()), "{answer}");
        project.prosrs("report runs/problem -o -").finish().succeeds().prints("1 discarded");
        let warm = project.run("--warm-start runs/problem --out next --json").succeeds().json();
        assert_eq!(warm["imported"], 39);
    }
}

#[test]
fn a_wrong_id_discards_nothing_and_a_repeated_one_does_no_harm() {
    let project = run_with_a_glitch("");
    project.prosrs("ask -c problem.toml --max-evaluations 17").finish().succeeds();
    let (before, discard) =
        (project.read(LOG), |ids| project.prosrs(&format!("discard {RUN} {ids}")));
    discard("7 99").finish().exits(2).says("there is no evaluation 99");
    discard("7 17").finish().exits(2).says("evaluation 17 has no result yet");
    assert_eq!(project.read(LOG), before);
    discard("7 7").finish().succeeds().says("discarded 1 result");
    discard("7 8").finish().succeeds().says("discarded 1 result");
    project.prosrs("tell runs/problem --id 17 --objective 2").finish().succeeds();
}

#[test]
fn putting_the_status_back_undoes_it() {
    let project = run_with_a_glitch("");
    project.prosrs("discard runs/problem 7").finish().succeeds();
    project.edit(LOG, "discarded", "ok");
    assert_eq!(project.resume("--json").succeeds().json()["id"], 7);
}

#[test]
fn a_search_whose_every_result_is_discarded_goes_on() {
    let project = Project::new(problem(&shell("echo {x}"), "[objective]\nnoisy = false"));
    project.edit("problem.toml", "{ min = 0, max = 1 }", "{ choices = [1, 2] }");
    assert_eq!(project.run("--max-evaluations 9 --json").succeeds().json()["stop"], "exhausted");
    project.prosrs("discard runs/problem 1 2").finish().succeeds();
    project.prosrs("best runs/problem").finish().exits(1).says("there is no answer");
    assert_eq!(project.resume("--json").succeeds().json()["objective"], 1.0);
    assert_eq!(column(&project.log(), "status"), ["discarded", "discarded", "ok", "ok"]);
}

#[test]
fn a_discarded_baseline_is_not_said_to_have_failed() {
    let run = "n_par = 2\nmax_evaluations = 4\n[objective]\nnoisy = false";
    let project = Project::new(problem(&shell("echo {x}"), run));
    project.edit("problem.toml", "max = 1", "max = 1, default = 0.5");
    project.run("").succeeds();
    project.prosrs("discard runs/problem 1").finish().succeeds().prints("1, was discarded");
}
