//! `prosrs check`.

use crate::support::*;

fn check(project: &Project, flags: &str) -> Outcome {
    project.prosrs(&format!("check --config problem.toml {flags}")).finish()
}

fn files(project: &Project) -> usize {
    project.path("").read_dir().unwrap().count()
}

#[test]
fn it_shows_the_command_and_the_text_that_was_read() {
    let run = "max_evaluations = 9\n[objective]\nregex = 'loss=(\\S+)'\nmetrics.size = {}";
    let project = Project::new(problem("command = ['echo', 'the loss={x}']", run));
    let outcome = check(&project, "").succeeds().prints("echo 'the loss=0.5'");
    outcome.prints("read from: the loss=0.5").says("metric `size` was not found");
    assert_eq!(files(&project), 1);
}

#[test]
fn a_dry_run_evaluates_nothing() {
    let project = Project::new(problem(&shell("touch ran"), "max_time = 5400"));
    check(&project, "--dry-run").succeeds().prints("real, 0 to 1").prints("1h 30m");
    assert_eq!(files(&project), 1);
}

#[test]
fn a_forgotten_parameter_is_pointed_out() {
    let project = Project::new(problem("command = 'sh score.sh'", "target = 0"));
    project.write("score.sh", "echo 1");
    check(&project, "").succeeds().says("no placeholder {x}");
    project.write("score.sh", "echo $PROSRS_PARAMETERS; echo 1");
    check(&project, "").succeeds().never_says("warning");
}

#[test]
fn a_failure_is_explained() {
    let project = Project::new(problem(&shell("echo 'loss: 3'; echo careful >&2"), "target = 0"));
    check(&project, "").exits(1).says("ends with: loss: 3").says("`regex`").says("careful");
}

#[test]
fn an_earlier_result_file_is_neither_read_nor_lost() {
    let run = "n_par = 1\ntarget = 0\n[objective]\nfile = 'results.txt'";
    let project = Project::new(problem(&shell("echo done >> results.txt"), run));
    project.write("results.txt", "0.25\n");
    let stderr = check(&project, "").exits(1).says("results.txt ends with: done").stderr;
    let (_, kept) = stderr.split_once("files are kept in ").unwrap();
    let kept = project.path(kept.lines().next().unwrap());
    assert_eq!(project.read(kept.join("results.txt.1")), "0.25\n");
}
