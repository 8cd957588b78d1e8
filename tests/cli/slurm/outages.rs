//! prosrs is patient with the controller, and easy on it.

use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use super::cluster::Cluster;
use super::*;

/// A limit for each user takes an accounting database, so only its refusal is imitated.
fn refusal_by_policy(reason: &str) -> String {
    let policy =
        "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)";
    format!(
        r#"printf 'sbatch: error: %s\n' {reason} "Batch job submission failed: {policy}" >&2; exit 1"#
    )
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_runs_though_sbatch_timed_out_is_not_submitted_again() {
    let (cluster, project) = (Cluster::with(&["MessageTimeout=4"]), gated_batch(2, ""));
    project.write("go", "");
    cluster.signal_controller(Signal::SIGSTOP);
    let running = cluster.launch(&project, "");
    running.wait_until_it_says("Socket timed out");
    cluster.signal_controller(Signal::SIGCONT);
    running.finish().succeeds();
    assert_complete(&project, 2);
    assert_eq!((cluster.submissions(), project.lines("started").len()), (2, 2));
}

#[test]
#[ignore = "needs Slurm"]
fn an_outage_is_waited_out_and_results_are_logged_meanwhile() {
    let (cluster, project) = (Cluster::with(&["MessageTimeout=4"]), gated_batch(2, ""));
    let running = cluster.launch(&project, "--max-evaluations 4");
    project.wait_for_lines("started", 2);
    cluster.script("stop-controller").finish().succeeds();
    let status = cluster.prosrs(&project, &format!("status {RUN}"));
    status.succeeds().prints("2 running").says("from their files");
    project.write("go", "");
    running.wait_until_it_says("Slurm takes no job for now");
    assert_eq!(project.log().len(), 2);

    cluster.script("start-controller").finish().succeeds();
    running.finish().succeeds().says("Slurm does not answer");
    assert_complete(&project, 4);
    assert_eq!((cluster.submissions(), project.lines("started").len()), (4, 4));
}

#[test]
#[ignore = "needs Slurm"]
fn a_submit_limit_is_waited_out() {
    let (cluster, project) = (Cluster::start(), gated_batch(4, ""));
    let refusal = refusal_by_policy("QOSMaxSubmitJobPerUserLimit");
    let limit =
        format!(r#"if [ "$(squeue --noheader | wc -l)" -ge 2 ]; then {refusal}; fi; real "$@""#);
    cluster.wrap("sbatch", &limit);
    let running = cluster.launch(&project, "");
    running.wait_until_it_says("QOSMaxSubmitJobPerUserLimit");
    project.write("go", "");
    running.finish().succeeds();
    assert_complete(&project, 4);
    assert_eq!(cluster.submissions(), 4);
}

#[test]
#[ignore = "needs Slurm"]
fn a_limit_that_the_job_itself_breaks_is_not_waited_out() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, ""));
    cluster.wrap("sbatch", &refusal_by_policy("QOSMaxGRESPerUser"));
    cluster.run(&project, "").exits(2).says("Slurm refuses the job").says("QOSMaxGRESPerUser");
}

#[test]
#[ignore = "needs Slurm"]
fn a_rate_limit_is_waited_out() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, ""));
    project.write("go", "");
    // The tests' Slurm is older than its rate limit.
    let once = r#"
        mkdir limited 2>/dev/null || { real "$@"; exit; }
        echo 'sbatch: error: Batch job submission failed: Rate limit exceeded, please retry later' >&2
        exit 1"#;
    cluster.wrap("sbatch", once);
    cluster.run(&project, "").succeeds().says("Slurm takes no job for now");
    assert_complete(&project, 1);
}

#[test]
#[ignore = "needs Slurm"]
fn a_full_queue_is_waited_out() {
    let (cluster, project) = (Cluster::with(&["MaxJobCount=2"]), gated_batch(3, ""));
    let running = cluster.launch(&project, "");
    running.wait_until_it_says("prosrs waits for it");
    project.write("go", "");
    running.finish().succeeds();
    assert_complete(&project, 3);
    assert_eq!(cluster.submissions(), 3);
}

#[test]
#[ignore = "needs Slurm"]
fn one_poll_serves_all_jobs_and_polls_grow_rare() {
    let (cluster, project) = (Cluster::start(), gated_batch(12, "options = ['--hold']"));
    cluster.wrap("squeue", r#"echo >> polls; real "$@""#);
    let running = cluster.launch(&project, "");
    wait_until("all are submitted", || cluster.submissions() == 12);
    let (before, began) = (project.lines("polls").len(), Instant::now());
    project.wait_for_lines("polls", before + 7);
    // Pauses of 0.2 s that double: a busy machine can only make this longer.
    assert!(began.elapsed() > Duration::from_secs(6), "{:?}", began.elapsed());
    drop(running);
}
