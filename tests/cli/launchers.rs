//! Launchers such as torchrun, whose workers are outside the evaluator's process group.
#![cfg(target_os = "linux")]

use nix::sys::signal::Signal;

use crate::support::*;

/// Notes each signal in `heard`, and ends once it has had one and the file `passed` exists.
const WORKER: &str = r#"
trap 'echo TERM >> heard' TERM
echo $$ > worker
until [ -e heard ] && [ -e passed ]; do sleep 0.02; done
sleep 0.1"#;

/// After its own signal the launcher does `then`, late enough for another to have been heard apart.
fn launched(then: &str, grace: &str) -> (Project, Running) {
    let launcher = format!("trap : TERM; setsid sh worker.sh & wait; sleep 0.5; {then}");
    let evaluator = format!("{}\ngrace = '{grace}'", shell(&launcher));
    let project = Project::new(problem(&evaluator, "max_evaluations = 1"));
    project.write("worker.sh", WORKER);
    let running = project.start("");
    project.wait_for_lines("worker", 1);
    (project, running)
}

#[test]
fn a_worker_hears_a_signal_that_its_launcher_passes_on_only_once() {
    for (signal, end) in
        [(Signal::SIGTERM, "wait"), (Signal::SIGTERM, "exit"), (Signal::SIGKILL, "wait")]
    {
        let (project, running) = launched(&format!("kill $!; : > passed; {end}"), "1h");
        running.signal(signal);
        running.finish();
        project.wait_until_gone("worker");
        assert!(project.lines("heard").len() <= 1, "{signal}, {end}");
        assert!(signal == Signal::SIGKILL || project.lines("heard") == ["TERM"]);
    }
}

#[test]
fn a_worker_whose_launcher_passes_nothing_on_still_hears_the_signal() {
    for end in ["wait", "exit"] {
        let (project, running) = launched(&format!(": > passed; {end}"), "3s");
        running.signal(Signal::SIGTERM);
        running.finish().exits(143);
        project.wait_until_gone("worker");
        assert_eq!(project.lines("heard"), ["TERM"], "{end}");
    }
}

#[test]
fn a_worker_whose_parent_dies_of_the_signal_hears_it_at_once() {
    let evaluator = shell("setsid sh worker.sh & wait") + "\ngrace = '1h'";
    let project = Project::new(problem(&evaluator, "max_evaluations = 1"));
    project.write("worker.sh", WORKER);
    project.write("passed", "");
    let running = project.start("");
    project.wait_for_lines("worker", 1);
    running.signal(Signal::SIGTERM);
    running.finish().exits(143);
    assert_eq!(project.lines("heard"), ["TERM"]);
}
