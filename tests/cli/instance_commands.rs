//! What a command is given over instances, and how its end is judged.

use crate::support::*;

/// A problem with one real `x`, and these bodies for `[instances]`, `[evaluator]` and `[run]`.
pub fn over(instances: &str, evaluator: &str, run: &str) -> String {
    format!("{}seed = 1\n[instances]\n{instances}\n", problem(evaluator, run))
}

/// The line under "To run the best point".
pub fn best_command(outcome: &Outcome) -> &str {
    let (_, rest) = outcome.stdout.split_once("To run the best point:\n").unwrap();
    rest.lines().next().unwrap()
}

#[test]
fn any_name_reaches_a_shell_command_as_text() {
    let names = ["a b", "it's \"so\"", "$(touch ran) $HOME"];
    let script = r#"test {instance} = "$PROSRS_INSTANCE" -a {point_dir} = "$PROSRS_POINT_DIR" -a -d {point_dir} &&
        printf '%s\n' "{instance}" {instance_id} {point_id} {bound} > {dir}/seen && echo {x}"#;
    let evaluator = format!("{}\ntimeout = 90", shell(script));
    let instances = format!("names = {}", serde_json::json!(names));
    let project = Project::new(over(&instances, &evaluator, "max_evaluations = 40"));
    project.run("").succeeds().never_says("no placeholder");
    let log = project.log();
    for row in &log {
        let position = names.iter().position(|name| *name == &row["instance"]).unwrap() + 1;
        let first = log.iter().find(|it| it["param_x"] == row["param_x"]).unwrap();
        let seen = project.lines(&format!("{RUN}/evaluations/{:06}/seen", row.id()));
        assert_eq!(seen, [&row["instance"], &position.to_string(), &first["id"], "90"]);
    }
    assert_eq!(distinct(column(&log, "instance")), 3);
    assert!(!project.path("ran").exists());
}

#[test]
fn a_file_is_found_from_any_workdir_and_is_no_flag() {
    for workdir in ["root", "evaluation"] {
        let evaluator = format!("command = ['cat', '{{instance}}']\nworkdir = '{workdir}'");
        let project = Project::new(over("files = '*.txt'", &evaluator, "max_evaluations = 4"));
        project.write("-n.txt", "7\n");
        project.prosrs("check").finish().succeeds().prints("1: -n.txt").prints("It worked");
        let outcome = project.run("").succeeds();
        assert!(project.log().iter().all(|row| row["instance"].ends_with("-n.txt")));
        project.sh(best_command(&outcome)).finish().succeeds().prints("7");
    }
}

#[test]
fn a_placeholder_without_its_table_is_located_and_a_parameter_of_its_name_wins() {
    for (name, lack) in
        [("instance", "[instances]"), ("bound", "a `timeout`"), ("point_dir", "`prepare`")]
    {
        let text = problem(&format!("command = 'echo {{{name}}}'"), "max_evaluations = 1");
        let project = Project::new(&text);
        project.run("").exits(2).says("problem.toml:4").says(&format!("no value without {lack}"));
        project.write(
            "problem.toml",
            text.replace("[evaluator]", &format!("{name} = {{ value = 5 }}\n[evaluator]")),
        );
        project.run("").succeeds();
        assert_eq!(project.log()[0].number("objective"), 5.0);
    }
    let project =
        Project::new(problem("command = 'echo {x}'\ntemplates = ['a.in']", "max_evaluations = 1"));
    project.write("a.in", "{point.id}\n{instance_id}");
    project.run("").exits(2).says("a.in:2").says("without [instances]");
}

#[test]
fn a_command_that_ignores_the_instance_is_warned_of() {
    let project = Project::new(over("count = 2", "command = 'sh a.sh {x}'", "max_evaluations = 2"));
    project.write("a.sh", "echo $1");
    project.prosrs("check --dry-run").finish().succeeds().says("no placeholder {instance}");
    project.write("a.sh", "echo $PROSRS_INSTANCE");
    let outcome = project.run("").succeeds().never_says("no placeholder");
    project.sh(best_command(&outcome)).finish().succeeds().prints(&project.log()[0]["instance"]);
}

