//! Tuning over instances: the race, its answer, and the test instances.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use crate::support::*;

/// The size of instance i is 10^(i mod 4), and its best x is 0.3 + i / 100.
const COST: &str = "cost = 10^(i % 4) * (1 + 9 * (x - 0.3 - i / 100)^2)";

fn cost(x: f64, instance: u32) -> f64 {
    10f64.powi(instance as i32 % 4) * (1.0 + 9.0 * (x - 0.3 - f64::from(instance) / 100.0).powi(2))
}

fn mean_cost(x: f64, instances: std::ops::Range<u32>) -> f64 {
    let count = instances.len() as f64;
    instances.map(|instance| cost(x, instance)).sum::<f64>() / count
}

/// `statements` are awk's, and may change `cost`. `more` are further keys of the file.
fn project(statements: &str, more: &str) -> Project {
    let project = Project::new(format!(
        "parameters.x = {{ min = 0, max = 1, default = 0.9 }}
        evaluator.command = ['awk', '-v', 'x={{x}}', '-v', 'i={{instance}}', '-v', 'seed={{seed}}', '-f', 'cost.awk']
        run = {{ n_par = 4, max_evaluations = 120, seed = 1 }}
        {more}"
    ));
    let end = r#"printf "size=%.17g cost=%.17g\n%.17g\n", 1 - x, cost, cost"#;
    project.write("cost.awk", format!("BEGIN {{ {COST}; {statements}; {end} }}"));
    project
}

const EXACT: &str = "instances.count = 12\nobjective.noisy = false";

fn x_of(answer: &Value) -> f64 {
    number(&answer["parameters"]["x"])
}

#[track_caller]
fn assert_close(found: &Value, expected: f64) {
    assert!((number(found) / expected - 1.0).abs() < 1e-9, "{found} is not {expected}");
}

#[test]
fn poor_points_are_dropped_and_the_answer_meets_every_instance() {
    for flags in ["", "--n-par 1 --schedule async", "--strategy paper"] {
        let project = project("", EXACT);
        let answer = project.run(&format!("--json {flags}")).succeeds().json();
        assert!((x_of(&answer) - 0.37).abs() < 0.06, "{flags}: {answer}");
        assert_close(&answer["objective"], mean_cost(x_of(&answer), 0..12));
        let facts = ["instances", "repeats", "standard_error", "best_observation", "test"];
        assert_eq!(json!(facts.map(|key| &answer[key])), json!([12, 12, 0.0, null, null]));

        let log = project.log();
        assert_eq!(distinct(log.iter().map(|row| (&row["param_x"], &row["instance"]))), 120);
        assert_eq!(distinct(log.iter().map(|row| (&row["seed"], &row["instance"]))), 12);
        assert_eq!(distinct(column(&log, "seed")), 12);
        assert!(distinct(column(&log, "param_x")) > 30, "{flags}");
        project.prosrs("best").finish().succeeds().prints("exact mean over 12 instances");
    }
}

#[test]
fn results_may_come_in_any_order() {
    let project = project("", EXACT);
    let answer = project.run("--json --schedule async").succeeds().json();
    assert!((x_of(&answer) - 0.37).abs() < 0.1, "{answer}");
    assert_eq!(distinct(project.log().iter().map(|row| (&row["param_x"], &row["instance"]))), 120);
}

#[test]
fn one_instance_is_a_plain_search_and_thousands_are_sampled() {
    let one = project("", "instances.count = 1\nobjective.noisy = false");
    let answer = one.run("--json --max-evaluations 30").succeeds().json();
    assert!((x_of(&answer) - 0.3).abs() < 0.01, "{answer}");
    assert_eq!(distinct(column(&one.log(), "param_x")), 30);

    let many = project("cost = (1 + i % 10) * (1 + x)", "instances.count = 10000");
    let answer = many.run("--json").succeeds().json();
    let error = number(&answer["objective"]) - 5.5 * (1.0 + x_of(&answer));
    assert!(
        x_of(&answer) < 0.1 && error.abs() < 2.0 * number(&answer["standard_error"]),
        "{answer}"
    );
    assert!(number(&answer["standard_error"]) < 1.5, "{answer}");
}

