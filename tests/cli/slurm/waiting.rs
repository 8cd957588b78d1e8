//! A job that waits is cancelled only if it is certain never to start, and the user hears of any that is stuck.

use super::cluster::Cluster;
use super::*;

/// Takes every node until the file `free` exists, with another job waiting ahead of ours.
fn fill(cluster: &Cluster, project: &Project) {
    let hog = "sbatch --nodes=4 --exclusive --wrap 'until [ -e free ]; do sleep 0.2; done'";
    cluster.serve(project.sh(&format!("{hog} && {hog}"))).finish().succeeds();
    cluster.wait_for_jobs("R", 1);
}

/// Has `squeue` give this reason for every queued job, as other versions or set-ups of Slurm do.
fn give_reason(cluster: &Cluster, reason: &str) {
    let edit = format!("s/[|](None|Priority|Resources|JobHeldUser)[|]/|{reason}|/");
    cluster.wrap("squeue", &format!("echo >> polls; real \"$@\" | sed -E '/PENDING/{edit}'"));
}

/// Expects a warning with `reason`, and the same job to run once `release` has been done.
fn is_waited_for(cluster: &Cluster, project: &Project, reason: &str, release: &str) {
    let before = cluster.submissions();
    project.write("go", "");
    let running = cluster.launch(project, "");
    running.wait_until_it_says(reason);
    // Pauses of 0.2 s that double: by then, a reason has been seen for long enough to be believed.
    project.wait_for_lines("polls", project.lines("polls").len() + 4);
    cluster.serve(project.sh(release)).finish().succeeds();
    running.finish().succeeds().says(&format!("so prosrs waits for it: {reason}"));
    assert_complete(project, 1);
    assert_eq!(cluster.submissions(), before + 1);
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_whose_account_is_called_invalid_may_yet_start() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, ""));
    fill(&cluster, &project);
    give_reason(&cluster, "InvalidAccount");
    is_waited_for(&cluster, &project, "InvalidAccount", "touch free");
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_one_of_its_partitions_refuses_waits_for_another() {
    // The partition that Slurm looks at last leaves its reason.
    let cluster = Cluster::with(&["PartitionName=short Nodes=ALL MaxTime=1 PriorityTier=0"]);
    let project = gated_batch(1, "options = ['--partition=main,short', '--time=10']");
    fill(&cluster, &project);
    cluster.wrap("squeue", r#"echo >> polls; real "$@""#);
    is_waited_for(&cluster, &project, "PartitionTimeLimit", "touch free");

    let alone = gated_batch(1, "options = ['--partition=short', '--time=10']");
    cluster.run(&alone, "").exits(1).says("can never start: PartitionTimeLimit");
}

#[test]
#[ignore = "needs Slurm"]
fn the_user_hears_that_the_nodes_are_drained() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, ""));
    cluster.sh("scontrol update 'nodename=n[1-4]' state=drain reason=test");
    cluster.wrap("squeue", r#"echo >> polls; real "$@""#);
    let resume = "scontrol update 'nodename=n[1-4]' state=resume";
    is_waited_for(&cluster, &project, "Nodes required for job are DOWN", resume);
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_slurm_holds_after_failed_launches_is_replaced() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, ""));
    project.write("go", "");
    cluster
        .wrap("sbatch", r#"if mkdir held 2>/dev/null; then real "$@" --hold; else real "$@"; fi"#);
    give_reason(&cluster, "launch failure limit exceeded requeued held");
    cluster.run(&project, "").succeeds().says("did not start (launch failure limit exceeded");
    assert_complete(&project, 1);
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_is_held_for_being_requeued_too_often_is_no_fault_in_the_set_up() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, ""));
    let reason = "s/job requeued in held state/launch failure limit exceeded requeued held/";
    cluster.wrap("squeue", &format!("real \"$@\" | sed '{reason}'"));
    let running = cluster.launch(&project, "");
    for starts in 1..=3 {
        project.wait_for_lines("started", starts);
        cluster.sh(&format!("scontrol requeuehold {}", job_of(&project, 1)));
    }
    project.wait_for_lines("started", 4);
    project.write("go", "");
    running.finish().succeeds().says("requeued too often");
    assert_complete(&project, 1);
    assert_eq!((cluster.submissions(), cluster.jobs("PD,RH")), (4, 0));
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_ran_on_a_sibling_cluster_is_judged_by_its_own_record() {
    let command = shell("[ {id} = 1 ] || exit 3; echo {x}");
    let project = Project::new(slurm_problem(&command, "n_par = 2\nmax_evaluations = 2", ""));
    // A federation takes an accounting database, so only the state that its origin shows is imitated.
    let cluster = Cluster::with(&["MinJobAge=3600"]);
    cluster.wrap(
        "squeue",
        r#"real "$@" | sed -E 's/[|](RUNNING|COMPLET[A-Z]*|FAILED)[|]/|REVOKED|/'"#,
    );
    cluster.run(&project, "").succeeds();
    let log = project.log();
    assert_eq!(column(&log, "status"), ["ok", "failed"]);
    assert!(log[1]["message"].contains("status 3"), "{log:?}");
    assert_eq!(cluster.submissions(), 2);
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_its_partition_does_not_admit_is_given_up() {
    // Slurm gives this reason as prose, and not by its code.
    let cluster = Cluster::with(&["PartitionName=closed Nodes=ALL AllowAccounts=others"]);
    let project = gated_batch(1, "options = ['--partition=closed', '--account=ours']");
    cluster.run(&project, "").exits(1).says("can never start: Job's account not");
}
