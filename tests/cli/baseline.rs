//! "Is it better than what I had?", and "is it still getting better?"

use serde_json::{Value, json};

use crate::support::*;

const STRATEGIES: [&str; 2] = ["--strategy paper", "--strategy adaptive"];

/// The noise is uniform, with a deviation of 0.029.
fn noisy(formula: &str, x: &str) -> Project {
    Project::new(format!(
        "parameters.x = {{ min = 0, max = 1, {x} }}
        run = {{ n_par = 4, max_evaluations = 40, seed = 1 }}
        evaluator.command = '''awk 'BEGIN {{ x = {{x}}; print {formula} + {{seed}} % 1000 / 1e4 }}' '''"
    ))
}

#[test]
fn the_defaults_run_first_and_the_gain_has_an_error_bar() {
    for flags in STRATEGIES.into_iter().chain(["--schedule async --max-concurrent 1"]) {
        let project = noisy("4 * (x - 0.3)^2", "default = 0.8");
        let answer = project.run(&format!("--json {flags}")).succeeds().json();
        let (log, own) = (project.log(), &answer["baseline"]);
        assert_eq!((&log[0]["phase"], &log[0]["param_x"], log.len()), ("baseline", "0.8", 40));
        assert_eq!((&own["parameters"], &own["partial"]), (&json!({"x": 0.8}), &json!(false)));

        let results = log.iter().filter(|row| row["param_x"] == *"0.8");
        let results: Vec<f64> = results.map(|row| row.number("objective")).collect();
        assert_eq!((results.len(), &own["repeats"]), (3, &json!(3)), "{flags}");
        assert!((number(&own["objective"]) - results.iter().sum::<f64>() / 3.0).abs() < 1e-9);
        let truth = 1.0 - 4.0 * (number(&answer["parameters"]["x"]) - 0.3).powi(2);
        let error = number(&own["gain_error"]);
        assert!(error > 0.0 && error < 0.1, "{flags}: {own}");
        assert!((number(&own["gain"]) - truth).abs() < 0.1, "{flags}: {own}");
        for command in ["best", "status", "report -o -"] {
            let shown = project.prosrs(&format!("{command} {RUN}")).finish().succeeds();
            shown.prints("Baseline, your defaults: 1.0").prints("Gain over the baseline: ");
        }
    }
}

#[test]
fn no_gain_is_said_plainly() {
    for strategy in STRATEGIES {
        let outcome = noisy("0", "default = 0.8").run(strategy).succeeds();
        assert!(outcome.stdout.contains("No gain") || outcome.stdout.contains("No clear gain"));

        let project = Project::new(problem("command = 'echo 7'", "max_evaluations = 12"));
        project.edit("problem.toml", "max = 1", "max = 1, default = 0.25");
        project.run(strategy).succeeds().prints("No gain: nothing has beaten").prints("x  0.25");
    }
}

#[test]
fn a_partial_baseline_takes_middles_and_first_choices_that_are_feasible() {
    let project = Project::new(
        r#"constraints = ['n != 5']
        objective.goal = 'maximize'
        [parameters]
        x = { min = 0, max = 4 }
        model = { choices = ['a', 'b', 'c'] }
        depth = { values = [1, 2], when = "model == 'b'", default = 2 }
        n = { type = 'int', min = 1, max = 9, default = 3 }"#,
    );
    let first = project.prosrs("ask -c problem.toml -n 1").finish().succeeds().json();
    assert_eq!(first["parameters"], json!({"x": 2.0, "model": "a", "n": 3}));
    project.prosrs("ask -c problem.toml -n 1").finish().succeeds();
    let results = "{\"id\": 2, \"objective\": 5}\n{\"id\": 1, \"objective\": 4}";
    project.prosrs(&format!("tell {RUN}")).stdin(results).finish().succeeds();
    let best = project.prosrs(&format!("best {RUN}")).finish().succeeds();
    best.prints("partial as 2 parameters").prints("Apparent gain over the baseline: 1 (25%)");

    project.edit("problem.toml", "n != 5", "x > 2.2");
    let moved = project.prosrs("ask -c problem.toml -n 1 --out moved").finish().succeeds().json();
    assert!((2.2..3.0).contains(&number(&moved["parameters"]["x"])), "{moved}");
    assert_eq!(moved["parameters"]["n"], 3);
}

