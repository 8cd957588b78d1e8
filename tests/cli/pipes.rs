//! A stage of a pipe that fails, while a later one prints a number.

use crate::support::*;

/// The first stage fails where `n` is above 4, and `wc` then prints 0.
fn project(command: &str, setting: &str) -> Project {
    let project = Project::new(format!(
        "parameters.n = {{ type = 'int', min = 1, max = 6 }}
         objective.noisy = false
         run = {{ n_par = 6, max_evaluations = 6 }}
         [evaluator]\n{}\n{setting}",
        shell(command)
    ));
    project.write(
        "pack",
        r#"[ $1 -le 4 ] || { echo "pack: level $1 is too high" >&2; exit 3; }; seq $1"#,
    );
    project
}

#[test]
fn the_complaint_of_the_answers_evaluation_is_shown_with_the_setting() {
    let project = project("sh pack {n} | wc -l", "");
    project.run("").succeeds().prints("is too high").prints("4 of 4").prints("pipefail = true");
    assert_eq!(project.resume("--json").succeeds().says("is too high").json()["objective"], 0.0);
}

#[test]
fn stderr_that_every_evaluation_writes_is_no_complaint() {
    let logs = "echo 'error rate 0.{n}' >&2; echo using $(echo {n} | tr 1-6 a-f) >&2; echo {n}";
    assert!(!project(logs, "").run("").succeeds().stdout.contains("Warning"));
}

#[test]
fn pipefail_makes_a_failed_stage_a_failure() {
    for command in [
        "sh pack {n} | wc -l",
        "size=$(sh pack {n} | wc -l)\necho $size",
        "sh pack {n} | wc -l # note",
    ] {
        let project = project(command, "pipefail = true");
        let answer = project.run("--json").succeeds().says("is too high").json();
        assert_eq!((&answer["objective"], &answer["failed"]), (&1.0.into(), &2.into()));
        let shown = project.resume("").stdout;
        let best = shown.split("To run the best point:").nth(1).unwrap().split("\n\n").next();
        assert_eq!(project.sh(best.unwrap()).finish().succeeds().stdout.trim(), "1");
    }
}

#[test]
fn a_pipe_may_end_in_head() {
    for setting in ["", "pipefail = true"] {
        assert_eq!(project("yes {n} | head -n 1", setting).run("--json").json()["failed"], 0);
    }
}

#[test]
fn a_stage_that_head_cuts_short_hides_no_other_failure() {
    for command in [
        "sh sim {n} 3 | sort -n | head -n 1",
        "(sh sim {n} 3 | sort -n) | head -n 1",
        "sh sim {n} 141 | tail -n 1",
        "sh sim {n} 141",
        "yes | head -n 1 | sh sim {n} 141",
    ] {
        let project = project(command, "pipefail = true");
        project.write("sim", "seq 50000; [ $1 -le 4 ] || exit $2");
        assert_eq!(project.run("--json").succeeds().json()["failed"], 2, "{command}");
    }
}

#[test]
fn pipefail_is_refused_where_it_would_do_nothing() {
    let project = Project::new(problem("command = ['sh', 'a']\npipefail = true", "max_time = 1"));
    project.run("").exits(2).says("problem.toml:5").says("set -eo pipefail");
}
