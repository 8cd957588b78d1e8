//! Jobs outlive prosrs.

use super::cluster::Cluster;
use super::*;

#[test]
#[ignore = "needs Slurm"]
fn resume_adopts_running_and_queued_jobs_and_collects_forgotten_ones() {
    let command = shell(&format!(
        "until [ -e go ] || [ -e begin ]; do sleep 0.2; done\n{}",
        GATED.replace("FREE", "2")
    ));
    // Each job takes half of the cluster, so evaluations 3 and 4 run while 5 waits.
    let options = "options = ['--nodes=2', '--exclusive']";
    let (cluster, project) = (
        Cluster::start(),
        Project::new(slurm_problem(&command, "n_par = 5\nmax_evaluations = 7", options)),
    );
    let running = cluster.launch(&project, "");
    cluster.wait_for_jobs("PD,R", 5);
    running.kill();
    project.write("begin", "");
    project.wait_for_lines("started", 4);
    cluster.wait_for_jobs("all", 3);

    let status = cluster.prosrs(&project, &format!("status {RUN} --json")).succeeds().json();
    let states: Vec<_> =
        status["slurm_jobs"].as_array().unwrap().iter().map(|job| &job["state"]).collect();
    assert_eq!(states, ["ended", "ended", "running", "running", "queued"]);
    assert_eq!(status["slurm_jobs"][2]["job_id"], job_of(&project, 3));
    assert_eq!((&status["state"], &status["running"][0]["id"]), (&"interrupted".into(), &3.into()));
    cluster
        .prosrs(&project, &format!("status {RUN}"))
        .succeeds()
        .prints("1 queued, 2 running, 2 ended")
        .prints("prosrs cancel");

    // Such a filter must not make the jobs look lost.
    let running = cluster
        .serve(project.prosrs(&format!("resume {RUN}")))
        .env("SQUEUE_PARTITION", "spot")
        .spawn();
    wait_until("the forgotten jobs are logged", || project.log().len() == 2);
    project.write("go", "");
    running.finish().succeeds();
    assert_complete(&project, 7);
    assert_eq!((cluster.submissions(), project.lines("started").len()), (7, 7));
}

#[test]
#[ignore = "needs Slurm"]
fn a_kill_at_any_stage_of_sbatch_leaves_one_job() {
    let cluster = Cluster::start();
    let stages = [
        ("before it", "kill -s KILL $PPID"),
        ("with its answer lost", r#"real "$@" >/dev/null; kill -s KILL $PPID"#),
        ("while it lives on", r#"kill -s KILL $PPID; sleep 6; real "$@""#),
    ];
    for (earlier, (stage, script)) in stages.into_iter().enumerate() {
        let project = gated_batch(1, "");
        cluster.wrap(
            "sbatch",
            &format!("if mkdir once 2>/dev/null; then {script}; else real \"$@\"; fi"),
        );
        cluster.run(&project, "").exits(-9);
        let running = cluster.launch(&project, "");
        project.wait_for_lines("started", 1);
        project.sh("sleep 3; touch go").finish().succeeds();
        running.finish().succeeds();
        assert_complete(&project, 1);
        assert_eq!(cluster.submissions(), earlier + 1, "{stage}");
    }
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_turns_up_after_it_was_given_up_does_not_run() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, ""));
    project.write("go", "");
    let script = r#"
        if mkdir once 2>/dev/null; then
            printf '%s\0' "$@" > delayed
            echo 'sbatch: error: Socket timed out on send/recv operation' >&2
            exit 1
        fi
        real "$@""#;
    cluster.wrap("sbatch", script);
    cluster.run(&project, "").succeeds();
    cluster.serve(project.sh("xargs -0 sbatch < delayed")).finish().succeeds();
    cluster.wait_for_jobs("PD,R,CG", 0);
    assert_complete(&project, 1);
    assert_eq!((cluster.submissions(), project.lines("started").len()), (2, 1));
}

