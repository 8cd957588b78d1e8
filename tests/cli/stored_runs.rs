//! Run folders in each format that has been released. `tests/data/store-runs.sh` makes them.
//!
//! Which new points a release chooses is its own affair, so no test here depends on them.

use serde_json::json;

use crate::support::*;

const STORED_FILES: [&str; 2] = ["run.json", "checkpoint.json"];

/// Each run of version 2 that has a budget, with the ids that were under way and its rows at the end.
const KILLED_IN_VERSION_2: [(&str, &[u64], u64); 11] = [
    ("adaptive", &[47, 48], 60),
    ("paper", &[47, 48], 60),
    ("async", &[30], 60),
    ("warm", &[6, 7], 63),
    ("racing", &[58], 60),
    ("curves", &[23, 24], 28),
    ("limits", &[19, 20], 24),
    ("front", &[19, 20], 24),
    ("baseline", &[11, 12], 24),
    ("changed", &[19, 20], 24),
    ("discarded", &[19, 20], 24),
];

/// A copy of all the runs in one format version, with their problem files.
pub fn stored(version: u32) -> Project {
    let project = Project::empty();
    project.sh(r#"cp -R "$0"/* ."#).arg(originals(version)).finish().succeeds();
    project
}

fn originals(version: u32) -> std::path::PathBuf {
    repository(&format!("tests/data/version-{version}"))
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
        let project = stored(1);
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
    for version in [1, 2] {
        let project = stored(version);
        project.prosrs("resume warm --max-evaluations 6").finish().succeeds();
        assert_eq!(column(&project.log_of("warm")[7..], "param_rate"), ["0.016", "0.032"]);
    }
}

#[test]
fn points_that_are_out_can_still_be_told() {
    for version in [1, 2] {
        let project = stored(version);
        assert_eq!(pending_ids(&status(&project, "asked")), [7, 10, 12]);
        project
            .prosrs("tell asked --id 10 --objective 2")
            .finish()
            .succeeds()
            .never_says("warning");
        let asked = project.prosrs("ask -c asked.toml --out asked -n 1").finish().succeeds().json();
        assert_eq!(asked["id"], 13);

        let status = status(&project, "asked");
        assert_eq!(pending_ids(&status), [7, 12, 13]);
        assert_eq!(status["best_observation"]["parameters"]["catalyst"], "nickel");
        assert_eq!((&status["best_observation"]["id"], &status["seed"]), (&json!(10), &json!(1)));
    }
}

#[test]
fn an_interrupted_race_is_finished() {
    for version in [1, 2] {
        let project = stored(version);
        let confirm = project.prosrs("confirm confirming --top 2 --repeats 3").finish();
        confirm.succeeds().says("4 evaluations to go");
        assert_eq!(project.log_of("confirming").len(), 26);
    }
}

#[test]
fn a_run_takes_a_change_of_its_space_as_it_is_migrated() {
    for version in [1, 2] {
        let project = stored(version);
        let (before, pending) = (project.read("paper/evaluations.csv"), status(&project, "paper"));
        project.edit("problem.toml", r#"["sgd", "adam"]"#, r#"["lion", "adam", "sgd"]"#);
        project.prosrs("resume paper").finish().succeeds().never_says("warning: the");
        assert!(project.read("paper/evaluations.csv").starts_with(&before));
        let log = project.log_of("paper");
        assert_eq!(pending["pending"][0]["parameters"]["solver"], log[46]["param_solver"]);
        assert!(column(&log, "param_solver").contains(&"lion"));
    }
}

#[test]
fn migration_keeps_the_old_files_and_every_flag() {
    for version in [1, 2] {
        let project = stored(version);
        let old = STORED_FILES.map(|name| project.read(format!("async/{name}")));
        for _ in 0..2 {
            project.prosrs("resume async --max-evaluations 32").finish().succeeds();
        }
        for (name, old) in STORED_FILES.into_iter().zip(old) {
            assert_eq!(project.read(format!("async/{name}.v{version}.bak")), old);
            assert!(project.read(format!("async/{name}")).starts_with(r#"{"format_version":3,"#));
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
}

#[test]
fn commands_that_only_read_write_nothing() {
    let in_version_1 = vec!["adaptive", "paper", "async", "warm", "confirming", "asked"];
    let mut in_version_2 = vec!["confirming", "asked"];
    in_version_2.extend(KILLED_IN_VERSION_2.map(|(run, ..)| run));
    for (version, runs) in [(1, in_version_1), (2, in_version_2)] {
        let project = stored(version);
        for run in runs {
            for command in ["status", "best", "report --output page.html"] {
                project.prosrs(command).arg(run).finish().succeeds().never_says("warning");
            }
        }
        project.sh(r#"rm page.html && diff -r "$0" ."#).arg(originals(version)).finish().succeeds();
    }
}

#[test]
fn each_kind_of_run_in_version_2_resumes_to_its_end_and_keeps_its_rows() {
    let project = stored(2);
    for (run, pending, rows) in KILLED_IN_VERSION_2 {
        let before = project.read(format!("{run}/evaluations.csv"));
        let status = status(&project, run);
        assert_eq!(pending_ids(&status), pending, "{run}");

        let resume = project.prosrs("resume --json").arg(run).finish();
        let answer = resume.succeeds().never_says("warning: the").json();
        assert_eq!(answer["stop"], "max_evaluations", "{run}");
        assert!(project.read(format!("{run}/evaluations.csv")).starts_with(&before), "{run}");
        let log = project.log_of(run);
        assert!(log.iter().map(Row::id).eq(1..=rows), "{run}");
        for (&id, trial) in pending.iter().zip(status["pending"].as_array().unwrap()) {
            let row = &log[id as usize - 1];
            let name = if trial["parameters"]["x"].is_null() { "rate" } else { "x" };
            assert_eq!(number(&trial["parameters"][name]), row.number(&format!("param_{name}")));
            assert_eq!(number(&trial["seed"]), row.number("seed"));
        }
    }
}

#[test]
fn what_a_run_in_version_2_has_beside_its_rows_is_read() {
    let project = stored(2);
    assert_eq!(status(&project, "curves")["stopped"], 13);
    assert_eq!(status(&project, "limits")["feasible"], true);
    assert!(status(&project, "front")["front"].as_array().unwrap().len() > 1);
    assert_eq!(
        status(&project, "baseline")["baseline"]["parameters"],
        json!({"x": 0.5, "kind": "plain"})
    );
    assert_eq!(status(&project, "discarded")["discarded"], 2);
    let outside =
        project.log_of("changed").iter().filter(|row| row.number("param_x") > 0.6).count();
    assert_eq!(status(&project, "changed")["outside"], outside);

    let steps = project.read("curves/steps.csv");
    project.prosrs("resume curves").finish().succeeds();
    assert!(project.read("curves/steps.csv").starts_with(&steps));
}

#[test]
fn a_closing_race_in_version_2_goes_on() {
    let project = stored(2);
    let checkpoint: serde_json::Value = project.read("racing/checkpoint.json").parse().unwrap();
    let planned = &checkpoint["optimizer"]["adaptive"]["race"][0];
    project.prosrs("resume racing").finish().succeeds();
    let is_planned =
        |row: &Row| &row["phase"] == "repeat" && row.number("param_rate") == number(&planned[0]);
    assert!(project.log_of("racing")[58..].iter().any(is_planned));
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
            let (project, path) = (stored(1), format!("asked/{name}"));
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
        let (project, path) = (stored(1), format!("paper/{name}"));
        let torn = project.read(&path)[..100].to_owned();
        project.write(&path, &torn);
        let resume = project.prosrs("resume paper --config problem.toml --max-evaluations 48");
        resume.finish().succeeds().says(&format!("kept as {path}.1.bak"));
        assert_eq!(project.read(format!("{path}.1.bak")), torn);
    }
}
