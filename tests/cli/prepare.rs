//! `prepare`: once for each point, and not measured.

use crate::instance_commands::{best_command, over};
use crate::support::*;

/// Notes each run in `prepared`, and leaves `x` in the point's folder, which must be empty.
pub const BUILD: &str =
    "echo {x} >> prepared; mkdir {point_dir}/build && echo {x} > {point_dir}/build/x";
pub const USE: &str = "command = 'cat {point_dir}/build/x'";

pub fn preparing(script: &str) -> String {
    format!("prepare = '{script}'\n{USE}")
}

/// Each point was prepared once, and each result is from its own point's folder.
#[track_caller]
pub fn assert_prepared_once(project: &Project) {
    let (log, prepared) = (project.log(), project.lines("prepared"));
    assert_eq!(prepared.len(), distinct(column(&log, "param_x")), "{prepared:?}");
    assert!(log.iter().all(|row| row.number("objective") == row.number("param_x")), "{log:?}");
}

#[test]
fn a_point_is_prepared_once_for_all_its_instances() {
    let instances = "count = 4\ntest = { names = ['t', 'u'] }";
    let project =
        Project::new(over(instances, &preparing(BUILD), "n_par = 4\nmax_evaluations = 30"));
    project.run("").succeeds();
    let outcome = project.resume("--max-evaluations 50").succeeds();
    assert_prepared_once(&project);
    assert!(project.lines("prepared").len() < 50);
    project.sh(best_command(&outcome)).finish().succeeds();
    std::fs::remove_dir_all(project.path(RUN).join("points")).unwrap();
    project.sh(best_command(&project.resume("").succeeds())).finish().succeeds();
}

#[test]
fn repeats_that_start_together_share_one_preparation_or_its_failure() {
    let project = Project::new(problem(&preparing(BUILD), "n_par = 4\nmax_evaluations = 4"));
    project.run("").succeeds();
    let confirm = || project.prosrs(&format!("confirm {RUN} --top 1 --repeats 4")).finish();
    // An edited `prepare` must not find the folder of the earlier one.
    project.edit("problem.toml", "echo {x} >> prepared", "echo >> again; sleep 0.3");
    confirm().succeeds();
    assert_eq!(project.lines("again").len(), 1);
    assert!(project.log().iter().all(|row| row["objective"] == row["param_x"]));

    project.edit("problem.toml", "sleep 0.3", "exit 3");
    confirm();
    assert_eq!(project.lines("again").len(), 2);
    assert_eq!(column(&project.log()[8..], "message"), ["prepare failed: exit status 3"; 4]);
}

#[test]
fn it_is_neither_measured_nor_under_the_timeout() {
    let evaluator = preparing(&format!("sleep 3; {BUILD}")) + "\ntimeout = 2.5";
    let project = Project::new(
        problem(&evaluator, "max_evaluations = 1") + "[objective]\nsource = 'wall_time'",
    );
    project.run("").succeeds();
    let row = &project.log()[0];
    assert!(row.number("objective") < 3.0 && row.number("seconds") < 3.0, "{row:?}");
}

#[test]
fn its_failure_is_the_one_row_of_its_point() {
    let script = format!(
        "case {{x}} in 0.[0-2]*) echo no room >&2; exit 4;; 0.[89]*) sleep 60;; esac; {BUILD}"
    );
    let evaluator = preparing(&script) + "\nprepare_timeout = 2";
    let project = Project::new(over(
        "count = 3\nfailure_value = 9",
        &evaluator,
        "n_par = 8\nmax_evaluations = 30",
    ));
    project.run("").succeeds();
    let log = project.log();
    for why in ["exit status 4; stderr: no room", "timed out after"] {
        let row = log.iter().find(|row| row["message"].contains(why)).expect(why);
        assert!(row["message"].starts_with("prepare failed: "));
        assert_eq!((&row["status"], &row["instance"]), ("failed", ""));
        assert_eq!(log.iter().filter(|it| it["param_x"] == row["param_x"]).count(), 1);
        assert!(project.path(format!("{RUN}/evaluations/{:06}/prepare/stderr", row.id())).exists());
    }
}

#[test]
fn after_a_kill_it_runs_again_in_an_empty_folder_unless_it_had_succeeded() {
    let wait =
        |gate: &str| format!("echo $$ >> {gate}.waits; until [ -e {gate} ]; do sleep 0.02; done");
    let evaluator = format!(
        "prepare = '{BUILD} && {{ {}; }}'\ncommand = '{}; cat $PROSRS_POINT_DIR/build/x'",
        wait("built"),
        wait("go")
    );
    let project = Project::new(problem(&evaluator, "max_evaluations = 1"));
    for gate in ["built", "go"] {
        let running = project.start("--resume");
        project.wait_for_lines(&format!("{gate}.waits"), 1);
        running.kill();
        project.wait_until_gone(&format!("{gate}.waits"));
        project.write(gate, "");
    }
    project.resume("").succeeds();
    assert_eq!(project.lines("prepared").len(), 2);
}

#[test]
fn a_worker_is_told_the_folder_and_outlives_each_preparation() {
    let evaluator =
        format!("prepare = '{BUILD}'\ncommand = ['sh', 'worker.sh']\nmode = 'persistent'");
    let project = Project::new(problem(&evaluator, "n_par = 1\nmax_evaluations = 4"));
    let worker = r#"echo >> workers; while read -r line; do
        dir=${line#*'"point_dir":"'}
        echo "${line%%,*}, \"objective\": $(cat "${dir%%\"*}/build/x")}"
    done"#;
    project.write("worker.sh", worker);
    project.run("").succeeds();
    assert_prepared_once(&project);
    assert_eq!(project.lines("workers").len(), 1);
}

#[test]
fn check_tries_it_and_shows_it_when_it_fails() {
    let project = Project::new(problem(&preparing(BUILD), "max_evaluations = 9"));
    project.prosrs("check").finish().succeeds().prints("It worked").never_says("no placeholder");
    project.edit("problem.toml", "mkdir", "no-such-compiler");
    project.prosrs("check").finish().exits(1).says("prepare failed").says("command: echo 0.5");
    project.run("").exits(1).says("every evaluation so far has failed");
}

#[test]
fn it_takes_nothing_that_belongs_to_one_evaluation() {
    for (evaluator, fault) in [
        (preparing("make {seed}"), "cannot take {seed}"),
        (preparing(" "), "`prepare` is empty"),
        ("prepare_timeout = 1\ncommand = 'true'".to_owned(), "there is no `prepare`"),
    ] {
        Project::new(problem(&evaluator, "")).run("").exits(2).says("problem.toml:4").says(fault);
    }
}
