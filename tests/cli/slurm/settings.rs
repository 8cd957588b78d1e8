//! The `[slurm]` table, and `prosrs check`.

use super::cluster::Cluster;
use super::*;

fn dry_run(evaluator: &str, slurm: &str) -> Outcome {
    let text = format!(
        "{}[slurm]\n{slurm}",
        problem(&format!("command = 'true'\n{evaluator}"), "max_evaluations = 1")
    );
    Project::new(text).prosrs("check --dry-run --config problem.toml").finish()
}

#[test]
fn keys_that_make_no_sense_on_a_cluster_are_refused_with_the_alternative() {
    dry_run("gpus = [0]", "").exits(2).says("problem.toml:5:").says("--gpus=1");
    dry_run("mode = 'persistent'", "").exits(2).says("problem.toml:5:").says("srun");
    dry_run("", "poll_interval = 0").exits(2).says("flood");
    dry_run("", "option = []").exits(2).says("options");
    dry_run("", "options = ['partition=gpu']").exits(2).says("not an option");
}

#[test]
fn options_that_would_hide_a_job_are_refused_however_they_are_spelled() {
    for option in [
        "--array=1-4",
        "--arr=1",
        "-a1",
        "--output=x",
        "-o",
        "--chdir /x",
        "--wait",
        "-Mwest",
        "--test",
    ] {
        dry_run("", &format!("options = ['-N1', '{option}']"))
            .exits(2)
            .says("cannot be used with prosrs");
    }
    let harmless =
        "options = ['--wait-all-nodes=1', '--export=ALL', '-A', 'lab', '--overcommit', '-c4']";
    dry_run("", harmless)
        .succeeds()
        .prints("--wait-all-nodes=1 --export=ALL -A lab --overcommit -c4");
}

#[test]
fn the_schema_describes_the_table() {
    let schema = Project::empty().prosrs("schema").finish().succeeds().json();
    assert!(schema["properties"]["slurm"].is_object());
    assert_eq!(schema["definitions"]["SlurmTable"]["properties"]["options"]["type"], "array");
}

#[test]
fn a_machine_without_slurm_is_told_so() {
    let project = gated_batch(1, "");
    let call = project.prosrs("run --config problem.toml").env("PATH", project.path("nothing"));
    call.finish().exits(1).says("`sbatch` is not on the PATH").says("login node");
}

#[test]
#[ignore = "needs Slurm"]
fn check_has_slurm_judge_the_options_before_it_submits_one_job() {
    let cluster = Cluster::start();
    let project = Project::new(slurm_problem(
        "command = 'echo $SLURM_JOB_NAME >name; echo {x}'",
        "max_evaluations = 1",
        "options = ['-N1']",
    ));
    let check = || cluster.prosrs(&project, "check --config problem.toml");
    project.edit("problem.toml", "-N1", "--partition=nowhere");
    check().exits(2).says("invalid partition");
    project.edit("problem.toml", "--partition=nowhere", "--nodes=9");
    check().exits(2).says("node configuration is not available");
    assert_eq!(cluster.submissions(), 0);

    project.edit("problem.toml", "--nodes=9", "--job-name=mine");
    check().succeeds().prints("read from: 0.5");
    assert_eq!((cluster.submissions(), project.read("name").trim()), (1, "mine"));
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_is_refused_or_can_never_start_stops_the_run_with_the_reason() {
    let cluster = Cluster::start();
    let project = gated_batch(2, "options = ['--partition=nowhere']");
    project.write("go", "");
    cluster.run(&project, "").exits(2).says("invalid partition");
    project.edit("problem.toml", "--partition=nowhere", "--cpus-per-task=99");
    cluster.run(&project, "").exits(1).says("can never start: PartitionConfig");
    assert_eq!((cluster.jobs("PD"), project.log().len()), (0, 0));

    project.edit("problem.toml", "=99", "=1");
    cluster.run(&project, "").succeeds();
    assert_complete(&project, 2);
}

#[test]
#[ignore = "needs Slurm"]
fn the_shipped_example_runs() {
    let (cluster, project) = (Cluster::start(), Project::empty());
    let call = project
        .prosrs("run --json --out run --max-evaluations 4 --config")
        .arg(repository("configs/slurm.toml"));
    let answer = cluster.serve(call).finish().succeeds().json();
    assert_eq!((&answer["evaluations"], &answer["failed"]), (&4.into(), &0.into()));
}

#[test]
#[ignore = "needs Slurm"]
fn the_recipe_for_a_cluster_runs() {
    let (cluster, project) = (Cluster::start(), crate::recipes::recipe("A cluster"));
    project.write("environment.sh", "export SCALE=2");
    crate::recipes::write_script(&project, "lr", "print(float(a.lr) * int(os.environ['SCALE']))");
    cluster.run(&project, "--max-evaluations 2").succeeds();
    let log = project.log();
    assert_eq!(log[1].number("objective"), 2.0 * log[1].number("param_lr"));
}