#[test]
fn stored_output_is_read_again_through_the_same_placeholders() {
    let evaluator = shell("echo a={x} b=7 > {dir}/{instance}.{instance_id}.{point_id}");
    let objective =
        "[objective]\nfile = '{dir}/{instance}.{instance_id}.{point_id}'\nregex = 'a=(\\S+)'\n";
    let project = Project::new(over("count = 3", &evaluator, "max_evaluations = 30") + objective);
    project.run("").succeeds();
    project.edit("problem.toml", "regex", "metrics.b = { regex = 'b=(\\S+)' }\nregex");
    project.resume("").succeeds();
    assert!(project.log().iter().all(|row| row.number("metric_b") == 7.0));
}

#[test]
fn one_line_takes_a_glob_or_a_count() {
    let project = Project::empty();
    ["a.txt", "b.txt"].iter().for_each(|name| project.write(name, "1\n"));
    let run = |flags: &str| {
        let line =
            format!("run -p x=0..1 --max-evaluations 8 {flags} -- echo {{instance_id}}{{x:.0f}}");
        project.prosrs(&line).finish()
    };
    run("--instances a.txt b.txt").exits(2).says("keep the shell from expanding");
    run("--instances *.cnf").exits(2).says("matches no file");
    run("--instances *.txt").succeeds();
    assert!(project.log().iter().all(|row| row["instance"].ends_with(".txt")));
    run("--instance-count 3 --config folds.toml").succeeds();
    assert!(project.read("folds.toml").contains("[instances]\ncount = 3"));
}

#[test]
fn only_the_listed_exit_statuses_are_successes() {
    for objective in ["", "[objective]\nsource = 'cpu_time'"] {
        let evaluator = "command = 'echo {x}; exit $(({id} % 4 * 10))'\nok_exit_codes = [10, 20]";
        let project = Project::new(problem(evaluator, "max_evaluations = 4") + objective);
        project.run("").succeeds();
        assert_eq!(column(&project.log(), "message"), ["", "", "exit status 30", "exit status 0"]);
    }
    for codes in ["[]", "[256]"] {
        let evaluator = format!("command = 'true'\nok_exit_codes = {codes}");
        Project::new(problem(&evaluator, ""))
            .run("")
            .exits(2)
            .says("problem.toml:5")
            .says("0 to 255");
    }
}

#[test]
fn a_listed_status_hides_no_failed_stage_and_ends_no_script() {
    for (script, code) in [
        ("(echo {x}; exit 10) | tail -1", 0),
        ("false | (echo {x}; exit 10)", 1),
        ("false | sh -c 'exit 10'", 1),
        ("(exit 10); echo {x}", 0),
        ("yes {x} | head -1", 0),
    ] {
        let evaluator = format!("{}\npipefail = true\nok_exit_codes = [0, 10]", shell(script));
        let project = Project::new(problem(&evaluator, "max_evaluations = 1"));
        project.prosrs("check").finish().exits(code);
    }
}

#[test]
fn a_solver_that_always_exits_with_ten_is_told_of_the_key() {
    let project = Project::new(problem("command = 'echo {x}; exit 10'", "max_evaluations = 4"));
    project.run("").exits(1).says("ok_exit_codes = [0, 10, 20]");
}

/// The baseline is quick. Other points do `above` or `below` it.
pub fn capped(source: &str, below: &str, above: &str) -> String {
    let script =
        format!(": {{instance}}; case {{x}} in 0.5) ;; 0.[0-4]*) {below};; *) {above};; esac");
    let evaluator = format!("{}\ntimeout = 100\ntimeout_factor = 2", shell(&script));
    let text = over("count = 2", &evaluator, "n_par = 1\nmax_evaluations = 14");
    text.replace("max = 1 }", "max = 1, default = 0.5 }")
        + &format!("[objective]\nsource = '{source}'\n")
}

/// Shell commands that keep a core busy, in a grandchild, until they are ended or have used 3 s.
pub const SPIN: &str = "sh -c 'ulimit -t 3; while :; do :; done' 2>/dev/null; true";

