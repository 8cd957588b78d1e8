//! Time and memory that prosrs measures itself.
//!
//! A loaded machine only makes things slower, so times are bounded from below, and from above only
//! by the log's own `seconds`.

use crate::support::*;

const ALL_THREE: &str = "[objective]
source = 'wall_time'
metrics.cpu = { source = 'cpu_time' }
metrics.memory = { source = 'peak_memory' }
";
const MEGABYTE: f64 = 1e6;
/// Uses at least 0.3 s of CPU time, however slowly it is given any.
const BURN: &str = "python3 -c 'import time\nwhile time.process_time() < 0.3: pass'";

fn measured(evaluator: &str, run: &str) -> Project {
    Project::new(format!("{}{ALL_THREE}", problem(evaluator, run)))
}

fn one_row(evaluator: &str) -> Row {
    let project = measured(evaluator, "max_evaluations = 1");
    project.run("").succeeds();
    project.log().remove(0)
}

#[test]
fn a_silent_command_is_measured_without_prosrs() {
    let row = one_row("command = ['sleep', '0.3']");
    assert!((0.3..=row.number("seconds") + 0.001).contains(&row.number("objective")), "{row:?}");
    assert!(row.number("metric_cpu") < 0.2, "{row:?}");
    assert!((0.1 * MEGABYTE..5.0 * MEGABYTE).contains(&row.number("metric_memory")), "{row:?}");
}

#[test]
fn neither_a_failed_attempt_nor_a_lingering_child_counts() {
    let script = "[ -e tried ] || { touch tried; sleep 1; exit 1; }; sleep 60 & sleep 0.1";
    let row = one_row(&format!("{}\nretries = 1", shell(script)));
    // The first attempt took a second, and the child was given half a second more.
    assert!((0.1..row.number("seconds") - 1.45).contains(&row.number("objective")), "{row:?}");
}

#[test]
fn the_cpu_time_of_children_counts_even_if_nothing_waits_for_them() {
    let project = measured("command = ['sh', 'burn.sh']", "max_evaluations = 1");
    let orphan = format!("({{ {BURN}; touch burnt; }} &)");
    project.write("burn.sh", format!("{orphan}\n{BURN}\nuntil [ -e burnt ]; do sleep 0.1; done"));
    project.run("").succeeds();
    assert!(project.log()[0].number("metric_cpu") >= 0.58, "{:?}", project.log());
}

/// Two processes, each with 60 MB of its own and 60 MB that they share.
#[cfg(target_os = "linux")]
fn holding_memory() -> Project {
    let project = measured("command = ['python3', 'hold.py']", "max_evaluations = 1");
    let script = "
import os, time
shared = b'1' * 60_000_000
name = 'parent' if os.fork() else 'child'
own = b'2' * 60_000_000
open(name, 'w').close()
while not (os.path.exists('parent') and os.path.exists('child')): time.sleep(0.05)
time.sleep(3)
if name == 'parent': os.wait()";
    project.write("hold.py", script);
    project
}

