//! Run folders in each format that has been released. `tests/data/store-runs.sh` makes them.
//!
//! Which new points a release chooses is its own affair, so no test here depends on them.

use serde_json::json;

use crate::support::*;

const STORED_FILES: [&str; 2] = ["run.json", "checkpoint.json"];

/// A copy of all the runs in version 1, with their problem files.
pub fn version_1() -> Project {
    let project = Project::empty();
    project.sh(r#"cp -R "$0"/* ."#).arg(repository("tests/data/version-1")).finish().succeeds();
    project
}

fn status(project: &Project, run: &str) -> serde_json::Value {
    project.prosrs("status --json").arg(run).finish().succeeds().never_says("warning").json()
}

fn pending_ids(status: &serde_json::Value) -> Vec<u64> {
    let pending = status["pending"].as_array().unwrap();
    pending.iter().map(|trial| trial["id"].as_u64().unwrap()).collect()
}

#[test]
fn a_killed_run_goes_on_with_the_evaluations_that_were_under_way() {
    for (run, pending, rows) in [
        ("adaptive", vec![47, 48], 60),
        ("paper", vec![47, 48], 60),
        ("async", vec![28, 29, 30], 60),
        ("warm", vec![6, 7], 63),
    ] {
        let project = version_1();
        let (before, status) =
            (project.read(format!("{run}/evaluations.csv")), status(&project, run));
        assert_eq!(pending_ids(&status), pending);

        project.prosrs("resume").arg(run).finish().succeeds().never_says("warning: the");
        assert!(project.read(format!("{run}/evaluations.csv")).starts_with(&before));
        let log = project.log_of(run);
        assert!(log.iter().map(Row::id).eq(1..=rows), "{run}");
        for (id, trial) in pending.into_iter().zip(status["pending"].as_array().unwrap()) {
            let row = &log[id as usize - 1];
            assert_eq!(trial["parameters"]["rate"], row.number("param_rate"));
        }
        // The seeds of a run must not change with the release that resumes it.
        assert_eq!(&log[46]["seed"], "661263186");
    }
}

#[test]
fn points_that_were_still_to_try_are_tried() {
    let project = version_1();
    project.prosrs("resume warm --max-evaluations 6").finish().succeeds();
    assert_eq!(column(&project.log_of("warm")[7..], "param_rate"), ["0.016", "0.032"]);
}

#[test]
fn points_that_are_out_can_still_be_told() {
    let project = version_1();
    assert_eq!(pending_ids(&status(&project, "asked")), [7, 10, 12]);
    project.prosrs("tell asked --id 10 --objective 2").finish().succeeds().never_says("warning");
    let asked = project.prosrs("ask -c asked.toml --out asked -n 1").finish().succeeds().json();
    assert_eq!(asked["id"], 13);

    let status = status(&project, "asked");
    assert_eq!(pending_ids(&status), [7, 12, 13]);
    assert_eq!(status["best_observation"]["parameters"]["catalyst"], "nickel");
    assert_eq!((&status["best_observation"]["id"], &status["seed"]), (&json!(10), &json!(1)));
}

#[test]
fn an_interrupted_race_is_finished() {
    let project = version_1();
    let confirm = project.prosrs("confirm confirming --top 2 --repeats 3").finish();
    confirm.succeeds().says("4 evaluations to go");
    assert_eq!(project.log_of("confirming").len(), 26);
}

#[test]
fn a_run_takes_a_change_of_its_space_as_it_is_migrated() {
    let project = version_1();
    let (before, pending) = (project.read("paper/evaluations.csv"), status(&project, "paper"));
    project.edit("problem.toml", r#"["sgd", "adam"]"#, r#"["lion", "adam", "sgd"]"#);
    project.prosrs("resume paper").finish().succeeds().never_says("warning: the");
    assert!(project.read("paper/evaluations.csv").starts_with(&before));
    let log = project.log_of("paper");
    assert_eq!(pending["pending"][0]["parameters"]["solver"], log[46]["param_solver"]);
    assert!(column(&log, "param_solver").contains(&"lion"));
}

#[test]
fn migration_keeps_the_old_files_and_every_flag() {
    let project = version_1();
    let old = STORED_FILES.map(|name| project.read(format!("async/{name}")));
    for _ in 0..2 {
        project.prosrs("resume async --max-evaluations 32").finish().succeeds();
    }
    for (name, old) in STORED_FILES.into_iter().zip(old) {
        assert_eq!(project.read(format!("async/{name}.v1.bak")), old);
        assert!(project.read(format!("async/{name}")).starts_with(r#"{"format_version":2,"#));
    }
    assert_eq!(project.sh("ls async/*.bak").finish().stdout.lines().count(), 2);
    let manifest: serde_json::Value = project.read("async/run.json").parse().unwrap();
    for (key, value) in [
        ("schedule", json!("async")),
        ("max_concurrent", json!(3)),
        ("max_time", json!(7200.0)),
        ("seed", json!(1)),
    ] {
        assert_eq!(manifest["overrides"][key], value);
    }
}

#[test]
fn commands_that_only_read_write_nothing() {
    let project = version_1();
    for run in ["adaptive", "paper", "async", "warm", "confirming", "asked"] {
        for command in ["status", "best", "report --output page.html"] {
            project.prosrs(command).arg(run).finish().succeeds().never_says("warning");
        }
    }
    let compare = project.sh(r#"rm page.html && diff -r "$0" ."#);
    compare.arg(repository("tests/data/version-1")).finish().succeeds();
}

#[test]
fn a_file_that_is_not_understood_is_left_alone() {
    for (name, from, to, fault) in [
        ("run.json", r#""overrides":{"#, r#""overrides":{"prune":null,"#, "`prune`"),
        ("run.json", r#""try_first""#, r#""owner":1,"try_first""#, "`owner`"),
        ("run.json", r#""seed":1"#, r#""seed":"one""#, "one"),
        ("run.json", r#""format_version""#, r#""version""#, "`format_version`"),
        ("checkpoint.json", r#""trials""#, r#""owner":1,"trials""#, "`owner`"),
    ] {
        for is_migrated in [false, true] {
            let (project, path) = (version_1(), format!("asked/{name}"));
            if is_migrated {
                project.prosrs("ask -c asked.toml --out asked").finish().succeeds();
            }
            project.edit(&path, from, to);
            let files = || STORED_FILES.map(|name| project.read(format!("asked/{name}")));
            let before = files();
            for command in ["ask -c asked.toml --out asked", "tell asked --id 7 --failed"] {
                project.prosrs(command).finish().exits(2).says(&path).says(fault);
            }
            assert_eq!(files(), before);
        }
    }
}

#[test]
fn a_damaged_file_is_kept_before_it_is_replaced() {
    for name in STORED_FILES {
        let (project, path) = (version_1(), format!("paper/{name}"));
        let torn = project.read(&path)[..100].to_owned();
        project.write(&path, &torn);
        let resume = project.prosrs("resume paper --config problem.toml --max-evaluations 48");
        resume.finish().succeeds().says(&format!("kept as {path}.1.bak"));
        assert_eq!(project.read(format!("{path}.1.bak")), torn);
    }
}
