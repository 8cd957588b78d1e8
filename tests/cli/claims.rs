//! What is said of the answer, where the easy thing to say would be false.

use serde_json::Value;

use crate::support::*;

/// A run without an evaluator, whose results are these rows of `x,objective`.
fn imported(parameter: &str, rows: impl IntoIterator<Item = (f64, f64)>) -> Project {
    let project = Project::new(format!("parameters.x = {parameter}\nobjective.noisy = true"));
    let rows =
        String::from_iter(rows.into_iter().map(|(x, objective)| format!("{x},{objective}\n")));
    project.write("old.csv", format!("x,objective\n{rows}"));
    project.prosrs("ask -n 1 --warm-start old.csv").finish().succeeds();
    project
}

fn best(project: &Project) -> Value {
    project.prosrs("best --json").finish().succeeds().json()
}

/// Each of `kinds` is evaluated once.
fn choices(kinds: &[&str], script: &str) -> Project {
    let project = Project::new(format!(
        "parameters.kind.choices = {kinds:?}\n[evaluator]\n{}",
        shell(script)
    ));
    project.run(&format!("--n-par 1 --seed 1 --max-evaluations {}", kinds.len())).succeeds();
    project
}

#[test]
fn a_point_whose_repeats_fail_gives_way_to_a_steady_one() {
    let script = "[ {kind} = steady ] && echo 5.{seed} || { [ {id} -le 2 ] && echo 1; }";
    let project = choices(&["lucky", "steady"], script);
    let outcome = project.prosrs("confirm --repeats 3").finish().succeeds();
    outcome
        .prints("1 (3 more failed)")
        .prints("better objective, but most of its evaluations failed");
    assert_eq!(best(&project)["parameters"]["kind"], "steady");
}

#[test]
fn repeats_that_failed_are_counted_wherever_the_answer_is_shown() {
    let project = choices(&["a", "b"], "[ {id} -le 2 ] && echo {id}");
    let outcome = project.prosrs("confirm --repeats 2 --json").finish().succeeds();
    assert_eq!(outcome.says("failed in 2 of its 3 evaluations").json()["failed_repeats"], 2);
    for command in ["best", "status", "report -o -"] {
        let shown = project.prosrs(command).finish().succeeds();
        assert!(!shown.stdout.contains("gives one"), "{shown}");
        shown.prints("3 times, of which 2 failed").prints("no steadier one is known");
    }
}

#[test]
fn a_better_point_that_may_break_a_limit_is_not_said_to_be_behind() {
    let script = r#"echo >> calls{x}; swing=$(($(wc -l < calls{x}) % 2 * 8 - 4))
        [ {x} = 1 ] && echo '{"objective": 5.{id}, "size": 1}' ||
            echo "{\"objective\": 1.{id}, \"size\": $((9 - swing))}""#;
    let project = Project::new(format!(
        "constraints = ['size <= 10']\nparameters.x.values = [1, 2]\nobjective.metrics.size = {{}}
        [evaluator]\n{}",
        shell(script)
    ));
    project.run("--max-evaluations 2 --n-par 1").succeeds();
    project.prosrs("confirm --repeats 4").finish().succeeds();
    for command in ["best --top 2", "report -o -"] {
        let shown = project.prosrs(command).finish().succeeds();
        assert!(
            !shown.stdout.contains("is ahead") && !shown.stdout.contains("told apart"),
            "{shown}"
        );
        shown.prints("has a better objective, but it is not as sure to meet the limits");
    }
}

#[test]
fn confirm_fails_if_its_repeats_leave_no_feasible_point() {
    let project = Project::new(
        r#"constraints = ['size <= 2']
        parameters.x.values = [1, 2]
        objective.metrics.size = {}
        evaluator.command = '''echo '{"objective": {x}, "size": {id}}' '''"#,
    );
    project.run("--max-evaluations 2 --n-par 1").succeeds();
    project.prosrs("confirm").finish().exits(1).says("no point has met the limits");
}

#[test]
fn confirm_makes_what_it_is_asked_for_whatever_is_left_pending() {
    let project = Project::new("parameters.x.values = [1, 2]\nobjective.noisy = true");
    project.prosrs("ask -n 2").finish().succeeds();
    let results = "{\"id\": 1, \"objective\": 1}\n{\"id\": 2, \"objective\": 2}";
    project.prosrs("tell").stdin(results).finish().succeeds();
    let handed_out = |command| project.prosrs(command).finish().succeeds().stdout;
    assert_eq!(handed_out("ask -n 3").lines().count(), 3);
    assert_eq!(handed_out("confirm --top 2 --repeats 1").lines().count(), 2);
    let race = handed_out("confirm --top 2 --repeats 4");
    assert_eq!(race.lines().count(), 8);
    assert_eq!(handed_out("confirm --top 2 --repeats 4"), race);
}

