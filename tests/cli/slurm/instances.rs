//! Instances, `prepare`, caps and `ok_exit_codes` within jobs.

use super::cluster::Cluster;
use super::*;
use crate::instance_commands::{SPIN, assert_cut_only_above, capped, over};
use crate::prepare::{BUILD, assert_prepared_once, preparing};

fn on_slurm(problem: String) -> Project {
    Project::new(format!("{problem}\n[slurm]\n{HASTE}\n"))
}

#[test]
#[ignore = "needs Slurm"]
fn a_point_is_prepared_once_within_a_job_and_outside_its_time() {
    let evaluator =
        preparing(&format!("test $SLURM_JOB_ID || exit; sleep 3; {BUILD}")) + "\ntimeout = 2.9";
    let project =
        on_slurm(over("names = ['a b', '$c']", &evaluator, "n_par = 3\nmax_evaluations = 6"));
    let cluster = Cluster::start();
    cluster.run(&project, "").succeeds();
    assert_prepared_once(&project);
    project.edit("problem.toml", ">> prepared", ">> again");
    cluster.prosrs(&project, &format!("confirm {RUN} --top 1 --repeats 2")).succeeds();
    assert_eq!(project.lines("again").len(), 1);
    let log = project.log();
    assert!(log.iter().all(|row| &row["status"] == "ok" && row.number("seconds") < 3.0), "{log:?}");
    assert_eq!(cluster.submissions(), log.len());
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_says_that_prepare_has_failed() {
    let cluster = Cluster::start();
    for (script, message) in [
        ("echo no room >&2; exit 10", "prepare failed: exit status 10; stderr: no room"),
        ("sleep 60", "prepare failed: timed out after 1"),
    ] {
        let evaluator = preparing(script) + "\nprepare_timeout = 1\nok_exit_codes = [10]";
        let project = on_slurm(over("count = 2", &evaluator, "max_evaluations = 1"));
        cluster.run(&project, "").exits(1);
        let row = &project.log()[0];
        assert!(row["message"].starts_with(message) && row["instance"].is_empty(), "{row:?}");
    }
}

#[test]
#[ignore = "needs Slurm"]
fn only_the_listed_exit_statuses_are_successes() {
    let evaluator = "command = 'echo {x}; exit $(({id} % 4 * 10))'\nok_exit_codes = [10, 20]";
    let project = on_slurm(problem(evaluator, "n_par = 4\nmax_evaluations = 4"));
    Cluster::start().run(&project, "").succeeds();
    assert_eq!(column(&project.log(), "message"), ["", "", "exit status 30", "exit status 0"]);
}

#[test]
#[ignore = "needs Slurm"]
fn a_cap_on_cpu_time_spares_a_job_that_sleeps() {
    let project = on_slurm(capped("cpu_time", "sleep 0.6", SPIN));
    Cluster::start().run(&project, "").succeeds();
    assert_cut_only_above(&project.log());
}

#[test]
#[ignore = "needs Slurm"]
fn a_cap_on_wall_time_cuts_a_job() {
    let project = on_slurm(capped("wall_time", "sleep 2", "sleep 2"));
    Cluster::start().run(&project, "").succeeds();
    assert!(project.log().iter().any(|row| row["message"].contains("by timeout_factor")));
}
