//! Two hosts on a file system whose locks do not reach from one to the other. The tests play the
//! other host, which shows itself only by its heartbeat.

use std::fs::File;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use crate::support::*;

const HEARTBEAT: &str = "runs/problem/heartbeat.json";

fn finished_run() -> Project {
    let project = Project::new(problem(&shell("echo {x}"), "n_par = 2\nmax_evaluations = 2"));
    project.run("").succeeds();
    assert!(!project.path(HEARTBEAT).exists());
    project
}

/// It counts as dead after ten times `beat_seconds`.
fn claim_from_elsewhere(project: &Project, span: &str, beat_seconds: f64) {
    let writer = format!(r#""host":"node17","process":4242,"span":"{span}""#);
    project.write(HEARTBEAT, format!(r#"{{{writer},"beat_seconds":{beat_seconds}}}"#));
}

fn set_time(project: &Project, time: SystemTime) {
    File::options().write(true).open(project.path(HEARTBEAT)).unwrap().set_modified(time).unwrap();
}

fn while_it_beats<T>(project: &Project, act: impl FnOnce() -> T) -> T {
    let is_over = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                set_time(project, SystemTime::now());
                std::thread::sleep(Duration::from_millis(20));
            }
        });
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(act));
        is_over.store(true, Ordering::Relaxed);
        result.unwrap()
    })
}

#[test]
fn a_run_that_another_host_drives_is_refused_and_shown_as_running() {
    let project = finished_run();
    claim_from_elsewhere(&project, "long", 30.0);
    while_it_beats(&project, || {
        project.resume("--max-evaluations 4").exits(1).says("(process 4242 on node17)");
        project.prosrs("tell runs/problem --id 1 --failed").finish().exits(1).says("node17");
        let status = project.prosrs("status runs/problem").finish().succeeds();
        status.prints("Running, as process 4242 on node17");
    });
    assert_eq!(project.log().len(), 2);
}

#[test]
fn a_heartbeat_that_has_stopped_is_taken_over() {
    let project = finished_run();
    claim_from_elsewhere(&project, "long", 0.05);
    // The other host's clock may be ahead.
    set_time(&project, SystemTime::now() + Duration::from_secs(3600));
    project.resume("--max-evaluations 4").succeeds().says("node17 last had the run");

    claim_from_elsewhere(&project, "long", 60.0);
    set_time(&project, SystemTime::now() - Duration::from_secs(3600));
    project.resume("--max-evaluations 6").succeeds().never_says("waiting");

    project.write(HEARTBEAT, "");
    project.resume("--max-evaluations 8").succeeds();
    assert_eq!(project.log().len(), 8);
}

#[test]
fn a_requeued_job_outwaits_its_earlier_self_and_anyone_outwaits_a_brief_writer() {
    for (span, restarts) in [("long", "1"), ("brief", "0")] {
        let project = finished_run();
        claim_from_elsewhere(&project, span, 30.0);
        let resume = project.prosrs("resume runs/problem --max-evaluations 4");
        let running = while_it_beats(&project, || {
            let running = resume.env("SLURM_RESTART_COUNT", restarts).spawn();
            std::thread::sleep(Duration::from_secs(1));
            running
        });
        assert_eq!(project.log().len(), 2);
        std::fs::remove_file(project.path(HEARTBEAT)).unwrap();
        running.finish().succeeds();
        assert_eq!(project.log().len(), 4);
    }
}

#[test]
fn a_driver_beats_and_writes_nothing_once_it_has_been_replaced() {
    let project = Project::new(problem(&shell(&gated(1)), "n_par = 1\nmax_evaluations = 4"));
    let running = project.start("");
    project.wait_for_lines("started", 2);
    let time = || project.path(HEARTBEAT).metadata().unwrap().modified().unwrap();
    let first = time();
    wait_until("it beats", || time() != first);

    claim_from_elsewhere(&project, "long", 30.0);
    project.write("go", "");
    running.finish().exits(1).says("node17) has taken the run over").says("--id 2 --objective");
    assert_eq!(project.log().len(), 1);
    assert!(project.read(HEARTBEAT).contains("node17"));
}
