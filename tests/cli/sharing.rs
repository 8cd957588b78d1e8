//! Devices and threads on a machine that is shared.

use crate::support::*;

#[test]
fn gpus_keep_within_the_inherited_devices() {
    for gpus in ["[0, 1]", "[2, 3]"] {
        let evaluator = shell("echo $CUDA_VISIBLE_DEVICES") + &format!("\ngpus = {gpus}");
        let project = Project::new(problem(&evaluator, "max_evaluations = 2"));
        let run = |inherited| {
            project.prosrs("run -c problem.toml").env("CUDA_VISIBLE_DEVICES", inherited).finish()
        };
        run("5").exits(2).says("problem.toml").says("CUDA_VISIBLE_DEVICES=\"5\"");
        run("2,3").succeeds();
        let devices: Vec<f64> = project.log().iter().map(|row| row.number("objective")).collect();
        assert_eq!(devices, [2.0, 3.0]);
    }
}

#[test]
fn one_evaluator_runs_for_each_gpu_unless_a_concurrency_is_given() {
    let evaluator = shell("echo {slot}") + "\ngpus = ['a', 'b', 'c', 'd', 'e']";
    for (flags, slots) in [("", 5), ("--n-par 7", 7), ("--max-concurrent 3", 3)] {
        let project = Project::new(problem(&evaluator, "max_evaluations = 14"));
        project
            .sh(&format!(r#"unset CUDA_VISIBLE_DEVICES; "$PROSRS" run -c problem.toml {flags}"#))
            .finish()
            .succeeds();
        assert_eq!(distinct(column(&project.log(), "objective")), slots, "{flags}");
    }
}

#[test]
fn threads_sets_the_size_of_thread_pools() {
    let cores = std::thread::available_parallelism().unwrap().get();
    for (setting, concurrency, expected) in [
        ("", 2, 99),
        ("threads = 3", 2, 3),
        ("threads = 'auto'", 1, cores),
        ("threads = 'auto'", cores + 1, 1),
        ("threads = 3\nenv.OMP_NUM_THREADS = 5", 2, 5),
    ] {
        let evaluator = format!("{}\n{setting}", shell("echo $OMP_NUM_THREADS"));
        let run = format!("n_par = {concurrency}\nmax_evaluations = 1");
        let project = Project::new(problem(&evaluator, &run));
        let outcome = project.prosrs("run -c problem.toml --json").env("OMP_NUM_THREADS", "99");
        assert_eq!(outcome.finish().succeeds().json()["objective"], expected as f64, "{setting}");
    }
}

#[test]
fn check_suggests_threads_and_refuses_a_bad_count() {
    let check = |setting: &str| {
        let evaluator = format!("command = 'echo 1'\n{setting}");
        let project = Project::new(problem(&evaluator, "n_par = 4\nmax_evaluations = 4"));
        project.sh(r#"env -i "$PROSRS" check --dry-run -c problem.toml"#).finish()
    };
    let has_cores = std::thread::available_parallelism().unwrap().get() > 1;
    assert_eq!(check("").succeeds().stderr.contains("threads = \"auto\""), has_cores);
    check("threads = 'auto'").succeeds().never_says("Hint");
    for bad in ["0", "'4'", "1.5"] {
        check(&format!("threads = {bad}")).exits(2).says("problem.toml:5").says("a whole number");
    }
}

/// What each of two slots has in `variables`, when prosrs is started with just those `inherited`.
fn shared_out(evaluator: &str, inherited: &str, variables: &str) -> Vec<String> {
    let evaluator = format!("command = 'sh show.sh {{slot}}'\n{evaluator}");
    let project = Project::new(problem(&evaluator, "n_par = 2\nmax_evaluations = 2"));
    project.write("show.sh", format!("echo 1; echo >slot$1 {variables}"));
    project.sh(&format!(r#"env -i PATH="$PATH" {inherited} "$PROSRS" run"#)).finish().succeeds();
    [project.lines("slot0"), project.lines("slot1")].concat()
}

#[test]
fn gpus_reach_the_runtime_of_amd() {
    let variables = "$CUDA_VISIBLE_DEVICES/$HIP_VISIBLE_DEVICES";
    for (evaluator, inherited, expected) in [
        ("gpus = [0, 1]", "", ["0/", "1/"]),
        ("gpus = [0, 1]", "HIP_VISIBLE_DEVICES=2,3", ["2/2", "3/3"]),
        ("gpus = [0, 1]\nenv.HIP_VISIBLE_DEVICES = '4,5'", "", ["4/4", "5/5"]),
        ("gpus = [3, 2]", "ROCR_VISIBLE_DEVICES=2,3", ["1/", "0/"]),
        ("gpus = [0, 1]", "ROCR_VISIBLE_DEVICES=2,3", ["0/", "1/"]),
        ("gpus = [0, 1]", "ROCR_VISIBLE_DEVICES=2,3 CUDA_VISIBLE_DEVICES=2,3", ["2/", "3/"]),
        ("", "HIP_VISIBLE_DEVICES=2,3", ["/2,3", "/2,3"]),
    ] {
        assert_eq!(shared_out(evaluator, inherited, variables), expected, "{inherited}");
    }
}

#[test]
fn concurrent_mpi_runs_are_not_bound_to_the_same_cores_unless_the_user_binds_them() {
    let variable = "OMPI_MCA_hwloc_base_binding_policy";
    for (launch, inherited, expected) in [
        ("mpirun -n 2 ./solver", String::new(), "none"),
        ("mpirun -n 2 ./solver", format!("{variable}=socket"), "socket"),
        ("mpirun --map-by socket:PE=4 ./solver", String::new(), ""),
        ("./solver", String::new(), ""),
    ] {
        let shown = format!("$(env | sed -n 's/^OMPI_MCA_hwloc.*=//p') # {launch}");
        assert_eq!(shared_out("", &inherited, &shown), [expected; 2], "{launch}");
    }
}