#[test]
fn noise_is_found_and_repeats_have_new_seeds() {
    let project = project("cost *= 0.9 + seed * x % 1 / 5", "instances.count = 4");
    let answer = project.run("--json").succeeds().json();
    assert_eq!(answer["noisy"], true);
    let error = number(&answer["objective"]) - mean_cost(x_of(&answer), 0..4);
    assert!(error.abs() < 2.0 * number(&answer["standard_error"]), "{answer}");
    assert_eq!(distinct(project.log().iter().map(|row| (&row["param_x"], &row["seed"]))), 120);

    project.prosrs("confirm --top 1 --repeats 2").finish().succeeds();
    let added = project.log().split_off(120);
    assert_eq!(added.iter().filter(|row| row.number("param_x") == x_of(&answer)).count(), 8);
}

#[test]
fn a_geometric_mean_weighs_instances_alike_and_needs_positive_results() {
    let project = project(
        "if (x > 0.95) cost = 0",
        &format!("{EXACT}\ninstances.aggregate = 'geometric_mean'"),
    );
    project.edit("problem.toml", "default = 0.9", "default = 1");
    let answer = project.run("--json").succeeds().json();
    let logarithms = (0..12).map(|instance| cost(x_of(&answer), instance).ln());
    assert_close(&answer["objective"], (logarithms.sum::<f64>() / 12.0).exp());
    let baseline = project.log().into_iter().find(|row| row.id() == 1).unwrap();
    assert!(baseline["status"] == *"failed" && baseline["message"].contains("geometric mean"));
}

#[test]
fn a_point_that_fails_where_another_succeeds_is_the_answer_only_at_a_price() {
    let failing = "if (i == 4 && x < 0.5) exit 1";
    let strict = project(failing, EXACT).run("--json --max-evaluations 240").succeeds().json();
    assert!(x_of(&strict) >= 0.5, "{strict}");

    let priced = project(failing, &format!("{EXACT}\ninstances.failure_value = 50"));
    let answer = priced.run("--json").succeeds().json();
    let x = x_of(&answer);
    assert!(x < 0.5 && answer["failed_repeats"] == 1 && answer["repeats"] == 11, "{answer}");
    assert_close(&answer["objective"], mean_cost(x, 0..12) + (50.0 - cost(x, 4)) / 12.0);
}

#[test]
fn an_instance_on_which_every_point_fails_is_set_aside() {
    // Whichever comes first in the random order is among them.
    for broken in 0..3 {
        let project = project(&format!("if (i == {broken}) exit 1"), EXACT);
        project.edit("problem.toml", "count = 12", "count = 3");
        let outcome = project.run("--json --max-evaluations 60").succeeds();
        let answer = outcome.says("1 instance set aside").says(&format!("`{broken}`")).json();
        let x = x_of(&answer);
        assert_close(&answer["objective"], (3.0 * mean_cost(x, 0..3) - cost(x, broken)) / 2.0);
        assert!(number(&answer["failed"]) <= 10.0, "{answer}");
    }
}

#[test]
fn limits_and_several_objectives_apply_to_the_aggregates() {
    let metric = r"objective.metrics.size.regex = 'size=(\S+)'";
    let limited = project("", &format!("constraints = ['size <= 0.4']\n{EXACT}\n{metric}"));
    let answer = limited.run("--json").succeeds().json();
    assert!((0.6..0.7).contains(&x_of(&answer)) && answer["feasible"] == true, "{answer}");
    assert_close(&answer["objective"], mean_cost(x_of(&answer), 0..12));

    let both = r"objectives = { cost.regex = 'cost=(\S+)', size.regex = 'size=(\S+)' }";
    let answer = project("", &format!("{EXACT}\n{both}")).run("--json").succeeds().json();
    let front = answer["front"].as_array().unwrap();
    assert!(front.len() >= 3 && front.iter().all(|point| x_of(point) > 0.25), "{answer}");
    for point in front {
        let error = number(&point["objectives"]["cost"]) - mean_cost(x_of(point), 0..12);
        assert!(error.abs() <= 3.0 * number(&point["standard_errors"]["cost"]) + 1e-9, "{point}");
    }
}

#[test]
fn a_target_is_reached_by_the_aggregate_and_not_by_an_easy_instance() {
    let answer = project("", EXACT).run("--json --target 300").succeeds().json();
    assert_eq!(answer["stop"], "target");
    assert!(mean_cost(x_of(&answer), 0..12) <= 300.0, "{answer}");
}

const TESTED: &str = "instances = { count = 12, test.names = ['12', '13', '14', '15'] }
    objective.noisy = false";

