//! Evaluators that hang, flood, linger or come in hundreds.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::*;

#[test]
fn a_timeout_sends_term_to_the_whole_group() {
    let script = "[ {id} = 1 ] && exec echo 1
        (trap 'echo child >> heard; exit' TERM; sleep 600 & wait) &
        echo 0.5; sleep 600";
    let evaluator = shell(script) + "\ntimeout = 2\ngrace = '1m'\nretries = 1";
    let project = Project::new(problem(&evaluator, "n_par = 2\nmax_evaluations = 2"));
    project.run("").succeeds();
    let row = &project.log()[1];
    assert_eq!([&row["status"], &row["objective"], &row["attempts"]], ["timeout", "", "2"]);
    assert!(row["message"].starts_with("timed out after 2s"));
    assert_eq!(project.lines("heard"), ["child", "child"]);
}

#[test]
fn what_ignores_term_is_killed_after_the_grace_period() {
    let script = "trap '' TERM; sleep 600 & echo $$ $! > pids; wait";
    let evaluator = shell(script) + "\ntimeout = 2\ngrace = 0.2";
    let project = Project::new(problem(&evaluator, "max_evaluations = 1"));
    project.run("").exits(1);
    assert_eq!(column(&project.log(), "status"), ["timeout"]);
    project.wait_until_gone("pids");
}

#[test]
fn nothing_outlives_a_killed_prosrs() {
    let script = "trap '' TERM; sleep 600 & echo $$ $! >> pids; wait";
    let project = Project::new(problem(&shell(script), "n_par = 12\nmax_evaluations = 12"));
    let running = project.start("");
    project.wait_for_lines("pids", 12);
    running.kill();
    project.wait_until_gone("pids");
}

#[test]
fn a_child_that_holds_the_pipe_delays_nothing_and_is_ended() {
    let script = "sleep 600 & echo $! >> pids; echo {x}";
    let project = Project::new(problem(&shell(script), "n_par = 2\nmax_evaluations = 2"));
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "status"), ["ok", "ok"]);
    project.wait_until_gone("pids");
}

#[test]
fn stdin_is_empty() {
    let project = Project::new(problem(&shell("wc -c"), "max_evaluations = 1"));
    project.prosrs("run -c problem.toml").stdin("not for the evaluator").finish().succeeds();
    assert_eq!(column(&project.log(), "objective"), ["0"]);
}

#[test]
fn a_flood_keeps_its_result_its_head_and_its_tail() {
    let script = "echo head; case {id} in
        1) echo 1; yes 'a line of the log' | head -c 20000000;;
        2) head -c 20000000 /dev/zero; echo; echo 2;;
        3) head -c 20000000 /dev/urandom >&2; echo 3;;
        4) head -c 5000000 /dev/urandom; echo; echo 4;;
        esac; echo; echo tail";
    let evaluator = shell(script) + "\nmax_output_bytes = 10000";
    let project = Project::new(problem(&evaluator, "n_par = 4\nmax_evaluations = 4"));
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "objective"), ["1", "2", "3", "4"]);
    for id in 1..=4 {
        let dir = project.path(format!("{RUN}/evaluations/{id:06}"));
        let kept = project.read(dir.join("stdout"));
        assert!(kept.starts_with("head\n") && kept.ends_with("\ntail\n"));
        assert_eq!(kept.contains("left out the middle"), id != 3);
        for stream in ["stdout", "stderr"] {
            assert!(dir.join(stream).metadata().unwrap().len() < 10_100);
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn memory_stays_flat_under_a_flood() {
    let script = "head -c 150000000 /dev/zero; head -c 150000000 /dev/zero >&2
        echo; grep VmHWM /proc/$PPID/status | tr -dc 0-9";
    let project = Project::new(problem(&shell(script), "max_evaluations = 1"));
    project.run("").succeeds();
    let peak_kilobytes = project.log()[0].number("objective");
    assert!(peak_kilobytes < 100_000.0, "{peak_kilobytes}");
}

#[test]
fn five_hundred_and_twelve_run_at_once_within_1024_open_files() {
    // Opening the pipe blocks until the test has seen every evaluator start.
    let script = "echo {id} >> started; true < gate; echo note >&2; echo {x}";
    let project = Project::new(problem(&shell(script), "n_par = 512\nmax_evaluations = 512"));
    project.sh("mkfifo gate").finish().succeeds();
    let running = project.sh(r#"ulimit -n 1024; exec "$PROSRS" run -c problem.toml"#).spawn();
    project.wait_for_lines("started", 512);
    let _open = std::fs::File::options().read(true).write(true).open(project.path("gate")).unwrap();
    running.finish().succeeds().never_says("warning");
    assert_eq!(column(&project.log(), "status"), ["ok"; 512]);
    assert_eq!(project.read("runs/problem/evaluations/000512/stderr"), "note\n");
}

/// Starts a process that ignores TERM, and sheds its session, parent, environment and open files.
#[cfg(target_os = "linux")]
const DETACH: &str = r#"(setsid env -i sh -c 'trap "" TERM; echo $$ >> detached; exec sleep 600' \
    </dev/null >/dev/null 2>&1 &)"#;

#[cfg(target_os = "linux")]
#[test]
fn a_detached_descendant_ends_with_a_stop_or_the_death_of_prosrs() {
    for (signal, mode) in
        [(Signal::SIGTERM, "process"), (Signal::SIGKILL, "process"), (Signal::SIGHUP, "persistent")]
    {
        let evaluator =
            shell(&format!("{DETACH}; sleep 600")) + &format!("\ngrace = 0.2\nmode = '{mode}'");
        let project = Project::new(problem(&evaluator, "n_par = 3\nmax_evaluations = 3"));
        let running = project.start("");
        project.wait_for_lines("detached", 3);
        running.signal(signal);
        running.finish();
        project.wait_until_gone("detached");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_timeout_or_a_crash_ends_its_own_detached_descendants_and_a_normal_exit_spares_them() {
    let script = format!(
        "cd {{dir}}; {DETACH}; until [ -s detached ]; do sleep 0.02; done
        case {{id}} in 1) echo 1;; 2) exit 1;; 3) kill -SEGV $$;; *) sleep 600;; esac"
    );
    let evaluator = shell(&script) + "\ntimeout = 3\ngrace = 0.2";
    let run = "n_par = 4\nmax_concurrent = 1\nmax_evaluations = 4";
    let project = Project::new(problem(&evaluator, run));
    project.run("").succeeds();
    let survivors = [1, 2, 3, 4].map(|id| {
        let process = project.lines(&format!("{RUN}/evaluations/{id:06}/detached")).remove(0);
        is_alive(&process) && kill(Pid::from_raw(process.parse().unwrap()), Signal::SIGKILL).is_ok()
    });
    assert_eq!(column(&project.log(), "status"), ["ok", "failed", "failed", "timeout"]);
    assert_eq!(survivors, [true, true, false, false]);
}

