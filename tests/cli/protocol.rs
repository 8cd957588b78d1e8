//! What an evaluator is given: placeholders, environment, folders and input decks.

use serde_json::json;

use crate::support::*;

fn output(project: &Project, id: u64) -> String {
    project.read(format!("{RUN}/evaluations/{id:06}/stdout"))
}

#[test]
fn placeholders_and_environment_agree_with_the_log() {
    let script = r#"echo {id} {seed} {slot} {dir} {root} {x}
        echo "$PROSRS_ID $PROSRS_SEED $PROSRS_SLOT $PROSRS_DIR $PWD $RATE"
        echo "$PROSRS_PARAMETERS"
        echo 1"#;
    let evaluator = shell(script) + "\nenv = { RATE = '{x}' }";
    let project = Project::new(problem(&evaluator, "n_par = 1\nmax_evaluations = 20"));
    project.run("").succeeds();
    let root = project.path("").components().as_path().display().to_string();
    for row in project.log() {
        let (id, seed, x) = (row.id(), &row["seed"], &row["param_x"]);
        let expected = format!("{id} {seed} 0 {root}/{RUN}/evaluations/{id:06} {root} {x}");
        let output = output(&project, id);
        let lines: Vec<&str> = output.lines().collect();
        assert_eq!(lines[..2], [&expected, &expected]);
        let parameters: serde_json::Value = serde_json::from_str(lines[2]).unwrap();
        assert_eq!(parameters, json!({"x": row.number("param_x")}));
        assert!(row.number("seed") < 2f64.powi(31));
    }
    assert_eq!(distinct(column(&project.log(), "seed")), 20);
}

#[test]
fn other_braces_pass_through() {
    let script = r#"echo "${GREETING}" '{"a": {"b": 1}}' '{{x}}' | awk '{print $0}'; echo 1"#;
    let evaluator = shell(script) + "\nenv.GREETING = 'hello'";
    let project = Project::new(problem(&evaluator, "max_evaluations = 1"));
    project.run("").succeeds();
    assert_eq!(output(&project, 1), "hello {\"a\": {\"b\": 1}} {x}\n1\n");
}

#[test]
fn values_and_paths_arrive_as_themselves() {
    let value = "it's \"$(touch made)\" `touch made`; * \\n {x} é";
    let folder = "a b 'c' \"d\" $e 実験";
    for command in [
        json!(r#"printf '%s\n' {text} '{text}' "{text}" {root} 1"#),
        json!(["printf", r"%s\n", "{text}", "{text}", "{text}", "{root}", 1]),
    ] {
        let project = Project::empty();
        let text = problem(&format!("command = {command}"), "max_evaluations = 1")
            .replace("[evaluator]", &format!("text.value = {}\n[evaluator]", json!(value)));
        let path = format!("{folder}/problem.toml");
        project.write(&path, text);
        project
            .prosrs("run --out runs/problem -c")
            .arg(path)
            .env("LC_ALL", "C")
            .finish()
            .succeeds();
        let root = project.path(folder);
        assert_eq!(
            output(&project, 1),
            format!("{value}\n{value}\n{value}\n{}\n1\n", root.display())
        );
        assert!(!root.join("made").exists());
    }
}

#[test]
fn numbers_print_as_a_person_writes_them() {
    let project = Project::new(
        r#"[parameters]
        tiny = { min = -2e-7, max = -1e-7 }
        stepped = { min = 0.1, max = 0.9, step = 0.1 }
        count = { type = "int", min = 1, max = 1e6, log = true }
        [evaluator]
        command = "echo {tiny} {stepped} {count}; echo {stepped}"
        [run]
        n_par = 16
        max_evaluations = 16"#,
    );
    project.run("").succeeds();
    let form = regex::Regex::new(r"^-0\.000000\d+ 0\.\d \d+\n").unwrap();
    for id in 1..=16 {
        assert!(form.is_match(&output(&project, id)), "{}", output(&project, id));
    }
}

#[test]
fn gpus_go_to_slots_in_rotation() {
    let evaluator = shell("echo {slot}$CUDA_VISIBLE_DEVICES") + "\ngpus = [7, 9]";
    let project = Project::new(problem(&evaluator, "n_par = 3\nmax_evaluations = 3"));
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "objective"), ["7", "19", "27"]);
}

#[test]
fn a_simulator_finds_its_filled_in_deck_in_its_own_folder() {
    let evaluator =
        "command = ['./solver']\ntemplates = ['decks/input.dat.in']\nworkdir = 'evaluation'";
    let run = "n_par = 4\nmax_evaluations = 4\n[objective]\nfile = 'out.txt'";
    let project = Project::new(problem(evaluator, run));
    project.write("decks/input.dat.in", b"* \xb5m {{x}}\r\nLEN{x:12.5e}|{id:03d}\r\n");
    project.write_executable("solver", "#!/bin/sh\ntail -n 1 input.dat | cut -c4-15 > out.txt\n");
    project.run("").succeeds().never_says("warning");
    for row in project.log() {
        assert_eq!(format!("{:.5e}", row.number("param_x")).parse(), Ok(row.number("objective")));
    }
    let deck = std::fs::read(project.path("runs/problem/evaluations/000003/input.dat")).unwrap();
    assert!(deck.starts_with(b"* \xb5m {x}\r\nLEN ") && deck.ends_with(b"|003\r\n"));
    assert_eq!(deck.len(), 31);
}

#[test]
fn a_faulty_deck_is_found_before_the_run() {
    let project =
        Project::new(problem("command = 'echo 1'\ntemplates = ['a.in']", "max_evaluations = 1"));
    project.run("").exits(2).says("a.in");
    project.write("a.in", "title\nlength = {xx}\n");
    project.run("").exits(2).says("a.in:2:10").says("did you mean `x`?");
    assert!(!project.path("runs").exists());
    project.write("a.in", "{x:8.5e}");
    project.run("").succeeds().says("overflows its width of 8");
}