#[test]
fn the_answer_and_the_baseline_are_tested_outside_the_budget() {
    let project = project("", TESTED);
    let answer = project.run("--json").succeeds().json();
    let (x, test) = (x_of(&answer), &answer["test"]);
    assert_eq!((project.log().len(), &answer["evaluations"]), (128, &json!(120)));
    assert_close(&test["objective"], mean_cost(x, 12..16));
    assert_close(&test["baseline"], mean_cost(0.9, 12..16));
    assert_close(&test["gain"], mean_cost(0.9, 12..16) - mean_cost(x, 12..16));
    assert!(number(&test["gain_error"]) > 0.0 && number(&test["standard_error"]) > 0.0);

    // They steer nothing, and follow the answer.
    let untested = self::project("", EXACT).run("--json").succeeds().json();
    assert_eq!(untested["parameters"], answer["parameters"]);
    project.edit("problem.toml", "min = 0,", "min = 0.6,");
    let moved = project.resume("--json --max-evaluations 160").succeeds().json();
    assert_close(&moved["test"]["objective"], mean_cost(x_of(&moved), 12..16));
    assert_eq!(column(&project.log(), "phase").iter().filter(|it| **it == "test").count(), 12);
}

#[test]
fn test_instances_run_after_max_time() {
    let project = project("system(\"sleep 0.05\")", TESTED);
    let answer = project.run("--json --max-time 0.5 --max-evaluations 9999").succeeds().json();
    assert_eq!(answer["stop"], "max_time");
    assert_close(&answer["test"]["objective"], mean_cost(x_of(&answer), 12..16));
}

#[test]
fn ask_hands_out_instances_and_then_the_test_instances() {
    let project = Project::new(format!(
        "parameters.x = {{ min = 0, max = 1 }}\nrun = {{ n_par = 8, max_evaluations = 24 }}\n{TESTED}"
    ));
    let mut states = Vec::new();
    loop {
        let asked = project.prosrs("ask").finish().succeeds().stdout;
        let reply = |line: &str| {
            let trial: Value = line.parse().unwrap();
            let instance = trial["instance"].as_str().unwrap().parse().unwrap();
            json!({"id": trial["id"], "objective": cost(x_of(&trial), instance)}).to_string() + "\n"
        };
        if asked.is_empty() {
            break;
        }
        project
            .prosrs("tell")
            .stdin(String::from_iter(asked.lines().map(reply)))
            .finish()
            .succeeds();
        states.push(project.prosrs("status --json").finish().json()["state"].clone());
    }
    assert_eq!(states, ["waiting", "waiting", "waiting", "finished"]);
    assert_eq!(column(&project.log()[24..], "instance"), ["12", "13", "14", "15"]);
}

#[test]
fn instances_can_be_added_on_resume_but_not_removed() {
    let project = project("sub(/.*_/, \"\", i); cost = i * (1 + x)", "instances.files = 'in/*'");
    ["in/b_2", "in/c_4", "in/.hidden_9"].iter().for_each(|file| project.write(file, ""));
    project.run("--max-evaluations 30").succeeds();
    project.write("in/a_9", "");
    let outcome = project.resume("--json --max-evaluations 60").succeeds();
    let answer = outcome.says("1 instance added").json();
    assert_close(&answer["objective"], 5.0 * (1.0 + x_of(&answer)));
    let log = project.log();
    let seeds =
        HashMap::<_, _>::from_iter(log.iter().rev().map(|it| (&it["instance"], &it["seed"])));
    assert_eq!(HashSet::<_>::from_iter(seeds.into_values()).len(), 3);

    std::fs::remove_dir_all(project.path("in")).unwrap();
    assert_eq!(project.prosrs("best --json").finish().succeeds().json()["id"], answer["id"]);
    project.write("in/a_9", "");
    project.resume("--max-evaluations 90").exits(2).says("`in/b_2` is gone");
}

#[test]
fn a_run_goes_on_alike_after_a_kill_or_the_loss_of_a_file() {
    let whole = project("", TESTED);
    whole.run("").succeeds();
    for lost in [None, Some("checkpoint.json"), Some("instances.json")] {
        let project = project("", TESTED);
        let running = project.start("");
        project.wait_for_lines(LOG, 50);
        running.kill();
        lost.inspect(|file| std::fs::remove_file(project.path(RUN).join(file)).unwrap());
        project.resume("").succeeds();
        assert_eq!(without_times(project.log()), without_times(whole.log()), "{lost:?}");
    }
}

