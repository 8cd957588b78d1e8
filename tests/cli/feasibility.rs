//! Feasible points that are hard to hit.

use crate::support::*;

const STRATEGIES: [&str; 2] = ["--strategy paper", "--strategy adaptive"];

fn project(constraints: &str, parameters: &str, formula: &str) -> Project {
    Project::new(format!(
        "constraints = [{constraints}]
        objective.noisy = false
        run = {{ n_par = 4, seed = 1 }}
        evaluator.command = '''awk 'BEGIN {{ print ({formula}) }}' '''
        [parameters]
        {parameters}"
    ))
}

#[test]
fn divisors_are_all_found_before_the_space_is_called_exhausted() {
    for strategy in STRATEGIES {
        let project = project(
            "'2^20 % a == 0', '(2^20 / a) % b == 0', 'a * b <= 256'",
            "a = { type = 'int', min = 1, max = 1048576 }\nb = { type = 'int', min = 1, max = 1048576 }",
            "({a} - 4)^2 + ({b} - 16)^2",
        );
        let answer =
            project.run(&format!("--max-evaluations 99 --json {strategy}")).succeeds().json();
        assert_eq!((&answer["stop"], &answer["objective"]), (&"exhausted".into(), &0.0.into()));
        assert_eq!(answer["evaluations"], 9 * 10 / 2);
    }
}

const PINS: &str =
    r#""model == 'svm' or (C == 0.3 and shift == 0)", "model == 'tree' or depth == 1""#;
const MODELS: &str = "model = { choices = ['bayes', 'svm', 'tree', 'never'] }
    C = { min = 1e-3, max = 1e3, log = true }
    shift = { min = -1, max = 2 }
    depth = { type = 'int', min = 1, max = 6 }";
const LOSS: &str = r#""{model}" == "tree" ? 5 * ({depth} - 4)^2 : 1 + ({shift})^2"#;

#[test]
fn a_branch_whose_reals_are_pinned_is_searched_and_nothing_runs_twice() {
    for strategy in STRATEGIES {
        let project = project(&format!("{PINS}, \"model != 'never'\""), MODELS, LOSS);
        let answer =
            project.run(&format!("--max-evaluations 40 --json {strategy}")).succeeds().json();
        assert_eq!((&answer["objective"], &answer["evaluations"]), (&0.0.into(), &40.into()));
        let pinned: Vec<Row> =
            project.log().into_iter().filter(|row| row["param_model"] != *"svm").collect();
        assert_eq!(pinned.len(), 1 + 6);
        assert!(pinned.iter().all(|row| row["param_C"] == *"0.3" && row["param_shift"] == *"0"));
    }
}

#[test]
fn a_choice_that_was_not_reached_is_named() {
    let project = project(&format!("{PINS}, \"model != 'never'\""), MODELS, LOSS);
    let outcome = project.run("--max-evaluations 1 --n-par 1").succeeds();
    let tried = project.log()[0]["param_model"].to_owned();
    for model in ["bayes", "svm", "tree", "never"] {
        let is_named = outcome.stdout.contains(&format!("`model = {model}` (a larger budget"));
        assert_eq!(is_named, model != tried && model != "never", "{outcome}");
    }
}

#[test]
fn a_thin_continuous_set_runs_to_its_budget() {
    let ranges = "x = { min = 0, max = 1 }\ny = { min = 0, max = 1 }\nz = { min = 0, max = 1 }";
    for rule in ["x + y + z == 1", "abs(x - y) < 1e-9", "(x - 0.3)^2 + (y - 0.6)^2 < 1e-14"] {
        for strategy in STRATEGIES {
            let project = project(&format!("'{rule}'"), ranges, "({x} - 0.3)^2 + ({z} - 0.2)^2");
            let answer =
                project.run(&format!("--max-evaluations 40 --json {strategy}")).succeeds().json();
            assert_eq!(answer["stop"], "max_evaluations", "{rule}");
            assert!(answer["objective"].as_f64().unwrap() < 0.01, "{rule} {strategy}: {answer}");
        }
    }
}

#[test]
fn a_search_that_runs_dry_without_proof_does_not_claim_it() {
    // No bound on `n - n` is tight enough to rule out a stretch of `n`.
    let project =
        project("'n - n + 1 / n > 0.4'", "n = { type = 'int', min = 1, max = 1e12 }", "{n}");
    let answer = project.run("--max-evaluations 9 --json").succeeds().json();
    assert_eq!((&answer["stop"], &answer["evaluations"]), (&"stalled".into(), &2.into()));
}

#[test]
fn a_grid_wider_than_any_float_is_searched() {
    let project = Project::new(
        "parameters.x = { min = -1e308, max = 1e308, step = 1e307 }\nevaluator.command = 'echo {x}'",
    );
    project.run("--max-evaluations 6 --n-par 3").succeeds();
    let answer = project.resume("--max-evaluations 40 --json").succeeds().json();
    assert_eq!((&answer["stop"], &answer["objective"]), (&"exhausted".into(), &(-1e308).into()));
    assert_eq!(distinct(column(&project.log(), "param_x")), 21);
}
