//! Taking a run up again: with new budgets, an edited problem, or in another place.

use crate::support::*;

fn finished_run() -> Project {
    let project = Project::new(problem(
        "command = ['sh', 'score.sh', '{x}']",
        "n_par = 2\nmax_evaluations = 4\nseed = 1",
    ));
    project.write("score.sh", "echo $1");
    project.run("").succeeds();
    project
}

#[test]
fn a_finished_run_prints_its_answer_again() {
    let project =
        Project::new(problem(&shell("echo 1.{seed}"), "n_par = 4\nmax_evaluations = 40\nseed = 1"));
    let first = project.run("--json").succeeds().json();
    let log = project.read(LOG);
    for run in ["runs/problem", "runs/problem/checkpoint.json", "--config problem.toml"] {
        let again = project.prosrs(&format!("resume --json {run}")).finish().succeeds().json();
        for key in ["parameters", "objective", "standard_error", "evaluations", "stop"] {
            assert!(!first[key].is_null(), "{key}");
            assert_eq!(again[key], first[key], "{key}");
        }
    }
    assert_eq!(project.read(LOG), log);
}

#[test]
fn a_larger_budget_continues_the_same_search() {
    let project =
        Project::new(problem(&shell("echo {x}"), "n_par = 4\nseed = 1\nstrategy = 'paper'"));
    project.run("--max-evaluations 16").succeeds();
    project.resume("--max-evaluations 40").succeeds();
    project.run("--max-evaluations 40 --out whole").succeeds();
    assert_eq!(without_times(project.log()), without_times(project.log_of("whole")));
}

#[test]
fn the_newer_of_a_flag_and_an_edit_wins() {
    let project = finished_run();
    let evaluations =
        |flags| project.resume(&format!("--json {flags}")).succeeds().json()["evaluations"].clone();
    assert_eq!(evaluations("--max-evaluations 6"), 6);
    assert_eq!(evaluations(""), 6);
    project.edit("problem.toml", "max_evaluations = 4", "max_evaluations = 8");
    assert_eq!(evaluations(""), 8);
    assert_eq!(evaluations("--max-evaluations 2"), 8);
}

#[test]
fn concurrency_may_change() {
    let project = finished_run();
    project.resume("--n-par 5 --max-concurrent 1 --max-evaluations 14").succeeds();
    assert_eq!(
        column(&project.log(), "iteration")[3..],
        ["2", "3", "3", "3", "3", "3", "4", "4", "4", "4", "4"]
    );
}

#[test]
fn edits_to_the_evaluator_and_budget_apply_with_a_notice() {
    let project = finished_run();
    let original = project.read("problem.toml");
    project.edit("problem.toml", "'{x}'", "'42'");
    project.edit("problem.toml", "= 4", "= 6");
    project.edit("problem.toml", "seed = 1", "seed = 2\n[objective.metrics.size]\nregex = '(42)'");
    project
        .resume("")
        .succeeds()
        .says("evaluator.command was")
        .says("run.max_evaluations was 4; now it is 6")
        .says("`seed` is settled");
    assert_eq!(column(&project.log(), "objective")[4..], ["42", "42"]);
    assert_eq!(column(&project.log(), "metric_size"), ["", "", "", "", "42", "42"]);
    assert_eq!(project.read("runs/problem/problem.toml"), original);
    project.resume("").succeeds().never_says("has changed").never_says("only a record");
    project.edit("runs/problem/problem.toml", "= 4", "= 9");
    project.resume("").succeeds().says("only a record");
}

#[test]
fn a_change_of_goal_is_refused() {
    let project = finished_run();
    let (goal, difference) = ("[objective]\ngoal = 'maximize'\n[run]", "now it is maximize");
    project.edit("problem.toml", "[run]", goal);
    project.resume("--max-evaluations 6").exits(2).says(difference).says("warm_start");
    project.run("--resume").exits(2).says(difference);
    project.edit("problem.toml", goal, "[run]");
    project.resume("").succeeds();
    assert_eq!(project.log().len(), 4);
}

#[test]
fn the_goal_may_change_until_something_has_succeeded() {
    let project =
        Project::new(problem(&shell("echo accuracy={x}"), "n_par = 4\nmax_evaluations = 12"));
    project.run("").exits(1).says(r#"goal = "maximize""#);
    let keys = "[objective]\ngoal = 'maximize'\nregex = 'accuracy=(\\S+)'\n[run]";
    project.edit("problem.toml", "[run]", keys);
    let answer = project.resume("--json").succeeds().json();
    let highest = project.log()[4..].iter().map(|row| row.number("objective")).reduce(f64::max);
    assert_eq!(answer["best_observation"]["objective"], highest.unwrap());
}

#[test]
fn an_edit_that_rescales_results_that_were_told_is_warned_of() {
    let project = Project::new("parameters.x = { min = 0, max = 1 }\n[objective]");
    project.prosrs("ask").finish().succeeds();
    project.prosrs("tell --id 1 --objective 5").finish().succeeds();
    project.edit("problem.toml", "[objective]", "[objective]\nregex = '(.*)'");
    project.prosrs("ask").finish().succeeds().never_says("may be wrong");
    project.edit("problem.toml", "[objective]", "[objective]\nunits = 'size'");
    project.prosrs("ask").finish().succeeds().says("1 result cannot be read again");
}

#[test]
fn reordering_the_parameters_changes_nothing() {
    let (a, b) = ("a = { min = 0, max = 1 }\n", "b = { min = 5, max = 6 }\n");
    let project = Project::new(format!("evaluator.command = 'echo {{b}}'\n[parameters]\n{a}{b}"));
    project.run("--n-par 2 --max-evaluations 4").succeeds();
    project.edit("problem.toml", &format!("{a}{b}"), &format!("{b}{a}"));
    for budget in [6, 8] {
        project.resume(&format!("--max-evaluations {budget}")).succeeds().never_says("warning");
    }
    assert_eq!(column(&project.log(), "objective"), column(&project.log(), "param_b"));
}

#[test]
fn a_moved_project_or_run_folder_resumes() {
    let project = finished_run();
    project.sh("mkdir moved && mv problem.toml score.sh runs moved").finish().succeeds();
    project.prosrs("resume moved/runs/problem --max-evaluations 6").finish().succeeds();
    project.sh("mv moved/runs/problem alone").finish().succeeds();
    project.prosrs("resume alone --max-evaluations 8").finish().succeeds().never_says("warning");
    assert_eq!(column(&project.log_of("alone"), "status"), ["ok"; 8]);
}

#[test]
fn a_deleted_problem_file_is_done_without() {
    let project = finished_run();
    std::fs::remove_file(project.path("problem.toml")).unwrap();
    project.resume("--max-evaluations 6").succeeds().says("the run's copy");
    assert_eq!(column(&project.log(), "status"), ["ok"; 6]);
}