#[test]
fn names_are_text_in_the_log_and_survive_a_spreadsheet() {
    let names = r#"instances.names = ['=1+1', 'a, "b"', '007']"#;
    let project = project("cost = length(i) + x", &format!("{names}\nobjective.noisy = false"));
    let answer = project.run("--json --max-evaluations 20").succeeds().json();
    assert!(project.read(LOG).contains(",'=1+1,"));
    project.write(LOG, project.read(LOG).replace(",007,", ",7,"));
    assert_eq!(project.prosrs("best --json").finish().json()["objective"], answer["objective"]);
    project.write(LOG, project.read(LOG).replace(",'=1+1,", ",other,"));
    project.prosrs("best").finish().exits(2).says("is no instance of the run");
}

#[test]
fn bad_instances_are_refused_before_anything_runs() {
    for (keys, fault) in [
        ("instances.files = 'none/*.cnf'", "matches no file"),
        ("instances.files = '[a'", "is no valid glob"),
        ("instances.names = ['a', 'b', 'a']", "`a` is given twice"),
        ("instances.names = [\"a\\nb\"]", "cannot name an instance"),
        ("instances.list = 'empty.txt'", "gives no instance"),
        ("instances.list = 'missing.txt'", "cannot be read"),
        ("instances.count = 0", "gives no instance"),
        ("instances.count = 99999999999", "the limit of 100000"),
        ("instances = { count = 2, names = ['a'] }", "are both given"),
        ("instances.aggregate = 'mean'", "names no instances"),
        ("instances = { count = 3, test.names = ['2'] }", "is also a training instance"),
        ("instances = { files = '*.awk', test.files = 'sub/../*.awk' }", "is also a training"),
        ("instances = { count = 2, failure_value = inf }", "must be a finite number"),
        ("instances.count = 2\nparameters.instance.choices = [1, 2]", "cannot name a parameter"),
        ("instances.count = 2\nearly_stopping.steps = 5", "do not compare"),
    ] {
        let project = project("", keys);
        project.write("empty.txt", "# none\n\n");
        project.write("sub/file", "");
        project.run("").exits(2).says(fault).says("problem.toml:");
        assert!(!project.path("runs").exists(), "{keys}");
    }
}

#[test]
fn points_that_began_on_a_broken_instance_move_to_another() {
    for n_par in [1, 4] {
        for broken in 0..3 {
            let project = project(&format!("if (i == {broken}) exit 1"), EXACT);
            project.edit("problem.toml", "count = 12", "count = 3");
            project.edit("problem.toml", "min = 0, max = 1", "values = [0.1, 0.3, 0.6, 0.9]");
            let answer = project.run(&format!("--json --n-par {n_par}")).succeeds().json();
            assert!(x_of(&answer) == 0.3 && answer["baseline"]["gain"].is_number(), "{answer}");
        }
    }
}

#[test]
fn noise_on_the_easy_instances_alone_is_found() {
    let project = project("if (i % 4 < 3) cost += seed * x % 1", "instances.count = 12");
    assert_eq!(project.run("--json").succeeds().json()["noisy"], true);
}

#[test]
fn a_baseline_that_always_fails_counts_as_failure_value_and_is_tested() {
    let priced = TESTED.replace("count = 12", "count = 12, failure_value = 5000");
    let answer = project("if (x == 0.9 && i < 12) exit 1", &priced).run("--json").succeeds().json();
    assert!(number(&answer["baseline"]["gain"]) > 3000.0, "{answer}");
    assert_close(&answer["test"]["baseline"], mean_cost(0.9, 12..16));
}

#[test]
fn an_answer_that_fails_on_test_instances_has_no_gain_there() {
    let project = project("if (x < 0.9 && i > 13) exit 1", TESTED);
    let test = &project.run("--json").succeeds().json()["test"];
    assert!(test["gain"].is_null() && test["failed"] == 2, "{test}");
    project.prosrs("best").finish().prints("it fails where the baseline works");
}

#[test]
fn each_of_several_objectives_is_tested() {
    let both = r"objectives = { cost.regex = 'cost=(\S+)', size.regex = 'size=(\S+)' }";
    let answer = project("", &format!("{TESTED}\n{both}")).run("--json").succeeds().json();
    let size = &answer["test"]["objectives"]["size"];
    assert_close(&size["objective"], 1.0 - x_of(&answer));
    assert!((number(&size["gain"]) - (x_of(&answer) - 0.9)).abs() < 1e-9, "{answer}");
}

#[test]
fn a_target_that_seems_reached_is_settled_on_more_instances() {
    let project =
        project("cost = (i + 1) * (1 + x)", "instances.count = 60\nobjective.noisy = false");
    let answer = project.run("--json --target 36 --max-evaluations 200").succeeds().json();
    assert!(answer["stop"] == "target" && 30.5 * (1.0 + x_of(&answer)) <= 36.0, "{answer}");
}
