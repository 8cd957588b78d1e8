//! `prosrs best` and `prosrs confirm`.

use std::collections::BTreeSet;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::*;

/// A run that has evaluated each of `n` = 1 to 4 once, and got `n`. Later evaluations run `later`.
fn four_points(strategy: &str, later: &str) -> Project {
    let script = shell(&format!("if [ {{id}} -le 4 ]; then echo {{n}}; else {later}; fi"));
    let run =
        format!("n_par = 4\nmax_evaluations = 4\nstrategy = '{strategy}'\nwarm_start = 'all.csv'");
    let project = Project::new(problem(&script, &run));
    project.edit("problem.toml", "x = { min = 0, max = 1 }", "n = { values = [1, 2, 3, 4] }");
    project.write("all.csv", "n\n1\n2\n3\n4\n");
    project.run("").succeeds();
    project
}

fn on_run(project: &Project, command: &str) -> Outcome {
    project.prosrs(command).arg(RUN).finish()
}

fn leaders(answer: &Value) -> Vec<u64> {
    let leaders = answer["leaders"].as_array().unwrap().iter();
    leaders.map(|leader| leader["parameters"]["n"].as_u64().unwrap()).collect()
}

#[test]
fn best_lists_as_many_leaders_as_there_are_in_order() {
    let project = four_points("paper", ":");
    for (top, expected) in [(1, &[1][..]), (3, &[1, 2, 3]), (99, &[1, 2, 3, 4])] {
        let answer = on_run(&project, &format!("best --json --top {top}")).succeeds().json();
        assert_eq!(leaders(&answer), expected);
        assert_eq!((&answer["objective"], &answer["standard_error"]), (&json!(1.0), &Value::Null));
    }
    on_run(&project, "best --top 2")
        .succeeds()
        .prints("Leaders:")
        .prints("Lowest single observation");
    on_run(&project, "best --top 0").exits(2).says("--top");
}

#[test]
fn there_is_nothing_to_list_or_confirm_before_a_success() {
    let project = Project::new(problem(&shell("exit 1 # {x}"), "max_evaluations = 1"));
    project.run("").exits(1);
    for command in ["best", "confirm"] {
        on_run(&project, command).exits(1).says("no evaluation has succeeded");
    }
    assert_eq!(project.log().len(), 1);
}

#[test]
fn a_race_with_fresh_seeds_unseats_a_lucky_leader() {
    for strategy in ["paper", "adaptive"] {
        let project = four_points(strategy, "case {n} in 2) echo 2.0{id};; *) echo 4.0{id};; esac");
        let answer = on_run(&project, "confirm --top 3 --repeats 8 --json").succeeds().json();
        assert_eq!(leaders(&answer)[0], 2, "{strategy}: {answer}");
        assert!(answer["standard_error"].as_f64().unwrap() > 0.0, "{strategy}: {answer}");
        assert_eq!(answer["indistinguishable"], json!([]), "{strategy}: {answer}");

        let log = project.log();
        assert_eq!(column(&log[4..], "phase"), ["repeat"; 24]);
        assert_eq!(BTreeSet::from_iter(column(&log, "seed")).len(), 28);
        assert_eq!(leaders(&on_run(&project, "best --json").succeeds().json()), [2]);
    }
}

#[test]
fn a_race_says_when_the_leaders_cannot_be_told_apart() {
    // Each point gets -10 and 10 in turn.
    let later = "echo >> {n}.count; echo $(($(wc -l < {n}.count) % 2 * 20 - 10))";
    for strategy in ["paper", "adaptive"] {
        let project = four_points(strategy, later);
        project.resume("--max-concurrent 1").succeeds();
        on_run(&project, "confirm --top 2 --repeats 4").succeeds().prints("cannot be told apart");
    }
}

#[test]
fn an_interrupted_race_is_finished_and_not_begun_again() {
    let project =
        four_points("paper", "touch started; until [ -e go ]; do sleep 0.02; done; echo {n}");
    let race = project.prosrs(&format!("confirm {RUN} --top 2 --repeats 3")).spawn();
    wait_until("the race starts", || project.path("started").exists());
    race.signal(Signal::SIGTERM);
    race.finish().exits(143).says(&format!("To continue: prosrs confirm {RUN}"));

    project.write("go", "");
    on_run(&project, "confirm --top 2 --repeats 3").succeeds().says("interrupted race");
    assert_eq!(project.log().len(), 4 + 6);
}