#[test]
#[cfg(target_os = "linux")]
fn the_memory_of_concurrent_children_adds_up_and_what_they_share_counts_once() {
    let project = holding_memory();
    project.run("").succeeds();
    let memory = project.log()[0].number("metric_memory") / MEGABYTE;
    assert!((175.0..230.0).contains(&memory), "{memory}");
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn memory_adds_up_on_a_kernel_without_the_newer_files_of_proc() {
    let project = holding_memory();
    let old_kernel = r#"
        #include <errno.h>
        #include <fcntl.h>
        #include <string.h>
        int open64(const char *path, int flags, int mode) {
            if (!strstr(path, "/smaps_rollup") && !strstr(path, "/children"))
                return openat(AT_FDCWD, path, flags, mode);
            errno = ENOENT;
            return -1;
        }"#;
    project.write("old.c", old_kernel);
    let run = r#"cc -shared -fPIC -o old.so old.c && LD_PRELOAD=$PWD/old.so "$PROSRS" run"#;
    project.sh(run).finish().succeeds();
    let memory = project.log()[0].number("metric_memory") / MEGABYTE;
    assert!((175.0..230.0).contains(&memory), "{memory}");
}

/// Its function `work` forks children that each use so much CPU time, and that nobody waits for.
#[cfg(target_os = "linux")]
const FORKING_SERVER: &str = "
import json, os, signal, sys, time
signal.signal(signal.SIGCHLD, signal.SIG_IGN)
def work(children, seconds):
    for _ in range(children):
        if os.fork() == 0:
            while time.process_time() < seconds: pass
            os._exit(0)
        try: os.wait()
        except ChildProcessError: pass
";

#[test]
#[cfg(target_os = "linux")]
fn the_cpu_time_of_children_counts_where_sigchld_is_ignored() {
    let serve = "for line in sys.stdin: work(1, 1); print(json.dumps({'id': json.loads(line)['id']}), flush=True)";
    for (mode, main) in [("process", "work(1, 1)"), ("persistent", serve)] {
        let evaluator = format!("command = ['python3', '-S', 'server.py']\nmode = '{mode}'");
        let project = measured(&evaluator, "n_par = 1\nmax_evaluations = 2");
        project.write("server.py", format!("{FORKING_SERVER}{main}"));
        project.run("").succeeds();
        for row in project.log() {
            assert!((0.6..1.6).contains(&row.number("metric_cpu")), "{mode}: {row:?}");
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn children_that_are_too_brief_to_sample_are_warned_of() {
    let project = measured("command = ['python3', '-S', 'server.py']", "max_evaluations = 1");
    project.write("server.py", format!("{FORKING_SERVER}work(60, 0.015)"));
    project.run("").succeeds().says("cpu_time may be too low");
}

#[test]
fn a_failure_keeps_its_cause_and_has_no_figures() {
    let project = measured(
        &shell("case {id} in 1) exit 3;; 2) kill -s SEGV $$;; esac"),
        "n_par = 3\nmax_concurrent = 1\nmax_evaluations = 3",
    );
    project.run("").succeeds();
    let log = project.log();
    assert!(
        log[0]["message"].contains("status 3") && log[1]["message"].contains("SIGSEGV"),
        "{log:?}"
    );
    assert_eq!(column(&log, "metric_cpu")[..2], ["", ""]);

    let missing = measured("command = ['no-such-program']", "n_par = 1\nmax_evaluations = 9");
    missing.run("").exits(1).says("no-such-program");
}

#[test]
fn a_printed_result_can_have_a_measured_metric_and_the_reverse() {
    for (objective, printed) in [
        ("metrics.time = { source = 'wall_time' }", "objective"),
        ("source = 'cpu_time'\nmetrics.size = {}", "metric_size"),
    ] {
        let evaluator = shell(r#"echo '{"size": 7}'; echo 7"#);
        let text =
            format!("{}[objective]\n{objective}", problem(&evaluator, "max_evaluations = 1"));
        let project = Project::new(text);
        project
            .prosrs("check --config problem.toml")
            .finish()
            .succeeds()
            .prints("time, in seconds");
        project.run("--n-par 1").succeeds().never_says("warning");
        assert_eq!(&project.log()[0][printed], "7");
    }
}

#[test]
fn a_timeout_is_slow_and_no_sign_of_a_broken_evaluator() {
    let evaluator = format!("{}\ntimeout = 3\nretries = 2", shell("[ {id} = 4 ] || sleep 600"));
    let project =
        measured(&evaluator, "n_par = 4\nmax_evaluations = 4\nmax_consecutive_failures = 2");
    let answer = project.run("--json").succeeds().never_says("failed:").json();
    assert_eq!(answer["id"], 4);
    assert_eq!(column(&project.log(), "status"), ["timeout", "timeout", "timeout", "ok"]);
    assert_eq!(column(&project.log(), "attempts"), ["1"; 4]);
}

#[test]
fn a_run_of_nothing_but_timeouts_has_no_answer() {
    for strategy in ["adaptive", "paper"] {
        let project = measured(
            "command = ['sleep', '600']\ntimeout = 0.05",
            "n_par = 4\nmax_evaluations = 40",
        );
        project.run(&format!("--strategy {strategy}")).exits(1).says("timed out after");
        assert_eq!(column(&project.log(), "status"), ["timeout"; 40]);
        let status = project.prosrs(&format!("status {RUN} --json")).finish().succeeds().json();
        assert!(status["objective"].is_null(), "{status}");
        project.prosrs(&format!("report {RUN}")).finish().succeeds();
    }
}

#[test]
fn an_attempt_is_cut_short_once_it_is_far_slower_than_the_fastest() {
    let evaluator = format!("{}\ntimeout_factor = 2", shell("[ {id} = 1 ] || sleep 600"));
    let project = measured(&evaluator, "n_par = 2\nmax_evaluations = 2");
    project.run("").succeeds().says("disturb each other's wall time");
    // The limit of the resumed run comes from the log.
    project.resume("--max-evaluations 3 --max-concurrent 1").succeeds().never_says("disturb");
    let log = project.log();
    assert_eq!(column(&log, "status"), ["ok", "timeout", "timeout"]);
    assert!(log[1]["message"].contains("timeout_factor"), "{log:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_worker_is_measured_for_each_request_and_not_for_its_start() {
    let evaluator = "command = ['python3', 'worker.py']\nmode = 'persistent'";
    let project = measured(evaluator, "n_par = 1\nmax_evaluations = 2");
    let script = "
import json, sys, time
while time.process_time() < 1: pass
for line in sys.stdin:
    id, began = json.loads(line)['id'], time.process_time()
    if id == 1: len(b'1' * int(1e8))
    while time.process_time() < began + 0.2: pass
    print(json.dumps({'id': id} if id == 1 else {'id': id, 'objective': -1}), flush=True)";
    project.write("worker.py", script);
    project.run("").succeeds();
    let log = project.log();
    for row in &log {
        assert!(row.number("objective") >= 0.2, "{row:?}");
        assert!((0.2..0.9).contains(&row.number("metric_cpu")), "{row:?}");
    }
    assert!(log[0].number("objective") < log[0].number("seconds") - 0.5, "{log:?}");
    let memory = [0, 1].map(|index| log[index].number("metric_memory") / MEGABYTE);
    assert!(memory[0] > 100.0 && memory[1] < 50.0, "{memory:?}");
}

#[test]
fn under_ask_and_tell_the_caller_gives_the_figures() {
    let project = Project::new(format!("parameters.x = {{ min = 0, max = 1 }}\n{ALL_THREE}"));
    project.prosrs("ask --config problem.toml").finish().succeeds();
    let result = r#"{"id": 1, "objective": "250ms", "cpu": 0.2, "memory": "1KiB"}"#;
    project.prosrs(&format!("tell {RUN}")).stdin(result).finish().succeeds();
    let row = &project.log()[0];
    assert_eq!(
        ["objective", "metric_cpu", "metric_memory"].map(|name| &row[name]),
        ["0.25", "0.2", "1024"]
    );
}

#[test]
fn keys_that_contradict_a_measurement_are_refused() {
    for (evaluator, objective, fault) in [
        ("", "source = 'wall_time'\nregex = '(.*)'", "`source` and `regex`"),
        ("", "metrics.m = { source = 'peak_memory', units = 'size' }", "`source` and `units`"),
        ("", "source = 'walltime'", "wall_time"),
        ("timeout_factor = 3", "source = 'cpu_time'", "source = \"wall_time\""),
        ("timeout_factor = 1", "source = 'wall_time'", "above 1"),
    ] {
        let head = problem(&format!("command = 'true'\n{evaluator}"), "max_evaluations = 1");
        Project::new(format!("{head}[objective]\n{objective}")).run("").exits(2).says(fault);
    }
}

fn timed_choices(script: &str, limit: &str) -> Project {
    Project::new(format!(
        "parameters.x.values = [1, 2, 3]
        objective = {{ source = 'wall_time', noisy = false }}
        run = {{ n_par = 1, max_evaluations = 8, seed = 1 }}
        [evaluator]\n{}\n{limit}",
        shell(script)
    ))
}

#[test]
fn points_that_timed_out_are_tried_again_once_the_timeout_is_raised() {
    let project = timed_choices("[ -e go ] || exec sleep 600", "timeout = 0.05");
    project.run("").exits(1);
    project.resume("").exits(1);
    assert_eq!(project.log().len(), 3);
    project.write("go", "");
    project.edit("problem.toml", "timeout = 0.05", "timeout = 600");
    project.resume("").succeeds();
    assert_eq!(column(&project.log()[3..], "status"), ["ok"; 3]);
}

#[test]
fn points_that_were_cut_short_by_a_discarded_result_are_tried_again() {
    let script = "[ {id} = 1 ] || [ -e go ] || exec sleep 600";
    let project = timed_choices(script, "timeout_factor = 2");
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "status"), ["ok", "timeout", "timeout"]);
    project.write("go", "");
    project.edit("problem.toml", "timeout_factor = 2", "");
    project.prosrs(&format!("discard {RUN} 1")).finish().succeeds();
    project.resume("").succeeds();
    assert_eq!(column(&project.log()[3..], "status"), ["ok"; 3]);
}

#[test]
fn repeats_outvote_a_fluke_and_the_points_that_it_cut_short_are_tried_again() {
    let script = "[ {id} = 1 ] || { until [ -e go ]; do sleep 0.05; done; sleep 2; }";
    let project = timed_choices(script, "timeout_factor = 2");
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "status"), ["ok", "timeout", "timeout"]);
    project.write("go", "");
    project.prosrs("confirm --top 1 --repeats 1").finish().succeeds();
    project.resume("").succeeds();
    assert_eq!(column(&project.log()[3..], "status"), ["ok"; 3]);
}

#[test]
fn a_program_that_cannot_start_uses_no_budget() {
    let project = measured("command = ['./absent']", "max_evaluations = 2");
    project.run("").exits(1).says("cannot start the evaluator");
    assert!(project.log().is_empty());
}

#[test]
fn repeats_of_an_imported_point_are_not_cut_short() {
    let project = timed_choices("[ {x} != 1 ] || sleep 0.5", "timeout_factor = 2");
    project.write("earlier.csv", "x,objective\n1,0.000001\n");
    project.run("--warm-start earlier.csv").succeeds();
    project.prosrs("confirm --top 1 --repeats 1").finish().succeeds();
    let repeat = project.log().pop().unwrap();
    assert_eq!([&repeat["param_x"], &repeat["status"]], ["1", "ok"]);
}
