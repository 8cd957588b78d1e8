//! A run with no problem file, commands with no path, and the proposal of a regex.

use serde_json::json;

use crate::support::*;

const BUDGET: &str = "--max-evaluations 4 --n-par 2";

/// Its script notes its arguments, and prints the value of the first as a score.
fn project() -> Project {
    let project = Project::empty();
    project.write("train.sh", r#"echo "$*" >> seen; echo "epoch 3 score=${1#*=}""#);
    project
}

fn one_line(project: &Project, arguments: &str) -> Outcome {
    project.prosrs(&format!(r"run --regex score=(\S+) {BUDGET} {arguments}")).finish()
}

#[test]
fn one_line_runs_and_leaves_a_file_to_edit_and_resume() {
    let project = project();
    let parameters = "-p width=64,32,128 -p rate=1e-4..1:log -p layers=1..8:int -p solver=sgd,adam";
    one_line(&project, &format!("{parameters} --maximize -- sh train.sh")).succeeds();
    let row = &project.log()[0];
    let names = ["width", "rate", "layers", "solver"];
    let arguments = names.map(|name| format!("--{name}={}", &row[&format!("param_{name}")]));
    assert!(project.lines("seen").contains(&arguments.join(" ")));
    let text = project.read("problem.toml");
    assert!(
        text.contains("values = [32, 64, 128]") && text.contains(r#"threads = "auto""#),
        "{text}"
    );

    project.edit("problem.toml", "max_evaluations = 4", "max_evaluations = 12");
    project.edit("problem.toml", "128]", "128, 256]");
    let answer = project.prosrs("resume --json").finish().succeeds().json();
    assert_eq!((&answer["evaluations"], &answer["objective"]), (&json!(12), &json!(256.0)));
}

#[test]
fn a_command_with_placeholders_is_left_as_it_is() {
    let project = project();
    let run = one_line(&project, "-p x=1,2 -p y=3,4 -- MODE=fast sh train.sh {x} a;b");
    run.succeeds().says("no placeholder {y}");
    assert!(project.lines("seen").iter().all(|line| line == "1 a;b" || line == "2 a;b"));

    let script = project.prosrs(&format!("run -c piped.toml -p x=1,2 {BUDGET} --json --"));
    let answer = script.arg("sh train.sh {x} | cut -d= -f2").finish().succeeds().json();
    assert_eq!(answer["objective"], 1.0);
}

#[test]
fn several_commands_must_say_which_takes_the_parameters() {
    for script in ["sh train.sh >out && cat out", "sh train.sh | cat", "sh train.sh # quick"] {
        let project = project();
        let call = project.prosrs(&format!("run -p x=0..1 {BUDGET} --")).arg(script).finish();
        call.exits(2).says("write {args} where they go");
    }
}

#[test]
fn a_shell_must_pass_the_parameters_on_to_its_script() {
    let start = format!(r"run -p x=1,2 --regex score=(\S+) {BUDGET} --");
    for shell in ["sh -e -c", "bash -eo pipefail -c", "bash -c -e", "env A=1 sh -ce"] {
        let project = project();
        let call = |script: &str| project.prosrs(&format!("{start} {shell}")).arg(script);
        let advice = r#"end the script with "$@" and give it a name"#;
        call("sh train.sh").finish().exits(2).says(advice);
        call("sh train.sh {args}").finish().exits(2).says(advice);
        call(r#"sh train.sh "$@""#).finish().exits(2).says(advice);
        call(r#"sh train.sh "$@""#).arg("train").finish().succeeds().never_says("warning");
        assert!(project.lines("seen").contains(&"--x=2".to_owned()));
    }
    project().prosrs(&start).arg("sh -c ./train.sh").finish().exits(2).says("go to the shell");
}

#[test]
fn a_version_is_warned_of_and_can_be_quoted() {
    one_line(&project(), "-p v=3.9,3.10 -- sh train.sh").succeeds().says("as the number 3.1;");
    let project = project();
    one_line(&project, r#"-p v=3.9,"3.10" -- sh train.sh"#).succeeds().never_says("as the number");
    assert!(project.lines("seen").contains(&"--v=3.10".to_owned()));
}

#[test]
fn it_overwrites_neither_a_file_nor_a_run() {
    let project = project();
    one_line(&project, "-p x=0..1 -- sh train.sh").succeeds();
    let files = || ["problem.toml", LOG].map(|path| project.read(path));
    let before = files();
    one_line(&project, "-p x=0..2 -- sh train.sh").exits(2).says("--config problem-2.toml");
    one_line(&project, "-p x=0..1 -- sh train.sh").exits(2).says("already holds a run");
    one_line(&project, "-p x=0..1 --resume -- sh train.sh").succeeds();
    one_line(&project, "-p x=0..2 --config problem-2.toml -- sh train.sh").succeeds();
    assert_eq!(files(), before);

    std::fs::remove_file(project.path("problem.toml")).unwrap();
    one_line(&project, "-p x=0..2 -- sh train.sh").exits(2).says("runs/problem exists");
    assert!(!project.path("problem.toml").exists());
}

#[test]
fn a_bad_line_writes_nothing() {
    for (arguments, fault) in [
        ("-p x=2..1 -- sh train.sh", "`min` is not below `max`"),
        ("-p x=1-5 -- sh train.sh", "a range has two dots"),
        ("-p x=0..1 -p x=2..3 -- sh train.sh", "given twice"),
        ("-p x=0..1 -- sh train.sh {y}", "unknown placeholder `{y}`"),
        ("-p x=0..1 -- sh -c ./train.sh", "write {args} where they go"),
        ("-p x=0..1", "<COMMAND>"),
        ("-- sh train.sh", "--parameter"),
        ("-p x=0..1 -c sub/p.toml -- sh train.sh", "with no folder"),
        ("-p x=0..1 --warm-start none.csv -- sh train.sh", "none.csv"),
    ] {
        let project = project();
        one_line(&project, arguments).exits(2).says(fault);
        assert_eq!(project.sh("ls").finish().stdout, "train.sh\n", "{arguments}");
    }
    project().prosrs("run -p x=0..1 -- sh train.sh").finish().exits(2).says("--max-evaluations");
}

#[test]
fn bare_commands_find_the_problem_and_its_run() {
    let project = Project::empty();
    project.prosrs("run").finish().exits(2).says("there is no problem.toml");
    project.prosrs("status").finish().exits(2).says("there is no run");
    let text = problem(&shell("echo {x}"), "n_par = 2\nmax_evaluations = 2");
    let run_of = |command| project.prosrs(command).finish().succeeds().json()["run"].clone();

    project.write("a.toml", &text);
    assert_eq!([run_of("run a.toml --json"), run_of("best --json")], ["runs/a"; 2]);
    project.prosrs("run a.toml --out runs/b").finish().succeeds();
    project.prosrs("resume").finish().exits(2).says("runs/a\n").says("runs/b\n");
    assert_eq!(run_of("status a.toml --json"), "runs/a");

    project.write("problem.toml", format!("name = 'mine'\n{text}"));
    for command in ["check", "run", "resume", "status", "report", "confirm", "cancel", "ask"] {
        project.prosrs(command).finish().succeeds();
    }
    project.edit("problem.toml", "max = 1", "max = -1");
    assert_eq!(run_of("best --json"), "runs/mine");
}

#[test]
fn the_proposed_keys_read_the_result() {
    for (script, objective) in [
        ("echo x={x}; echo epoch 9: train_loss=0.5, val_loss=0.25; echo saved 3 files", "0.25"),
        ("echo INFO test error: 0.125 >&2", "0.125"),
        ("echo latency 250ms", "0.25"),
        (r#"echo "{'eval_loss': 0.5, 'epoch': 3}""#, "0.5"),
    ] {
        let project = Project::new(problem(&shell(script), "n_par = 1\nmax_evaluations = 9"));
        let advice = project.prosrs("check").finish().exits(1).stderr;
        let lines = advice.lines().map(str::trim).skip_while(|line| !line.starts_with("regex ="));
        let keys: Vec<&str> = lines.take_while(|line| !line.starts_with('#')).collect();
        project.run("").exits(1).says(keys[0]);
        project.edit("problem.toml", "[run]", &format!("[objective]\n{}\n[run]", keys.join("\n")));
        project.resume("").succeeds();
        assert_eq!(&project.log()[8]["objective"], objective, "{advice}");
    }
    let crash = Project::new(problem(&shell("echo loss=1; exit 3"), "max_evaluations = 9"));
    crash.prosrs("check").finish().exits(1).never_says("regex");
}
