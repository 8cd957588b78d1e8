//! Parameters that exist only under a condition.

use serde_json::{Value, json};

use crate::support::*;

/// 1 + (1 + 3) + 2 points. The best is the polynomial kernel of degree 2.
const MODELS: &str = r#"
[parameters]
model = { choices = ["bayes", "svm", "tree"] }
kernel = { choices = ["", "poly"], when = "model == 'svm'" }
degree = { type = "int", min = 2, max = 4, when = "kernel == 'poly'", otherwise = 9 }
depth = { values = [1, 2], when = "model not in ['svm', 'bayes']" }
[objective]
noisy = false
[run]
n_par = 2
seed = 1
"#;

fn models(evaluator: &str) -> Project {
    Project::new(format!("{MODELS}[evaluator]\n{evaluator}"))
}

fn cells(log: &[Row]) -> Vec<String> {
    let names = ["param_model", "param_kernel", "param_degree", "param_depth"];
    let mut cells: Vec<_> = log.iter().map(|row| names.map(|name| &row[name]).join(",")).collect();
    cells.sort();
    cells
}

const ALL_POINTS: [&str; 7] =
    ["bayes,,,", "svm,,,", "svm,poly,2,", "svm,poly,3,", "svm,poly,4,", "tree,,,1", "tree,,,2"];