#[test]
#[ignore = "needs Slurm"]
fn jobs_that_are_out_are_collected_whatever_the_budget() {
    let cluster = Cluster::start();
    for (earlier, flags) in ["--max-evaluations 1", "--max-time 0.001"].into_iter().enumerate() {
        let project = gated_batch(3, "");
        let running = cluster.launch(&project, "--max-evaluations 9");
        project.wait_for_lines("started", 3);
        running.signal(nix::sys::signal::Signal::SIGTERM);
        running.finish().exits(143);
        project.write("go", "");
        cluster.run(&project, flags).succeeds();
        assert_complete(&project, 3);
        assert_eq!(cluster.submissions(), 3 * (earlier + 1));
    }
}

#[test]
#[ignore = "needs Slurm"]
fn adopted_jobs_keep_their_slots_and_count_against_a_lower_cap() {
    let command = "echo {id} {slot} $(ls -d slot* | wc -l) >> started; mkdir slot{slot} || exit 1
        until [ -e go{id} ] || [ -e go ]; do sleep 0.2; done; rmdir slot{slot}; echo {x}";
    let run = "schedule = 'async'\nn_par = 3\nmax_evaluations = 4";
    let (cluster, project) =
        (Cluster::start(), Project::new(slurm_problem(&shell(command), run, "")));
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 3);
    running.kill();
    let running = cluster.launch(&project, "--max-concurrent 2");
    project.write("go3", "");
    wait_until("one is logged", || project.log().len() == 1);
    project.write("go2", "");
    project.wait_for_lines("started", 4);
    project.write("go", "");
    running.finish().succeeds();
    assert_complete(&project, 4);
    assert_eq!(project.lines("started")[3], "4 1 1");
}

#[test]
#[ignore = "needs Slurm"]
fn retries_are_counted_across_a_kill() {
    let command = shell(
        "echo >> started; [ $(wc -l < started) != 2 ] || until [ -e go ]; do sleep 0.2; done; exit 3",
    );
    let project =
        Project::new(slurm_problem(&format!("{command}\nretries = 2"), "max_evaluations = 1", ""));
    let cluster = Cluster::start();
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 2);
    running.kill();
    project.write("go", "");
    cluster.run(&project, "").exits(1);
    let log = project.log();
    assert_eq!(
        (&log[0]["attempts"], &log[0]["message"], cluster.submissions()),
        ("3", "exit status 3", 3)
    );
}

#[test]
#[ignore = "needs Slurm"]
fn a_result_is_never_credited_to_another_point() {
    let (cluster, project) = (Cluster::start(), gated_batch(2, ""));
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 2);
    running.kill();
    // The run starts afresh with another seed, among the folders of the first.
    project.sh(&format!("cd {RUN} && rm *.json *.csv *.toml")).finish().succeeds();
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 4);
    project.write("go", "");
    running.finish().succeeds().says("is now another point");
    assert_complete(&project, 2);
}

#[test]
#[ignore = "needs Slurm"]
fn jobs_that_are_out_do_not_also_run_locally() {
    let (cluster, project) = (Cluster::start(), gated_batch(2, ""));
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 2);
    running.kill();
    project.edit("problem.toml", &format!("[slurm]\n{HASTE}"), "");
    cluster.run(&project, "").exits(2).says("prosrs cancel");
    cluster.prosrs(&project, &format!("cancel {RUN}")).succeeds();
    project.write("go", "");
    cluster.run(&project, "").succeeds();
    assert_complete(&project, 2);
    assert_eq!(cluster.submissions(), 2);
}

#[test]
#[ignore = "needs Slurm"]
fn jobs_outlast_a_change_of_the_space_unless_it_has_no_place_for_them() {
    let (cluster, project) = (Cluster::start(), gated_batch(2, ""));
    project.edit("problem.toml", "{ min = 0, max = 1 }", "{ choices = [1, 2] }");
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 2);
    running.kill();

    project.edit("problem.toml", "[1, 2]", "[3, 2]");
    cluster.prosrs(&project, &format!("resume {RUN}")).exits(2).says("prosrs cancel");
    project.edit("problem.toml", "[3, 2]", "[3, 4, 2, 1]");
    project.write("go", "");
    cluster.prosrs(&project, &format!("resume {RUN}")).succeeds().never_says("another point");
    assert_complete(&project, 2);
    assert_eq!(cluster.submissions(), 2);
}
