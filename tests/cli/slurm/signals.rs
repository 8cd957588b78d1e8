//! Signals that Slurm sends to the job's script alone, as for `--signal=B:…`, reach the command.

use super::cluster::Cluster;
use super::*;

/// Notes each of these signals in `heard`, and prints `x` once `go` exists.
const LISTENER: &str = r#"#!/bin/sh
    for signal in USR1 USR2 URG INT TERM; do trap "echo $signal >> heard" $signal; done
    echo $PROSRS_ID $SLURM_JOB_ID >> started
    until [ -e go ]; do sleep 0.2; done
    echo $1"#;

fn listener(evaluator: &str, slurm: &str) -> Project {
    let evaluator = format!("command = ['./listen', '{{x}}']\n{evaluator}");
    let project = Project::new(slurm_problem(&evaluator, "max_evaluations = 1", slurm));
    project.write_executable("listen", LISTENER);
    project
}

/// Sends each signal once the last was heard, and then lets the command end.
fn run_with_signals(cluster: &Cluster, project: &Project, signals: &[&str]) -> Outcome {
    let running = cluster.launch(project, "");
    project.wait_for_lines("started", 1);
    for (count, signal) in (1..).zip(signals) {
        cluster.sh(&format!("scancel --batch --signal={signal} {}", job_of(project, 1)));
        project.wait_for_lines("heard", count);
    }
    project.write("go", "");
    let outcome = running.finish();
    assert_eq!(project.lines("heard"), signals);
    outcome
}

#[test]
#[ignore = "needs Slurm"]
fn a_warning_is_passed_on_and_leaves_the_result_to_the_command() {
    let (cluster, project) = (Cluster::start(), listener("timeout = 600", ""));
    run_with_signals(&cluster, &project, &["USR1", "USR2", "URG", "USR1"]).succeeds();
    assert_complete(&project, 1);
}

#[test]
#[ignore = "needs Slurm"]
fn a_warning_reaches_a_command_that_is_measured() {
    let (cluster, project) = (Cluster::start(), listener("", "[objective]\nsource = 'cpu_time'"));
    run_with_signals(&cluster, &project, &["USR1"]).succeeds();
    assert_eq!(column(&project.log(), "status"), ["ok"]);
}

#[test]
#[ignore = "needs Slurm"]
fn a_request_to_stop_is_passed_on_and_voids_the_result() {
    let (cluster, project) = (Cluster::start(), listener("", ""));
    run_with_signals(&cluster, &project, &["INT", "TERM"])
        .exits(1)
        .says("evaluation 1 failed: Slurm job");
}

#[test]
#[ignore = "needs Slurm"]
fn a_signal_to_the_whole_job_arrives_once_and_leaves_the_timeout_running() {
    let (cluster, project) = (Cluster::start(), listener("timeout = 10\ngrace = 2", ""));
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 1);
    cluster.sh(&format!("scancel --full --signal=USR1 {}", job_of(&project, 1)));
    running.finish().exits(1).says("timed out after 10s");
    assert_eq!(project.lines("heard"), ["USR1", "TERM"]);
}

#[test]
#[ignore = "needs Slurm"]
fn the_warning_before_the_time_limit_reaches_the_command() {
    // Slurm looks for jobs that are due a warning twice a minute.
    let options = "options = ['--time=10', '--signal=B:USR1@590']";
    let (cluster, project) = (Cluster::start(), listener("", options));
    let running = cluster.launch(&project, "");
    project.wait_for_lines("heard", 1);
    project.write("go", "");
    running.finish().succeeds();
    assert_complete(&project, 1);
}