#[test]
fn each_configuration_runs_once_across_a_resume() {
    for flags in ["--strategy paper", "--schedule async", ""] {
        let project = models(&shell("echo \"$PROSRS_PARAMETERS\" >> seen; echo {degree}"));
        project.run(&format!("--max-evaluations 4 {flags}")).succeeds();
        let answer = project.resume("--max-evaluations 30 --json").succeeds().json();
        assert_eq!(answer["stop"], "exhausted");
        assert_eq!(answer["parameters"], json!({"model": "svm", "kernel": "poly", "degree": 2}));
        assert_eq!(cells(&project.log()), ALL_POINTS);
        assert!(project.lines("seen").contains(&r#"{"model":"bayes","degree":9}"#.to_owned()));
        let leaders = answer["leaders"].as_array().unwrap();
        let has_degree = |leader: &&Value| leader["parameters"].get("degree").is_some();
        assert!(leaders.iter().filter(has_degree).all(|leader| leader["objective"] != 9.0));
    }
}

#[test]
fn a_worker_is_sent_the_active_parameters_and_each_otherwise() {
    let project = models("command = ['python3', '-S', 'worker.py']\nmode = 'persistent'");
    project.write(
        "worker.py",
        "import json, sys
for line in sys.stdin:
    request = json.loads(line)
    at = request['parameters']
    assert ('kernel' in at) == (at['model'] == 'svm') and ('depth' in at) == (at['model'] == 'tree')
    print(json.dumps({'id': request['id'], 'objective': at['degree']}), flush=True)",
    );
    let answer = project.run("--max-evaluations 30 --json").succeeds().json();
    assert_eq!((&answer["objective"], &answer["failed"]), (&2.0.into(), &0.into()));
    assert_eq!(cells(&project.log()), ALL_POINTS);
}

#[test]
fn points_that_are_out_survive_between_ask_and_tell() {
    let project = Project::new(MODELS);
    let asked = project.prosrs("ask --config problem.toml -n 7").finish().succeeds();
    for line in asked.stdout.lines() {
        let trial: Value = serde_json::from_str(line).unwrap();
        let at = &trial["parameters"];
        assert_eq!(at.get("depth").is_some(), at["model"] == "tree");
        let tell = format!("tell {RUN} --id {} --objective {}", trial["id"], at["degree"]);
        project.prosrs(&tell).finish().succeeds().never_says("warning");
    }
    assert_eq!(cells(&project.log()), ALL_POINTS);
}

#[test]
fn the_report_and_the_leaders_leave_inactive_parameters_blank() {
    let project = models("command = 'echo {degree}'");
    project.run("--max-evaluations 30").succeeds();
    let best = project.prosrs(&format!("best {RUN} --top 7")).finish().succeeds();
    let column = best.stdout.lines().find_map(|line| line.find("depth")).unwrap();
    let trees = best.stdout.lines().filter(|line| line.contains(" tree "));
    assert_eq!(distinct(trees.map(|line| &line[column..])), 2, "{best}");
    let page = project.prosrs(&format!("report {RUN} -o -")).finish().succeeds();
    let page = page.prints("<small>inactive</small>").prints("when kernel ==");
    assert!(!page.stdout.contains("NaN%") && !page.stdout.contains("none%"));
}

#[test]
fn an_empty_cell_for_an_active_parameter_is_damage() {
    let project = models("command = 'echo {degree}'");
    project.run("--max-evaluations 30").succeeds();
    project.edit(LOG, "svm,poly,3,", "svm,poly,,");
    project.resume("").exits(2).says("param_degree").says("kernel == 'poly'");
}

#[test]
fn mistakes_show_their_line_and_the_remedy() {
    for (line, fault, remedy) in [
        ("b = { min = 0, max = 1, when = 'b > 0' }", "depends on `b` itself", "`constraints`"),
        (
            "b = { min = 0, max = 1, when = 'c > 0' }\nc = { min = 0, max = 1, when = 'b > 0' }",
            "`b` depends on `c`, which depends on `b`",
            "remove one",
        ),
        (
            "b = { value = 1, when = 'x > 0.7 and x < 0.2' }",
            "can never hold",
            "`x` is real, 0 to 1",
        ),
        (
            "b = { value = 1, when = \"c > 0 and m == 'p'\" }\nc = { value = 1, when = \"m == 'q'\" }",
            "`b`: its `when` can never hold",
            "remove the parameter",
        ),
        (
            "b = { value = 1, when = \"m in ['p', 'Q']\" }",
            "'Q' is not a value",
            "did you mean `q`?",
        ),
        ("b = { value = 1, when = 'm == p' }", "parameter `b`", "in quotes: 'p'"),
        ("b = { value = 1, otherwise = 0 }", "no `when`", "add a condition"),
        ("b = { value = 1, when = 'x > 0', otherwise = nan }", "not a finite", "in quotes"),
        ("b = { min = 0, max = 1, default = 2 }", "the default 2 is not", "raise `max` to 2"),
        ("b = { min = 0, max = 1, step = 0.1, default = 0.32 }", "default", "nearest value is 0.3"),
        ("b = { type = 'int', min = 0, max = 9, default = '3' }", "default", "without quotes"),
        ("b = { choices = ['sgd', 'adam'], default = 'Adam' }", "default", "did you mean `adam`?"),
    ] {
        let project = Project::new(format!(
            "[parameters]\nx = {{ min = 0, max = 1 }}\nm = {{ choices = ['p', 'q'] }}\n{line}"
        ));
        let outcome = project.prosrs("check --config problem.toml").finish().exits(2);
        outcome.says("problem.toml:4:").says(fault).says(remedy);
    }
}

#[test]
fn check_shows_conditions_and_defaults() {
    let project = Project::new(MODELS.replace("max = 4,", "max = 4, default = 3.0,"));
    let outcome = project.prosrs("check --config problem.toml").finish().succeeds();
    outcome.prints("integer, 2 to 4; when kernel == 'poly', otherwise 9; default 3");
}

#[test]
fn a_parameter_that_was_never_active_is_named() {
    for (when, is_named) in [("x == 0.3", true), ("x > 0.3", false)] {
        let project = Project::new(problem(&shell("echo {x}"), "n_par = 4\nmax_evaluations = 4"));
        let y = format!("y = {{ values = [1, 2], when = '{when}' }}\n[evaluator]");
        project.edit("problem.toml", "[evaluator]", &y);
        let run = project.run("--seed 1").succeeds();
        assert_eq!(run.stdout.contains("no evaluation had `y`"), is_named, "{run}");
    }
}
