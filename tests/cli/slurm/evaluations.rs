//! A job gets all that a local evaluator does.

use super::cluster::Cluster;
use super::*;

#[test]
#[ignore = "needs Slurm"]
fn the_log_equals_that_of_a_local_run() {
    let local = r#"
        [parameters]
        x = { min = -1, max = 1 }
        word = { choices = ["it's $HOME", "a\r\n`b`"] }
        [objective]
        file = "out.json"
        key = "loss"
        metrics = { bytes = { regex = 'bytes (\d+)', stream = "stderr" } }
        [evaluator]
        command = ["./try=1.sh", "{word}", "{dir}"]
        env = { WORD = "{word}" }
        templates = ["deck.in"]
        workdir = "evaluation"
        retries = 1
        [run]
        n_par = 3
        max_evaluations = 6
        seed = 4
    "#;
    let script = r#"#!/bin/sh
        [ "$1" = "$WORD" ] && [ "$2" = "$PROSRS_DIR" ] && [ "$2" -ef . ] && [ -z "$(cat)" ] || exit 9
        echo bytes $(echo "$1 $PROSRS_PARAMETERS $PROSRS_SEED $status" | wc -c) >&2
        [ "$PROSRS_ID" != 2 ] || exit 3
        [ "$PROSRS_ID" != 3 ] || [ -e stderr.1 ] || exit 4
        cp deck out.json"#;
    let (cluster, project) = (Cluster::start(), Project::new(local));
    project.write_executable("try=1.sh", script);
    project.write("deck.in", r#"{"loss": {x}}"#);
    let run = |out: &str| {
        let call =
            project.prosrs("run --config problem.toml --out").arg(out).env("status", "exported");
        cluster.serve(call).finish().succeeds();
        without_times(project.log_of(out))
    };
    let expected = run("local");
    assert_eq!(column(&expected, "attempts"), ["1", "2", "2", "1", "1", "1"]);
    assert_eq!(column(&expected, "status"), ["ok", "failed", "ok", "ok", "ok", "ok"]);

    project.write("problem.toml", format!("{local}[slurm]\n{HASTE}"));
    assert_eq!(run("it's 100%j | $x"), expected);
    assert_eq!(run(r"back\slash%j"), expected);
    assert_eq!(cluster.submissions(), 16);
}

#[test]
#[ignore = "needs Slurm"]
fn max_concurrent_caps_queued_and_running_jobs_on_both_schedules() {
    let cluster = Cluster::start();
    cluster.wrap("sbatch", r#"squeue --noheader | wc -l >> before; real "$@""#);
    for schedule in ["batch", "async"] {
        let command = shell("mkdir slot{slot} && sleep 0.5 && rmdir slot{slot} && echo {x}");
        let run = "n_par = 5\nmax_concurrent = 3\nmax_evaluations = 7";
        // Two run, and the third waits for a node.
        let project =
            Project::new(slurm_problem(&command, run, "options = ['--nodes=2', '--exclusive']"));
        cluster.run(&project, &format!("--schedule {schedule}")).succeeds();
        assert_complete(&project, 7);
        assert_eq!(project.lines("before").iter().max().unwrap(), "2");
    }
}

#[test]
#[ignore = "needs Slurm"]
fn the_timeout_counts_running_time_and_holds_while_prosrs_is_away() {
    let command =
        shell("echo {id} >> started; [ {id} = 1 ] || { trap '' TERM; sleep 600; }; echo {x}");
    let evaluator = format!("{command}\ntimeout = 4\ngrace = 0.5");
    let project = Project::new(slurm_problem(
        &evaluator,
        "n_par = 2\nmax_evaluations = 2",
        "options = ['--begin=now+6']",
    ));
    let cluster = Cluster::start();
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 2);
    running.kill();
    cluster.wait_for_jobs("PD,R,CG", 0);
    cluster.run(&project, "").succeeds();

    let log = project.log();
    assert_eq!(column(&log, "status"), ["ok", "timeout"]);
    assert!(log[0].number("seconds") < 4.0 && log[1].number("seconds") >= 4.0, "{log:?}");
    assert!(log[1]["message"].starts_with("timed out after 4s"));
}

#[test]
#[ignore = "needs Slurm"]
fn files_that_appear_late_are_waited_for() {
    let text = slurm_problem(
        "command = 'echo size 12345; echo >> started'",
        "max_evaluations = 1",
        "",
    ) + "[objective]\nfile = '{dir}/result'\nmetrics = { size = { regex = 'size (.+)', stream = 'stdout' } }";
    let (cluster, project) =
        (Cluster::start(), Project::new(text.replace("file_wait = 3", "file_wait = 150")));
    project.edit(
        "problem.toml",
        "echo >> started",
        "echo >> started; until [ -e go ]; do sleep 0.2; done",
    );
    let running = cluster.launch(&project, "");
    project.wait_for_lines("started", 1);
    running.kill();
    project.write("go", "");
    cluster.wait_for_jobs("all", 0);

    // As a network file system might show them: no outcome, half of stdout, and no result.
    let dir = format!("{RUN}/evaluations/000001");
    project.sh(&format!("cd {dir} && cp stdout whole && truncate -s 7 stdout && cd .slurm/1-* && mv outcome late")).finish().succeeds();
    let running = cluster.launch(&project, "");
    for arrival in ["cd .slurm/1-* && mv late outcome", "echo 0.25 > result", "cp whole stdout"] {
        project.sh(&format!("sleep 3 && cd {dir} && {arrival}")).finish().succeeds();
    }
    running.finish().succeeds();
    let log = project.log();
    assert_eq!(
        (&log[0]["objective"], &log[0]["metric_size"], cluster.submissions()),
        ("0.25", "12345", 1)
    );
}

#[test]
#[ignore = "needs Slurm"]
fn a_result_file_that_never_appears_is_a_failure() {
    let text = slurm_problem("command = 'true'", "max_evaluations = 1", "")
        + "[objective]\nfile = '{dir}/result'";
    Cluster::start().run(&Project::new(text), "").exits(1).says("left no readable file result");
}

#[test]
#[ignore = "needs Slurm"]
fn long_output_is_read_whole_and_then_trimmed() {
    let evaluator = shell("yes chatter | head -n 9000; echo {x}; yes chatter | head -n 9000")
        + "\nmax_output_bytes = 1000";
    let project = Project::new(slurm_problem(&evaluator, "max_evaluations = 1", ""));
    Cluster::start().run(&project, "").succeeds();
    assert_complete(&project, 1);
    assert!(project.read(format!("{RUN}/evaluations/000001/stdout")).len() < 1_200);
}

#[test]
#[ignore = "needs Slurm"]
fn a_folder_that_the_nodes_cannot_see_is_reported() {
    let (cluster, project) = (Cluster::start(), gated_batch(1, ""));
    // The nodes are this machine, so the job is sent to a path that is missing here too.
    cluster.wrap("sbatch", r#"real "$@" --output="$PWD/unshared/log""#);
    cluster.run(&project, "").exits(1).says("JobLaunchFailure").says("shared file system");
    assert_eq!((cluster.submissions(), project.log().len()), (3, 0));
}

#[test]
#[ignore = "needs Slurm"]
fn a_result_that_a_child_is_still_writing_is_read_and_the_child_is_ended() {
    let command = shell("(sleep 0.05; echo {x}) & sleep 600 & echo $! > child");
    let options = "options = ['--quiet', '--export=NONE']";
    let project = Project::new(slurm_problem(&command, "max_evaluations = 1", options));
    let cluster = Cluster::start();
    cluster.run(&project, "").succeeds().never_says("warning");
    assert_complete(&project, 1);
    project.wait_until_gone("child");
}

#[test]
#[ignore = "needs Slurm"]
fn confirm_submits_jobs_too() {
    let (cluster, project) = (Cluster::start(), gated_batch(2, ""));
    project.write("go", "");
    cluster.run(&project, "").succeeds();
    cluster.prosrs(&project, &format!("confirm {RUN} --top 1 --repeats 2")).succeeds();
    assert_complete(&project, 4);
    assert_eq!(cluster.submissions(), 4);
}

#[test]
#[ignore = "needs Slurm"]
fn time_and_memory_are_measured_on_the_node() {
    let evaluator =
        format!("{}\ntimeout_factor = 2", shell("[ {id} = 1 ] || sleep 600; sleep 0.3"));
    let objective =
        "[objective]\nsource = 'wall_time'\nmetrics.memory = { source = 'peak_memory' }";
    let project =
        Project::new(slurm_problem(&evaluator, "n_par = 1\nmax_evaluations = 2", "") + objective);
    Cluster::start().run(&project, "").succeeds().never_says("warning");
    let log = project.log();
    assert_eq!(column(&log, "status"), ["ok", "timeout"]);
    assert!((0.3..log[0].number("seconds")).contains(&log[0].number("objective")), "{log:?}");
    assert!((1e5..1e7).contains(&log[0].number("metric_memory")), "{log:?}");
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_gets_only_the_active_parameters_and_gives_several_objectives() {
    let project = Project::new(format!(
        r#"constraints = ["words <= 1"]
        parameters.kind.choices = ["plain", "deep"]
        parameters.depth = {{ values = [1, 2], when = "kind == 'deep'" }}
        objectives = {{ words = {{ file = "{{dir}}/count", regex = '(\d+)' }}, time = {{ source = "wall_time" }} }}
        evaluator.command = 'echo {{args}} | wc -w > {{dir}}/count'
        run = {{ n_par = 3, max_evaluations = 3 }}
        [slurm]
        {HASTE}"#
    ));
    let cluster = Cluster::start();
    let answer = cluster.serve(project.prosrs("run --json")).finish().succeeds().json();
    assert_eq!(answer["parameters"], serde_json::json!({"kind": "plain"}));
    for row in project.log() {
        let expected = if row["param_depth"].is_empty() { ("1", "true") } else { ("2", "false") };
        assert_eq!((&row["objective_words"], &row["feasible"]), expected);
    }
}
