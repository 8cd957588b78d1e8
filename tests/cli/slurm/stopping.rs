//! Stopping leaves the jobs or cancels them, and says which.

use nix::sys::signal::Signal;

use super::cluster::Cluster;
use super::*;

#[test]
#[ignore = "needs Slurm"]
fn by_default_the_jobs_are_left() {
    let (cluster, project) = (Cluster::start(), gated_batch(2, ""));
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        let running = cluster.launch(&project, "-v");
        running.wait_until_it_says(if signal == Signal::SIGINT {
            "is Slurm job"
        } else {
            "adopting 2 Slurm jobs"
        });
        project.wait_for_lines("started", 2);
        running.signal(signal);
        running
            .finish()
            .exits(128 + signal as i32)
            .says("2 jobs left with Slurm")
            .says("prosrs cancel runs/problem");
        assert_eq!(cluster.jobs("R"), 2);
    }
    project.write("go", "");
    cluster.run(&project, "").succeeds();
    assert_complete(&project, 2);
    assert_eq!(cluster.submissions(), 2);
}

#[test]
#[ignore = "needs Slurm"]
fn on_request_they_are_cancelled_and_cost_their_points_nothing() {
    let (cluster, project) = (
        Cluster::start(),
        gated_batch(3, "on_stop = 'cancel'\noptions = ['--nodes=2', '--exclusive']"),
    );
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 2);
    cluster.wait_for_jobs("PD", 1);
    running.signal(Signal::SIGINT);
    running.wait_until_it_says("Ctrl-C again to cancel");
    assert_eq!(cluster.jobs("PD,R"), 3);
    running.signal(Signal::SIGINT);
    running.finish().exits(130).says("cancelling 3 Slurm jobs").never_says("left with Slurm");
    assert_eq!((cluster.jobs("PD,R,CG"), project.log().len()), (0, 0));

    project.write("go", "");
    cluster.run(&project, "").succeeds();
    assert_complete(&project, 3);
}

#[test]
#[ignore = "needs Slurm"]
fn cancel_logs_the_jobs_that_have_finished_and_spares_other_peoples() {
    let command =
        shell("echo >> started; until [ -e go{id} ] || [ -e go ]; do sleep 0.2; done; echo {x}");
    let (cluster, project) = (
        Cluster::start(),
        Project::new(slurm_problem(&command, "n_par = 3\nmax_evaluations = 3", "")),
    );
    cluster.sh("sbatch --hold --wrap true");
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 3);
    cluster.prosrs(&project, &format!("cancel {RUN}")).exits(1).says("in use by another prosrs");
    running.kill();
    project.write("go2", "");
    cluster.wait_for_jobs("R,CG", 2);

    cluster
        .prosrs(&project, &format!("cancel {RUN}"))
        .succeeds()
        .prints("Cancelled 2 jobs, and logged 1");
    assert_eq!((cluster.jobs("R,CG"), cluster.jobs("PD")), (0, 1));
    assert_eq!(column(&project.log(), "id"), ["2"]);
    cluster.prosrs(&project, &format!("cancel {RUN}")).succeeds().prints("no Slurm jobs");
    project.write("go", "");
    cluster.run(&project, "").succeeds();
    assert_complete(&project, 3);
}

#[test]
#[ignore = "needs Slurm"]
fn a_kill_while_cancelling_does_not_turn_into_a_failure() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, "on_stop = 'cancel'"));
    cluster.wrap("scancel", r#"kill -s KILL $PPID; real "$@""#);
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 1);
    running.signal(Signal::SIGTERM);
    running.finish().exits(-9);
    cluster.wait_for_jobs("R,CG", 0);
    project.write("go", "");
    cluster.run(&project, "").succeeds();
    assert_complete(&project, 1);
}

#[test]
#[ignore = "needs Slurm"]
fn an_interrupted_check_cancels_its_job() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, ""));
    let running = cluster.serve(project.prosrs("check --config problem.toml")).spawn();
    project.wait_for_lines("started", 1);
    running.signal(Signal::SIGINT);
    running.finish().exits(130);
    assert_eq!(cluster.jobs("PD,R,CG"), 0);
}
