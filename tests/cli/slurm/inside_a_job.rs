//! prosrs itself as a batch job.

use super::cluster::Cluster;
use super::*;

/// Submits `prosrs run --resume` with these options, requeues it once `starts` evaluations have
/// started, and lets it finish.
fn run_in_requeued_job(cluster: &Cluster, project: &Project, options: &str, starts: usize) {
    project.write("tune.sh", "#!/bin/sh\nexec \"$PROSRS\" run --config problem.toml --resume\n");
    let submit = format!(
        "sbatch --parsable --requeue --open-mode=append --output=tune.log {options} tune.sh"
    );
    let job = cluster.serve(project.sh(&submit)).finish().succeeds().stdout;
    project.wait_for_lines("started", starts);
    cluster.sh(&format!("scontrol requeue {job}"));
    wait_until("prosrs has resumed", || project.read("tune.log").contains("resuming"));
    project.write("go", "");
    cluster.wait_for_jobs("PD,R,CG", 0);
}

#[test]
#[ignore = "needs Slurm"]
fn the_outer_job_does_not_leak_into_those_that_it_submits() {
    let script = "[ \"$SLURM_MEM_PER_CPU$SLURM_RESTART_COUNT\" = 50 ] && [ $(srun echo task | wc -l) = 1 ] || exit 1\n";
    let command = shell(&(script.to_owned() + &GATED.replace("FREE", "0")));
    let (cluster, project) = (
        Cluster::start(),
        Project::new(slurm_problem(&command, "n_par = 2\nmax_evaluations = 4", "")),
    );
    run_in_requeued_job(&cluster, &project, "--ntasks=3 --mem-per-cpu=10", 2);
    assert_complete(&project, 4);
    assert_eq!((cluster.submissions(), project.lines("started").len()), (1 + 4, 4));
}

/// Six evaluations in pairs, of which all but the first pair wait for `go`.
fn steps_as_in_the_manual() -> Project {
    let manual = std::fs::read_to_string(repository("docs/slurm.md")).unwrap();
    let recipe = manual.lines().find(|line| line.starts_with(r#"command = ["srun""#)).unwrap();
    let command = recipe.replace("=2G", "=20M");
    let project = Project::new(problem(&command, "n_par = 2\nmax_evaluations = 6"));
    let step = "#!/bin/sh
        echo $SLURMD_NODENAME >> started
        until [ ${PROSRS_ID:?} -le 2 ] || [ -e go ]; do sleep 0.2; done
        echo $1";
    project.write_executable("simulate", step);
    project
}

#[test]
#[ignore = "needs Slurm"]
fn steps_share_the_memory_of_a_node_and_get_their_variables() {
    let (cluster, project) = (Cluster::start(), steps_as_in_the_manual());
    let submit = r#"sbatch --nodes=1 --ntasks=2 --mem=200M --export=NONE --wrap "exec '$PROSRS' run --config problem.toml""#;
    cluster.serve(project.sh(submit)).finish().succeeds();
    // The third step holds its share until the fourth has started beside it.
    project.wait_for_lines("started", 4);
    project.write("go", "");
    cluster.wait_for_jobs("PD,R,CG", 0);
    assert_complete(&project, 6);
}

#[test]
#[ignore = "needs Slurm"]
fn one_allocation_serves_a_whole_run_through_srun() {
    let (cluster, project) = (Cluster::start(), steps_as_in_the_manual());
    run_in_requeued_job(&cluster, &project, "--nodes=2 --ntasks=2", 4);
    assert_complete(&project, 6);
    let starts = project.lines("started");
    assert_eq!((cluster.submissions(), starts.len()), (1, 6 + 2));
    assert_ne!(starts[2], starts[3], "both steps were on one node");
}

#[test]
#[ignore = "needs Slurm"]
fn a_step_that_outlasts_ctrl_c_is_not_left_running() {
    let (cluster, project) = (Cluster::start(), steps_as_in_the_manual());
    project.edit("problem.toml", "[run]\nn_par = 2", "grace = 1\n[run]\nn_par = 1");
    project.write_executable("simulate", "#!/bin/sh\ntrap '' INT\necho $$ > task\nexec sleep 600");
    let tune = r#"#!/bin/sh
        "$PROSRS" run --config problem.toml 2> said &
        echo $! > driver
        sleep 600"#;
    project.write("tune.sh", tune);
    cluster.serve(project.sh("sbatch tune.sh")).finish().succeeds();
    project.wait_for_lines("task", 1);
    let interrupt = || project.sh("kill -s INT $(cat driver)").finish().succeeds();
    interrupt();
    wait_until("prosrs has heard", || project.read("said").contains("running evaluation"));
    interrupt();
    project.wait_until_gone("task");
    assert_eq!(cluster.jobs("R"), 1);
}