#[test]
fn a_cold_first_run_is_no_part_of_the_gain() {
    let script = "awk 'BEGIN { print 1 + {x} + {seed} % 100 / 1e4 + ({id} == 1) / 2 }'";
    let project =
        Project::new(problem(&shell(script), "n_par = 2\nmax_evaluations = 40\nseed = 1"));
    project.edit("problem.toml", "max = 1", "max = 1, default = 0.5");
    project.run("").succeeds().prints("the first result stands apart");
    let baseline = &best(&project)["baseline"];
    assert!((number(&baseline["objective"]) - 1.505).abs() < 0.006, "{baseline}");
    assert!((number(&baseline["gain"]) - 0.5).abs() < 0.02, "{baseline}");
    assert!(number(&baseline["gain_error"]) < 0.02, "{baseline}");
}

#[test]
fn repeats_vouch_only_for_the_choices_that_they_were_made_with() {
    let project = Project::new(
        "parameters = { x = { min = 0, max = 1, default = 0.5 }, kind = { choices = ['a', 'b'], default = 'a' } }
        run = { n_par = 8, seed = 1, max_evaluations = 40 }
        evaluator.command = '[ {kind} = new ] && echo -1.{seed} || echo {x}'",
    );
    assert_eq!(project.run("--json").succeeds().json()["noisy"], false);
    project.edit("problem.toml", "'b']", "'b', 'new']");
    let summary = project.resume("--max-evaluations 44").succeeds().prints("kind  new");
    assert!(!summary.prints("Apparent gain").stdout.contains("exact"));
    assert_eq!(best(&project)["noisy"], Value::Null);
    assert_eq!(project.resume("--max-evaluations 60 --json").succeeds().json()["noisy"], true);
}

#[test]
fn a_point_borrows_no_noise_from_one_of_another_kind() {
    let calm = (0..=10).map(|step| (f64::from(step) / 20.0, 1.0 + f64::from(step) / 500.0));
    let wild = [(0.9, 1.1), (0.9, 2.9)];
    let answer = best(&imported("{ min = 0, max = 1 }", calm.chain([(0.0, 1.001)]).chain(wild)));
    assert!(answer["repeats"] == 2 && number(&answer["standard_error"]) < 0.01, "{answer}");

    let calm = (0..10).map(|step| (2.0, 9.0 + f64::from(step) / 1e3));
    let wild = [(1.0, 1.0), (1.0, 2.0), (1.0, 3.0)];
    let answer = best(&imported("{ values = [1, 2] }", calm.chain(wild)));
    assert!(answer["repeats"] == 3 && number(&answer["standard_error"]) > 0.7, "{answer}");
}

#[test]
fn a_bar_allows_for_a_rare_slow_run_that_the_repeats_have_missed() {
    let error_beside = |other: f64| {
        let steady = [1.0, 1.001, 0.999, 1.001, 0.999].map(|time| (1.0, time));
        let rows = steady.into_iter().chain([(2.0, other), (3.0, other)]);
        number(&best(&imported("{ values = [1, 2, 3] }", rows))["standard_error"])
    };
    let [close, far] = [1.01, 100.0].map(error_beside);
    assert!(close < 0.001 && (0.002..0.003).contains(&far), "{close}, {far}");
}

#[test]
fn results_that_are_all_the_same_bring_a_warning() {
    let project = Project::new(problem("command = 'echo 7'", "max_evaluations = 8"));
    let answer = project.run("--json").succeeds().says("gave the same result, 7").json();
    assert_eq!(answer["warnings"].as_array().map(Vec::len), Some(1));
    for command in ["best", "status", "report -o -"] {
        project.prosrs(command).finish().succeeds().prints("points gave the same result, 7");
    }

    let project = Project::new(
        r#"parameters.x = { min = 0, max = 1 }
        objectives = { error = {}, size = {} }
        evaluator.command = '''echo '{"error": {x}, "size": 3}' '''"#,
    );
    let warnings = &project.run("--max-evaluations 4 --json").succeeds().json()["warnings"];
    assert!(warnings[1].is_null() && warnings[0].as_str().unwrap().contains("same `size`, 3"));
}

/// Three choices, of which `a` is the default, after a search and a confirmation.
fn confirmed_with_default(script: &str) -> Outcome {
    let parameter = "parameters.kind = { choices = ['a', 'b', 'c'], default = 'a' }";
    let project = Project::new(format!("{parameter}\n[evaluator]\n{}", shell(script)));
    project.run("--n-par 1 --seed 1 --max-evaluations 20").succeeds();
    project.prosrs("confirm").finish().succeeds()
}

#[test]
fn defaults_that_mostly_crash_are_not_called_unbeaten() {
    let script = "[ {kind} != a ] && echo 0.5{id} || { [ {id} = 1 ] && echo 0.11; }";
    let outcome = confirmed_with_default(script).prints("The baseline fails more often than not");
    assert!(!outcome.stdout.contains("nothing has beaten"), "{outcome}");
}

#[test]
fn a_cold_first_result_is_not_counted_among_equal_ones() {
    let script = "[ {id} = 1 ] && echo 100 || { [ {kind} = a ] && echo 1 || echo 2; }";
    confirmed_with_default(script).prints("with the same result but for the first");
}
