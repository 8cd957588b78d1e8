//! Ctrl-C, and the signals of terminals and schedulers.

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use crate::support::*;

const FOUR_OF_EIGHT: &str = "n_par = 4\nmax_concurrent = 2\nmax_evaluations = 8";

#[test]
fn the_first_ctrl_c_lets_running_evaluations_finish() {
    let project = Project::new(problem(&shell(&gated(0)), FOUR_OF_EIGHT));
    let running = project.start("--json");
    project.wait_for_lines("started", 2);
    running.signal(Signal::SIGINT);
    running.wait_until_it_says("letting 2 running evaluations finish");
    project.write("go", "");
    let answer = running.finish().exits(130).says("prosrs resume runs/problem").json();
    assert_eq!((&answer["stop"], &answer["evaluations"]), (&"interrupted".into(), &2.into()));
    assert!(answer["objective"].is_f64());
    assert_eq!(project.lines("started").len(), 2);
    project.resume("").succeeds();
    assert_eq!(project.lines("started").len(), 8);
}

#[test]
fn a_stopping_signal_is_forwarded_and_costs_no_budget() {
    for (signals, name, code) in [
        (&[Signal::SIGINT, Signal::SIGINT][..], "INT", 130),
        (&[Signal::SIGTERM], "TERM", 143),
        (&[Signal::SIGHUP], "HUP", 129),
    ] {
        // What a script prints on its way out is no result.
        let script = format!("trap 'echo {name} >> heard; echo -1; exit 0' {name}\n{}", gated(0));
        let project = Project::new(problem(&(shell(&script) + "\ngrace = '1m'"), FOUR_OF_EIGHT));
        let running = project.start("");
        project.wait_for_lines("started", 2);
        for &signal in signals {
            running.signal(signal);
            running.wait_until_it_says("2 running evaluations");
        }
        running.finish().exits(code).says("prosrs resume runs/problem");
        assert_eq!(project.lines("heard"), [name, name]);
        assert_eq!(project.log().len(), 0);

        project.write("go", "");
        project.resume("").succeeds();
        assert_eq!(column(&project.log(), "status"), ["ok"; 8]);
        assert_eq!(distinct(project.lines("started")), 8, "the same ids, seeds and folders");
    }
}

#[test]
fn an_evaluator_that_outlasts_the_grace_period_is_killed() {
    let script = "trap '' TERM; echo $$ >> pids; sleep 600";
    let project = Project::new(problem(&(shell(script) + "\ngrace = 0.2"), FOUR_OF_EIGHT));
    let running = project.start("");
    project.wait_for_lines("pids", 2);
    running.signal(Signal::SIGTERM);
    running.finish().exits(143);
    project.wait_until_gone("pids");
    assert_eq!(project.log().len(), 0);
}

#[cfg(target_os = "linux")]
#[test]
fn an_evaluator_that_ignores_the_signal_and_finishes_is_kept() {
    let evaluator = shell(&format!("trap '' TERM\n{}", gated(0))) + "\ngrace = '1m'";
    let project = Project::new(problem(&evaluator, FOUR_OF_EIGHT));
    let running = project.start("");
    project.wait_for_lines("started", 2);
    running.signal(Signal::SIGTERM);
    running.wait_until_it_says("stopping");
    project.write("go", "");
    running.finish().exits(143);
    assert_eq!(column(&project.log(), "status"), ["ok", "ok"]);
}

#[test]
fn a_scheduler_that_signals_the_evaluators_first_causes_no_failure() {
    let project = Project::new(problem(&shell("echo $$ >> pids; exec sleep 600"), FOUR_OF_EIGHT));
    let running = project.start("");
    project.wait_for_lines("pids", 2);
    for group in project.lines("pids") {
        killpg(Pid::from_raw(group.parse().unwrap()), Signal::SIGTERM).unwrap();
    }
    project.wait_until_gone("pids");
    running.signal(Signal::SIGTERM);
    running.finish().exits(143);
    assert_eq!(project.log().len(), 0);
}

#[test]
fn nohup_works() {
    let project =
        Project::new(problem(&shell(&format!("kill -HUP $$\n{}", gated(0))), FOUR_OF_EIGHT));
    let running = project.sh(r#"exec nohup "$PROSRS" run -c problem.toml"#).spawn();
    project.wait_for_lines("started", 2);
    running.signal(Signal::SIGHUP);
    project.write("go", "");
    running.finish().succeeds();
    assert_eq!(column(&project.log(), "status"), ["ok"; 8]);
}

#[test]
fn the_printed_resume_command_works_as_it_is() {
    let project = Project::new(problem(&shell(&gated(0)), FOUR_OF_EIGHT));
    let running = project.prosrs("run -q -c problem.toml --out").arg("it's a $run").spawn();
    project.wait_for_lines("started", 2);
    running.signal(Signal::SIGTERM);
    let stderr = running.finish().exits(143).stderr;
    let (_, arguments) = stderr.split_once("To continue: prosrs").unwrap();
    project.write("go", "");
    project.sh(&format!(r#""$PROSRS" {arguments}"#)).finish().succeeds();
    assert_eq!(project.log_of("it's a $run").len(), 8);
}

#[test]
fn a_signal_is_heard_while_workers_are_being_dismissed() {
    let script =
        r#"read -r _; echo '{"id": 1, "objective": 1}'; cat; echo $$ > dismissed; sleep 6000"#;
    let evaluator = shell(script) + "\nmode = 'persistent'\ngrace = '1h'";
    let project = Project::new(problem(&evaluator, "max_evaluations = 1"));
    let running = project.start("--json");
    project.wait_for_lines("dismissed", 1);
    running.signal(Signal::SIGTERM);
    assert_eq!(running.finish().exits(143).json()["objective"], 1.0);
    project.wait_until_gone("dismissed");
}

/// A script that starts prosrs after Python has made this call of its module `signal`.
fn started_after(call: &str) -> String {
    format!(
        r#"exec python3 -Sc 'import os, sys; from signal import *; {call}; os.execv(sys.argv[1], sys.argv[1:])' "$PROSRS" run"#
    )
}

#[test]
fn an_inherited_ignoring_of_sigchld_loses_no_exit_status() {
    for objective in ["", "[objective]\nsource = 'cpu_time'"] {
        let evaluator = shell("echo {x}; exit $(({id} - 1))");
        let project = Project::new(problem(&evaluator, "max_evaluations = 2") + objective);
        project.sh(&started_after("signal(SIGCHLD, SIG_IGN)")).finish().succeeds();
        assert_eq!(column(&project.log(), "message"), ["", "exit status 1"]);
    }
}

#[test]
fn an_inherited_mask_blocks_no_signal() {
    let evaluator = shell("echo $$ >> pids; exec sleep 600") + "\ngrace = '1h'";
    let project = Project::new(problem(&evaluator, FOUR_OF_EIGHT));
    let running = project.sh(&started_after("pthread_sigmask(SIG_BLOCK, valid_signals())")).spawn();
    project.wait_for_lines("pids", 2);
    running.signal(Signal::SIGTERM);
    running.finish().exits(143);
    project.wait_until_gone("pids");
}
