//! Slurm, or someone with its commands, ends a job.

use super::cluster::Cluster;
use super::*;

/// Brings about `event`, in which `$job` is the one evaluation's job, and expects a second start.
fn runs_again(options: &str, event: &str) -> (Outcome, usize) {
    let (cluster, project) = (Cluster::start(), gated_batch(1, &format!("options = [{options}]")));
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 1);
    cluster.sh(&format!("job={}; {event}", job_of(&project, 1)));
    project.wait_for_lines("started", 2);
    project.write("go", "");
    let outcome = running.finish().succeeds();
    assert_complete(&project, 1);
    assert_eq!(project.lines("started").len(), 2);
    assert!(project.path(format!("{RUN}/evaluations/000001/stdout.1")).exists());
    (outcome, cluster.submissions())
}

const NODE_FAILURE: &str =
    "scontrol update nodename=$(squeue -h -j $job -o %N) state=down reason=test";
const PREEMPTION: &str = "sbatch --partition=urgent --nodes=4 --exclusive --wrap true";

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_slurm_requeues_is_followed() {
    assert_eq!(runs_again("", "scontrol requeue $job").1, 1);
}

#[test]
#[ignore = "needs Slurm"]
fn a_failed_node_costs_the_point_nothing() {
    assert_eq!(runs_again("", NODE_FAILURE).1, 1);
    let (outcome, submissions) = runs_again("'--no-requeue'", NODE_FAILURE);
    outcome.says("on a node that failed");
    assert_eq!(submissions, 2);
}

#[test]
#[ignore = "needs Slurm"]
fn preemption_costs_the_point_nothing() {
    assert_eq!(runs_again("", PREEMPTION).1, 2);
    let (outcome, submissions) = runs_again("'--partition=spot'", PREEMPTION);
    outcome.says("was pre-empted");
    assert_eq!(submissions, 3);
}

#[test]
#[ignore = "needs Slurm"]
fn a_finished_job_that_is_requeued_keeps_its_result() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, ""));
    cluster.sh("sed -i s/MinJobAge=5/MinJobAge=300/ $SLURM_CONF && scontrol reconfigure");
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 1);
    running.kill();
    project.write("go", "");
    cluster.wait_for_jobs("CD", 1);
    cluster.sh(&format!("scontrol requeue {}", job_of(&project, 1)));
    cluster.wait_for_jobs("PD,R,CG", 0);
    cluster.run(&project, "").succeeds();
    assert_complete(&project, 1);
    assert_eq!(project.lines("started").len(), 1);
}

/// Five evaluations: one succeeds, and the others are cancelled while running, run out of memory,
/// reach their time limit, and are cancelled while queued.
fn causes_are_logged(while_prosrs_is_away: bool) {
    let cluster = Cluster::with(&[
        "JobAcctGatherType=jobacct_gather/linux",
        "JobAcctGatherFrequency=task=1",
        "JobAcctGatherParams=OverMemoryKill",
    ]);
    let hog = "if [ {id} = 3 ]; then until [ -e eat ]; do sleep 0.2; done; { head -c 150M /dev/zero; sleep 600; } | tail >/dev/null; fi";
    let command =
        shell(&GATED.replace("FREE", "1").replace(">> started", &format!(">> started\n{hog}")));
    let project = Project::new(slurm_problem(
        &command,
        "n_par = 5\nmax_evaluations = 5",
        "options = ['--mem=60M', '--time=10']",
    ));
    cluster.wrap("sbatch", r#"case $4 in *-5) real "$@" --hold ;; *) real "$@" ;; esac"#);
    let mut running = Some(cluster.launch(&project, ""));
    project.wait_for_lines("started", 4);
    running
        .as_ref()
        .unwrap()
        .wait_until_it_says("cannot start for now, so prosrs waits for it: JobHeldUser");
    drop(running.take_if(|_| while_prosrs_is_away));

    project.write("eat", "");
    let (cancelled, late) = (job_of(&project, 2), job_of(&project, 4));
    cluster.sh(&format!("scancel {cancelled} && scancel --me --state=PENDING && scontrol update job={late} EndTime=now+2"));
    cluster.wait_for_jobs("all", 0);
    running.unwrap_or_else(|| cluster.launch(&project, "")).finish().succeeds();

    let log = project.log();
    assert_eq!(column(&log, "status"), ["ok", "failed", "failed", "timeout", "failed"]);
    for (row, cause) in log[1..].iter().zip([
        "was cancelled",
        "ran out of memory",
        "reached its time limit",
        "cancelled",
    ]) {
        assert!(row["message"].contains(cause), "{row:?}");
    }
    assert_eq!(cluster.submissions(), 5);
}

#[test]
#[ignore = "needs Slurm"]
fn a_cancellation_a_lack_of_memory_and_a_time_limit_are_logged_as_such() {
    causes_are_logged(false);
}

#[test]
#[ignore = "needs Slurm"]
fn the_cause_is_known_even_after_slurm_has_forgotten_the_job() {
    causes_are_logged(true);
}
