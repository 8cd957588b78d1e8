//! Jobs that are cancelled for the curves that they print.

use super::cluster::Cluster;
use super::*;
use crate::early_stopping::*;

fn project() -> Project {
    Project::new(training(&shell(TRAINING), TWO_BATCHES, &format!("{BY_LOSS}\n[slurm]\n{HASTE}")))
}

#[test]
#[ignore = "needs Slurm"]
fn a_poor_job_is_cancelled_even_if_prosrs_is_killed_as_it_decides() {
    let (cluster, project) = (Cluster::start(), project());
    let gate = project.path("may-cancel").display().to_string();
    cluster.wrap("scancel", &format!("echo >> {gate}.asked; [ -e {gate} ] && real \"$@\""));
    let running = cluster.launch(&project, "");
    project.wait_for_lines("may-cancel.asked", 1);
    running.kill();
    project.write("may-cancel", "");
    cluster.run(&project, "").succeeds();
    assert_second_batch_stopped(&project);
    assert_eq!(cluster.submissions(), 16);
    cluster.wait_for_jobs("PD,R", 0);
}
