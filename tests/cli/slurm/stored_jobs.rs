//! Jobs that an earlier release left with Slurm.

use super::cluster::Cluster;
use crate::stored_runs::stored;
use crate::support::*;

/// Evaluations 1 and 2 had ended. The jobs of 3 and 4 were running, and this cluster lacks them.
#[test]
#[ignore = "needs Slurm"]
fn jobs_in_format_version_1_are_collected_or_run_again() {
    let (cluster, project) = (Cluster::start(), stored(1));
    let status = cluster.prosrs(&project, "status slurm --json").succeeds().json();
    assert_eq!(status["slurm_jobs"].as_array().unwrap().len(), 4);

    cluster.prosrs(&project, "resume slurm").succeeds().says("adopting 4 Slurm jobs");
    let log = project.log_of("slurm");
    assert!(log.iter().map(Row::id).eq(1..=8));
    assert_eq!(column(&log, "objective"), column(&log, "param_x"));
    assert_eq!(&log[0]["param_x"], "0.13933123195520594");
    let mut started = project.lines("started");
    started.sort();
    assert_eq!(started, ["3", "4", "5", "6", "7", "8"]);
    let kept = project.read("slurm/evaluations/000003/.slurm/ticket.json.v1.bak");
    assert!(kept.starts_with(r#"{"format_version":1,"#));
}