#[test]
fn defaults_that_fail_or_break_a_constraint_are_said_to() {
    let project = Project::new(problem(&shell("[ {x} != 0.5 ] && echo {x}"), "n_par = 4"));
    project.edit("problem.toml", "max = 1", "max = 1, default = 0.5");
    project.run("--max-evaluations 8").succeeds().prints("it failed, in evaluation 1");
    assert_eq!(project.resume("--json").json()["baseline"]["objective"], Value::Null);

    project.edit("problem.toml", "[parameters]", "constraints = ['x < 0.4']\n[parameters]");
    project.run("--max-evaluations 4 --out other").succeeds().prints("defaults break a constraint");
}

#[test]
fn only_the_start_of_a_run_makes_a_baseline() {
    let project = noisy("x", "log = false");
    project.run("--max-evaluations 8").succeeds();
    project.edit("problem.toml", "log = false", "default = 0.8");
    assert_eq!(
        project.resume("--max-evaluations 16 --json").succeeds().json().get("baseline"),
        None
    );

    let project = noisy("x", "default = 0.8");
    project.run("--max-evaluations 8").succeeds();
    project.edit("problem.toml", "0.8", "0.6");
    std::fs::remove_file(project.path("runs/problem/checkpoint.json")).unwrap();
    let before = project.resume("--max-evaluations 16 --json").succeeds().json();
    assert_eq!(before["baseline"]["parameters"]["x"], 0.8);
    let after = project.prosrs(&format!("confirm {RUN} --repeats 2 --json")).finish().json();
    assert_eq!(number(&after["baseline"]["repeats"]), number(&before["baseline"]["repeats"]) + 2.0);

    project.edit("problem.toml", "max = 1", "max = 0.7");
    assert_eq!(project.resume("--json").succeeds().json().get("baseline"), None);
}

#[test]
fn a_small_noisy_space_still_gets_its_error_bar() {
    for strategy in STRATEGIES {
        let answer =
            noisy("x", "step = 0.5, default = 1").run(&format!("--json {strategy}")).json();
        assert_eq!(
            (&answer["stop"], &answer["parameters"]["x"]),
            (&json!("exhausted"), &json!(0.0))
        );
        assert!(number(&answer["baseline"]["gain_error"]) > 0.0);
    }
}

#[test]
fn max_without_gain_counts_from_the_last_gain() {
    for flags in STRATEGIES {
        let command = shell("case {id} in 3) echo 2;; 9) echo 1;; *) echo 5;; esac");
        let project = Project::new(problem(&command, "n_par = 1\nmax_without_gain = 7"));
        project.edit("problem.toml", "[run]", "[objective]\nnoisy = false\n[run]");
        let answer = project.run(&format!("--json {flags}")).succeeds().json();
        assert_eq!(
            (&answer["stop"], &answer["evaluations"]),
            (&json!("max_without_gain"), &json!(16))
        );
        assert_eq!(project.resume("--max-without-gain 10 --json").json()["evaluations"], 19);
    }
}

#[test]
fn noise_is_no_gain_and_the_answer_still_has_an_error_bar() {
    let project = noisy("0", "log = false");
    project.edit("problem.toml", "run = ", "objective.noisy = true\nrun = ");
    let answer =
        project.run("--max-evaluations 999 --max-without-gain 40 --json").succeeds().json();
    assert_eq!(answer["stop"], "max_without_gain");
    assert!(number(&answer["evaluations"]) < 120.0 && number(&answer["standard_error"]) > 0.0);
}
