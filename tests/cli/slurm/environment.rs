//! What of prosrs's environment reaches a job's command.

use super::cluster::Cluster;
use super::*;

#[test]
#[ignore = "needs Slurm"]
fn a_step_gets_its_variables_where_the_site_exports_none() {
    let evaluator = r#"command = ["srun", "/bin/sh", "-c", "test $PROSRS_ID = 1 && echo $VALUE"]
        env = { VALUE = "{x}" }"#;
    let project = Project::new(slurm_problem(evaluator, "max_evaluations = 1", ""));
    let (cluster, run) = (Cluster::start(), project.prosrs("run --config problem.toml"));
    cluster.serve(run).env("SBATCH_EXPORT", "NONE").finish().succeeds();
    assert_complete(&project, 1);
}

#[test]
#[ignore = "needs Slurm"]
fn functions_that_bash_exports_are_exported_with_the_rest() {
    let cluster = Cluster::start();
    for (options, is_exported) in
        [("", true), ("'--export=ALL,A=1'", true), ("'--export=NONE'", false)]
    {
        let command = r#"command = ["bash", "-c", "module load && echo 1 || echo 0"]"#;
        let options = format!("options = [{options}]");
        let project = Project::new(slurm_problem(command, "max_evaluations = 1", &options));
        let run = cluster.serve(project.prosrs("run --config problem.toml"));
        run.env("BASH_FUNC_module%%", "() {  [ \"$1\" = 'load' ]\n}").finish().succeeds();
        assert_eq!(project.log()[0].number("objective") == 1.0, is_exported, "{options}");
    }
}