#[test]
fn time_spent_suspended_does_not_count_towards_a_timeout() {
    // Odd evaluations end while prosrs is stopped, and even ones are blocked on a full pipe.
    let script = r#"echo >> started; until [ -e go ]; do sleep 0.02; done
        [ $(($PROSRS_SLOT % 2)) = 0 ] || head -c 1000000 /dev/zero >&2"#;
    let worker = format!(
        r#"read -r _; {script}; echo "{{\"id\": $((PROSRS_SLOT + 1)), \"objective\": 1}}""#
    );
    let projects = [shell(&format!("{script}; echo 1")), shell(&worker) + "\nmode = 'persistent'"]
        .map(|evaluator| evaluator + "\ntimeout = 5")
        .map(|evaluator| Project::new(problem(&evaluator, "n_par = 4\nmax_evaluations = 4")));
    let runs = projects.each_ref().map(|project| {
        let running = project.start("--json");
        project.wait_for_lines("started", 4);
        running.signal(Signal::SIGSTOP);
        project.write("go", "");
        running
    });
    std::thread::sleep(std::time::Duration::from_millis(5_500));
    for (running, project) in runs.into_iter().zip(&projects) {
        running.signal(Signal::SIGCONT);
        running.finish().succeeds();
        assert_eq!(column(&project.log(), "status"), ["ok"; 4]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_evaluator_that_reads_the_terminal_fails_and_says_so() {
    let script = "case {id} in
        1) head -n 1 /dev/tty;; 2) trap '' TERM; read -r _ < /dev/tty;; 3) echo note > /dev/tty;;
        esac; echo 1";
    let project = Project::new(problem(&shell(script), "n_par = 3\nmax_evaluations = 3"));
    // The pipe stays open, or `script` would type an end of file.
    let on_terminal =
        r#"mkfifo keys; script -qec '"$PROSRS" run -c problem.toml' /dev/null <> keys"#;
    project.sh(on_terminal).finish().succeeds();
    let log = project.log();
    assert_eq!(column(&log, "status"), ["failed", "failed", "ok"]);
    assert!(log[..2].iter().all(|row| row["message"].contains("tried to use the terminal")));
}

/// Its parent adopts orphans and never collects them, as in a container without an init.
#[test]
#[cfg(target_os = "linux")]
fn an_orphan_that_has_ended_is_not_waited_for() {
    let evaluator = format!("{}\ntimeout = 0.2\ngrace = '1h'", shell("sleep 600; echo 1"));
    let project = Project::new(problem(&evaluator, "max_evaluations = 1"));
    let parent = "import ctypes, subprocess, sys
PR_SET_CHILD_SUBREAPER = 36
assert ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
sys.exit(subprocess.call(sys.argv[1:]))";
    project.write("parent.py", parent);
    project.sh(r#"python3 parent.py "$PROSRS" run"#).finish().exits(1);
    assert_eq!(column(&project.log(), "status"), ["timeout"]);
}