/// Some rows were cut, all at points above the baseline, and some below it have succeeded.
#[track_caller]
pub fn assert_cut_only_above(log: &[Row]) {
    let (cut, others): (Vec<_>, Vec<_>) = log.iter().partition(|row| &row["status"] == "timeout");
    assert!(!cut.is_empty() && others.iter().any(|row| row.number("param_x") < 0.5), "{log:?}");
    for row in cut {
        assert!(row.number("param_x") > 0.5 && row.number("seconds") < 90.0, "{row:?}");
        assert!(row["message"].contains("by timeout_factor"), "{row:?}");
    }
    assert!(others.iter().all(|row| &row["status"] == "ok"), "{log:?}");
}

#[test]
fn a_cap_on_wall_time_is_the_bound_and_the_seconds_of_a_cut_row() {
    let text = capped("wall_time", "sleep 2", "sleep 2")
        .replace(": {instance}", "echo {instance} {bound}");
    let project = Project::new(text);
    project.run("").succeeds();
    let log = project.log();
    assert!(column(&log, "status").contains(&"timeout"));
    for row in log.iter().filter(|row| &row["status"] == "timeout") {
        let said = project.read(format!("{RUN}/evaluations/{:06}/stdout", row.id()));
        let bound = said.split_whitespace().nth(1).map(|it| it.parse::<f64>().unwrap());
        assert!(bound.is_none_or(|bound| bound == row.number("seconds")), "{said} {row:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_cap_on_cpu_time_spares_a_program_that_sleeps() {
    let project = Project::new(capped("cpu_time", "sleep 0.6", SPIN));
    project.run("").succeeds();
    assert_cut_only_above(&project.log());
}

#[test]
#[cfg(target_os = "linux")]
fn a_worker_is_capped_by_the_cpu_time_of_one_request() {
    let evaluator = "command = ['sh', 'worker.sh']\nmode = 'persistent'\ntimeout_factor = 2";
    let text = over("count = 2", evaluator, "n_par = 1\nmax_evaluations = 14");
    let text = text.replace("max = 1 }", "max = 1, default = 0.5 }");
    let project = Project::new(text + "[objective]\nsource = 'cpu_time'");
    let worker = r#"while read -r line; do
        case $line in *'"x":0.5}'*'"instance"'*) ;; *'"x":0.'[0-4]*) sleep 0.6;; *) SPIN;; esac
        echo "${line%%,*}}"
    done"#;
    project.write("worker.sh", worker.replace("SPIN", SPIN));
    project.run("").succeeds();
    assert_cut_only_above(&project.log());
}

#[test]
fn an_instance_that_no_point_can_run_is_no_broken_evaluator() {
    let script = "[ -e first ] || echo {instance} > first
        [ {instance} != $(cat first) -a {instance} != t ] || exit 127; echo {x}";
    let instances = "names = ['a', 'b', 'c']\ntest = { names = ['t'] }";
    let run = "n_par = 6\nmax_concurrent = 1\nmax_evaluations = 40\nmax_consecutive_failures = 1";
    let project = Project::new(over(instances, &shell(script), run));
    project.run("").succeeds().says("failed on a test instance");
    assert_eq!(project.log().len(), 41);
}

#[test]
fn an_evaluator_that_breaks_on_every_instance_stops_the_run() {
    for (script, most) in [("exit 127", 20), ("[ {id} -le 30 ] && echo {x}", 60)] {
        let run = "n_par = 2\nmax_evaluations = 200\nmax_consecutive_failures = 10";
        let project = Project::new(over("count = 5", &shell(script), run));
        project.run("").exits(1);
        assert!(project.log().len() <= most, "{script}: {}", project.log().len());
    }
}

#[test]
fn timeouts_with_a_failure_value_are_results() {
    let evaluator = shell("[ {id} -le 4 ] || sleep 60; echo {instance}") + "\ntimeout = 1";
    let run = "n_par = 4\nmax_evaluations = 10\nmax_consecutive_failures = 2";
    let project = Project::new(over("count = 1\nfailure_value = 9", &evaluator, run));
    project.run("").succeeds();
    assert_eq!(project.log().len(), 10);
}
