//! Persistent workers.

use nix::sys::signal::Signal;

use crate::support::*;

/// A shell worker that does `action` for each request, with `$id` and the function `reply`.
fn worker(action: &str, settings: &str, run: &str) -> Project {
    let evaluator = format!("command = ['sh', 'worker.sh']\nmode = 'persistent'\n{settings}");
    let project = Project::new(problem(&evaluator, run));
    project.write(
        "worker.sh",
        format!(
            r#"echo $$ >> pids
            reply() {{ echo "{{\"id\": $id, ${{1:-\"objective\": $id}}}}"; }}
            while read -r request; do
                echo "$request" >> requests
                id=${{request#*:}}; id=${{id%%,*}}
                {action}
            done
            echo $$ >> dismissed"#
        ),
    );
    project
}

const IN_TURN: &str = "n_par = 4\nmax_concurrent = 1\nmax_evaluations = 4";

#[test]
fn one_worker_serves_each_slot() {
    let run = "n_par = 3\nmax_evaluations = 30\n[objective.metrics.size]";
    let project = worker(
        r#"echo "working on $id"; echo 99; reply '"objective": 1, "size": 2'"#,
        "grace = 60",
        run,
    );
    project.run("").succeeds();
    assert_eq!((project.lines("pids").len(), project.lines("dismissed").len()), (3, 3));
    let log = project.log();
    assert_eq!(column(&log, "objective"), ["1"; 30]);
    assert_eq!(column(&log, "metric_size"), ["2"; 30]);
    for line in project.lines("requests") {
        let request: serde_json::Value = serde_json::from_str(&line).unwrap();
        let row = &log[request["id"].as_u64().unwrap() as usize - 1];
        assert_eq!(request["seed"].as_f64(), Some(row.number("seed")));
        assert_eq!(request["parameters"]["x"].as_f64(), Some(row.number("param_x")));
    }
    assert!(project.read("runs/problem/evaluations/000017/stdout").starts_with("working on 17\n"));
}

#[test]
fn an_error_reply_fails_one_evaluation_and_keeps_the_worker() {
    let action = r#"case $id in 2) reply '"error": "diverged"';; 3) reply '"objective": NaN';; *) reply;; esac"#;
    let project = worker(action, "", IN_TURN);
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "objective"), ["1", "", "", "4"]);
    assert_eq!(&project.log()[1]["message"], "diverged");
    assert_eq!(project.lines("pids").len(), 1);
}

#[test]
fn a_reply_without_a_result_is_a_failure_and_is_not_waited_on() {
    let action = r#"case $id in
        1) reply '"error": "", "traceback": "..."';;
        2) reply '"error": null';;
        3) echo '{"id": 3}';;
        4) reply '"objective": 4, "error": ""';;
    esac"#;
    let project = worker(action, "", IN_TURN);
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "status"), ["failed", "failed", "failed", "ok"]);

    let timed = worker(action, "", &format!("{IN_TURN}\n[objective]\nsource = 'wall_time'"));
    timed.run("").succeeds().says(r#"an empty "error""#);
    assert_eq!(column(&timed.log(), "status"), ["failed", "ok", "ok", "ok"]);
}

#[test]
fn a_reply_under_another_key_is_named_while_it_is_waited_on() {
    let project = worker(r#"reply '"loss": 1'"#, "", IN_TURN);
    project.start("").wait_until_it_says(r#"`{"id": 1, "loss": 1}` is only logged"#);
}

#[test]
fn a_line_of_a_measured_workers_log_is_not_its_reply() {
    let run = format!("{IN_TURN}\n[objective]\nsource = 'wall_time'\nmetrics.size = {{}}");
    let action = r#"echo evaluating "$request"; echo "$request"; echo "at {'id': $id}"
        printf 'progress: '; reply '"epoch": 1'; sleep 0.1; printf ...; reply '"size": 2'"#;
    let project = worker(action, "", &run);
    project.run("").succeeds().never_says("reply");
    assert_eq!(column(&project.log(), "metric_size"), ["2"; 4]);

    let unclear = worker(r#"reply '"status": "started"'"#, "", &run);
    unclear.run("").succeeds().says(r#"`{"id": 1, "status": "started"}` is taken as its reply"#);
}

#[test]
fn a_worker_that_dies_or_hangs_fails_one_evaluation_and_is_replaced() {
    let action = "case $id in 2) echo oops >&2; exit 3;; 3) sleep 600;; *) reply;; esac";
    let project = worker(action, "timeout = 3", IN_TURN);
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "status"), ["ok", "failed", "timeout", "ok"]);
    assert!(project.log()[1]["message"].ends_with("exit status 3; stderr: oops"));
    assert_eq!(project.lines("pids").len(), 3);
    project.wait_until_gone("pids");
}

#[test]
fn a_worker_that_leaves_after_each_reply_costs_no_evaluation() {
    let project =
        worker("reply; sleep 0.0$((id % 3)); exit", "", "n_par = 2\nmax_evaluations = 40");
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "status"), ["ok"; 40]);
}

#[test]
fn a_reply_to_another_request_is_not_taken() {
    let project = worker(r#"echo '{"id": 99, "objective": -1}'; reply"#, "", IN_TURN);
    project.run("").succeeds().says("only logged");
    assert_eq!(column(&project.log(), "objective"), ["1", "2", "3", "4"]);
}

#[test]
fn a_worker_that_does_not_flush_gets_a_hint() {
    let project = worker("reply >> buffer", "", IN_TURN);
    project.start("").wait_until_it_says("flush=True");
}

#[test]
fn workers_end_with_prosrs_and_their_requests_are_made_again() {
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let action = "until [ $id -le 2 ] || [ -e go ]; do sleep 0.02; done; reply";
        let project = worker(action, "", "n_par = 2\nmax_evaluations = 6");
        let running = project.start("");
        project.wait_for_lines("requests", 4);
        running.signal(signal);
        running.finish();
        project.wait_until_gone("pids");
        project.write("go", "");
        project.resume("").succeeds();
        assert_eq!(column(&project.log(), "status"), ["ok"; 6]);
        assert_eq!((project.lines("requests").len(), distinct(project.lines("requests"))), (8, 6));
    }
}

#[test]
fn a_worker_cannot_be_started_with_a_parameter() {
    let project = worker("reply", "env.RATE = '{x}'", IN_TURN);
    project.run("").exits(2).says("cannot take {x}");
}
