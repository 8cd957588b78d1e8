//! Resuming a run in a space that has been edited.

use serde_json::{Value, json};

use crate::support::*;

const CHANGES: &str = "runs/problem/changes.toml";
const X: &str = "x = { min = 0, max = 1 }";

/// Twelve evaluations of the awk expression `objective`.
fn finished_run(parameters: &str, objective: &str) -> Project {
    let project = Project::new(format!(
        "[parameters]\n{parameters}\n[objective]\nnoisy = false\n[evaluator]\n{}
         [run]\nn_par = 4\nmax_evaluations = 12\nseed = 1",
        shell(&format!("awk 'BEGIN {{ print {objective} }}'"))
    ));
    project.run("").succeeds();
    project
}

fn best(project: &Project) -> Value {
    project.prosrs("best runs/problem --json").finish().succeeds().never_says("warning").json()
}

#[test]
fn a_wider_range_is_searched_under_every_strategy_and_schedule() {
    for flags in ["", "--strategy paper", "--schedule async"] {
        let project = finished_run(X, "({x} - 2.5) ^ 2");
        let run = project.run(&format!("--out wide {flags}")).succeeds();
        run.prints("upper bound of `x`").prints("give `x` max = 2");
        let before = project.read("wide/evaluations.csv");

        project.edit("problem.toml", "max = 1 ", "max = 4 ");
        let resume = project.prosrs("resume wide --max-evaluations 48 --json").finish().succeeds();
        let difference = "parameters.x was real, 0 to 1; now it is real, 0 to 4";
        let answer = resume.says(difference).never_says("warning").json();
        assert!(answer["objective"].as_f64().unwrap() < 0.01, "{flags}: {answer}");
        assert!(project.read("wide/evaluations.csv").starts_with(&before));
        let record = project.read("wide/changes.toml");
        assert!(record.contains(difference) && record.contains("first_id = 13"), "{record}");
        project.prosrs("resume wide").finish().succeeds().never_says("has changed");
    }
}

#[test]
fn rows_outside_the_space_stay_in_the_log_and_count_again_when_it_is_put_back() {
    for (from, to) in [
        ("min = 0,", "min = 0.5,"),
        ("[parameters]", "constraints = ['x >= 0.5']\n[parameters]"),
        ("min = 0, max = 1", "values = [0.5, 0.6, 0.7, 0.8, 0.9]"),
    ] {
        let project = finished_run(X, "{x}");
        let (before, first) = (project.read(LOG), best(&project));
        project.edit("problem.toml", from, to);
        project.resume("--max-evaluations 16").succeeds().says("cannot be the answer");
        assert!(project.read(LOG).starts_with(&before));
        let log = project.log();
        assert!(log.len() == 16 && log[12..].iter().all(|row| row.number("param_x") >= 0.5));

        let answer = best(&project);
        assert!(answer["best_observation"]["objective"].as_f64().unwrap() >= 0.5, "{answer}");
        assert!(answer["outside"].as_u64().unwrap() > 0);
        assert_eq!((&answer["evaluations"], &answer["failed"]), (&json!(16), &json!(0)));
        project.prosrs("report runs/problem -o -").finish().succeeds().prints("outside the");

        project.edit("problem.toml", to, from);
        let again = project.resume("--json").succeeds().json();
        assert_eq!(again["id"].as_u64().unwrap(), first["id"]);
        assert!(again.get("outside").is_none());
    }
}

#[test]
fn a_value_near_the_new_range_or_spelt_like_a_choice_is_not_taken_for_it() {
    let project = finished_run("n.values = [1, 2, 3]\nk.choices = ['a', 'A']", "{n}");
    let before = project.read(LOG);
    project.edit("problem.toml", "n.values = [1, 2, 3]", "n = { min = 1.25, max = 3 }");
    project.edit("problem.toml", "['a', 'A']", "['A', 'b']");
    let answer = project.resume("--max-evaluations 6 --json").succeeds().json();
    assert_eq!(
        (&answer["parameters"], &answer["outside"]),
        (&json!({"n": 2.0, "k": "A"}), &json!(4))
    );
    assert_eq!(project.read(LOG), before);
}

#[test]
fn an_added_level_is_tried_at_once_and_a_removed_one_never_again() {
    let project = finished_run(&format!("{X}\nk.choices = [1, 2, 3]"), "{x} + {k}");
    project.edit("problem.toml", "[1, 2, 3]", "[3, 2, 0]");
    let answer = project.resume("--max-evaluations 24 --json").succeeds().json();
    assert_eq!(answer["parameters"]["k"], 0);
    let log = project.log();
    assert!(column(&log[12..16], "param_k").contains(&"0"));
    assert!(!column(&log[12..], "param_k").contains(&"1"));
    for row in &log {
        assert!(
            (row.number("param_x") + row.number("param_k") - row.number("objective")).abs() < 1e-4
        );
    }
}

#[test]
fn a_parameter_is_freed_then_fixed_then_removed() {
    let project = finished_run(&format!("e.value = 5\n{X}"), "{x} + ({e} - 8) ^ 2");
    let range = "e = { type = 'int', min = 3, max = 10 }";
    project.edit("problem.toml", "e.value = 5", range);
    let freed = project.resume("--max-evaluations 40 --json").succeeds().never_says("outside");
    assert_eq!(freed.json()["parameters"]["e"], 8);

    project.edit("problem.toml", "{e}", "8");
    project.edit("problem.toml", range, "# e");
    project.resume("").exits(2).says("has a value for `e`").says("e = { value = ");
    project.edit("problem.toml", "# e", "e.value = 8");
    let before = project.read(LOG);
    let fixed = project.resume("--json").succeeds().json();
    project.edit("problem.toml", "e.value = 8", "");
    let removed = project.resume("--max-evaluations 44 --json").succeeds().json();
    assert_eq!(removed["outside"], fixed["outside"].as_u64().unwrap());
    assert!(project.read(LOG).starts_with(&before));
    assert_eq!(column(&project.log()[40..], "param_e"), [""; 4]);
}

#[test]
fn a_new_parameter_needs_a_default_which_the_old_rows_keep() {
    let project = finished_run(X, "{x} + (5 - 8) ^ 2");
    let before = project.log();
    project.edit("problem.toml", "(5 -", "({e} -");
    project.edit("problem.toml", X, &format!("e = {{ type = 'int', min = 3, max = 10 }}\n{X}"));
    project.resume("--max-evaluations 40").exits(2).says("give `e` a `default`");
    assert!(!project.path(CHANGES).exists());

    project.edit("problem.toml", "max = 10", "max = 10, default = 5");
    let resumed = project.resume("--max-evaluations 40 --json").succeeds().says("had e = 5");
    let answer = resumed.never_says("warning").json();
    assert_eq!(answer["parameters"]["e"], 8);
    assert!(answer.get("baseline").is_none() && answer.get("outside").is_none());

    project.edit("problem.toml", "default = 5", "default = 6");
    project.resume("").succeeds().says("default 6");
    let log = project.log();
    assert_eq!(column(&log[..12], "param_e"), ["5"; 12]);
    for name in ["id", "status", "objective", "param_x", "seed", "phase", "started", "seconds"] {
        assert_eq!(column(&log[..12], name), column(&before, name));
    }
}

#[test]
fn a_branch_comes_and_goes_with_its_own_parameters() {
    let project = finished_run(&format!("k.choices = [1, 2]\n{X}"), "{x} + {k}");
    let branch = "[0, 1, 2]\nc = { min = 0, max = 1, when = 'k == 0' }";
    project.edit("problem.toml", "[1, 2]", branch);
    let answer = project.resume("--max-evaluations 20 --json").succeeds().json();
    assert!(answer["parameters"]["c"].is_f64(), "{answer}");
    assert_eq!(column(&project.log()[..12], "param_c"), [""; 12]);

    let before = project.read(LOG);
    project.edit("problem.toml", branch, "[1, 2]");
    let answer = project.resume("--max-evaluations 24 --json").succeeds().json();
    assert_eq!(answer["parameters"]["k"], 1);
    assert!(project.read(LOG).starts_with(&before));
}

#[test]
fn an_edit_of_types_alone_reaches_the_evaluator() {
    let project = Project::new(problem(&shell(r#"echo "$PROSRS_PARAMETERS" >seen; echo {x}"#), ""));
    project.edit("problem.toml", X, &format!("{X}\nbias.value = 'true'\nwidth.value = 32.0"));
    project.run("--n-par 1 --max-evaluations 1").succeeds();
    assert!(project.read("seen").contains(r#""bias":"true","width":32.0}"#));
    project.edit("problem.toml", "'true'", "true");
    project.edit("problem.toml", "32.0", "32");
    let resumed = project.resume("--max-evaluations 2").succeeds().never_says("outside");
    resumed.says("parameters.width had the values [32.0]; now it has [32]");
    assert!(project.read("seen").contains(r#""bias":true,"width":32}"#));
}

#[test]
fn interrupted_evaluations_keep_their_values_or_are_dropped_if_outside() {
    let project = Project::new(problem(&shell(&gated(0)), "n_par = 4\nmax_evaluations = 4"));
    project.edit("problem.toml", X, "x.choices = [1, 2, 3, 4]");
    let running = project.start("");
    project.wait_for_lines("started", 4);
    running.kill();
    project.edit("problem.toml", "[1, 2, 3, 4]", "[5, 4, 3, 2]");
    project.write("go", "");
    project.resume("").succeeds().never_says("warning");
    let first_starts = &project.lines("started")[..4];
    let log = project.log();
    for row in &log[..3] {
        let start = format!("{} {} {} ", row.id(), &row["seed"], &row["objective"]);
        assert!(first_starts.iter().any(|line| line.starts_with(&start)), "{start}");
    }
    assert_eq!((log[3].id(), &log[3]["param_x"]), (5, "5"));
}

#[test]
fn a_point_that_is_out_must_have_a_place_in_the_new_space() {
    let project = Project::new("parameters.x.choices = [1, 2, 3]");
    let asked = project.prosrs("ask -c problem.toml -n 3").finish().succeeds().stdout;
    let id_of =
        |x| 1 + asked.lines().position(|line| line.contains(&format!("\"x\":{x}"))).unwrap();
    let tell =
        |x| project.prosrs(&format!("tell {RUN} --id {} --objective {x}", id_of(x))).finish();
    project.edit("problem.toml", "[1, 2, 3]", "[4, 3, 2]");
    let ask = || project.prosrs("ask -c problem.toml -n 1").finish();
    ask().exits(2).says(&format!("prosrs tell {RUN} --id {}", id_of(1)));
    tell(1).succeeds();
    assert_eq!(ask().succeeds().json()["parameters"]["x"], 4);
    tell(2).succeeds();
    tell(3).succeeds();
    assert_eq!(column(&project.log(), "param_x"), column(&project.log(), "objective"));
    assert_eq!(best(&project)["objective"], 2.0);
}

#[test]
fn a_kill_in_the_middle_of_a_change_or_a_lost_file_loses_nothing() {
    for undone in [
        "cp old/run.json old/checkpoint.json old/evaluations.csv $0",
        "cp old/checkpoint.json old/evaluations.csv $0",
        "cp old/checkpoint.json $0",
        "rm $0/checkpoint.json $0/run.json",
    ] {
        let project = finished_run(X, "{x}");
        project.sh("cp -R runs/problem old").finish().succeeds();
        let space = "x = { min = 0.3, max = 1 }\ne = { values = [4, 5], default = 5 }";
        project.edit("problem.toml", X, space);
        let (answer, log) = (project.resume("--json").succeeds().json(), project.log());
        project.sh(undone).arg(RUN).finish().succeeds();
        let read = project.prosrs("best runs/problem --json").finish().succeeds().json();
        assert_eq!(read["id"], answer["id"].as_u64().unwrap(), "{undone}");
        project.resume("--max-evaluations 16").succeeds();
        assert_eq!((&project.log()[..12], project.log().len()), (&log[..], 16), "{undone}");
        assert_eq!(project.read(CHANGES).matches("[[change]]").count(), 1);
    }
}

#[test]
fn damage_is_not_mistaken_for_a_row_outside_the_space() {
    let project = finished_run(X, "{x}");
    project.edit("problem.toml", "min = 0,", "min = 0.5,");
    project.resume("").succeeds();
    let (log, x) = (project.read(LOG), project.log()[0]["param_x"].to_owned());
    for damaged in ["7", ""] {
        project.write(
            LOG,
            log.replace(&format!(",{x},{}", &project.log()[0]["seed"]), &format!(",{damaged},1")),
        );
        project.resume("").exits(2).says("has ever had");
        project.write(LOG, &log);
    }
    project.edit(CHANGES, "first_id", "first");
    project.resume("").exits(2).says("changes.toml:");
    std::fs::remove_file(project.path(CHANGES)).unwrap();
    project.prosrs("best runs/problem").finish().exits(2).says("changes.toml");
}

#[test]
fn a_baseline_is_kept_while_the_space_has_it() {
    let project = finished_run("x = { min = 0, max = 1, default = 0.25 }", "{x}");
    project.edit("problem.toml", "max = 1,", "max = 2,");
    let wider = project.resume("--json").succeeds().json();
    assert_eq!(wider["baseline"]["parameters"], json!({"x": 0.25}));
    project.edit("problem.toml", "0.25", "0.75");
    project.resume("").succeeds().prints("the defaults that the run began with");
    project.edit("problem.toml", "0.75", "0.25");

    project.edit("problem.toml", "0, max = 2, default = 0.25", "0.5, max = 2, default = 1");
    let narrower = project.resume("--max-evaluations 16 --json").succeeds().json();
    assert!(narrower.get("baseline").is_none(), "{narrower}");
    assert!(!column(&project.log()[12..], "phase").contains(&"repeat"));
}

#[test]
fn a_run_that_stopped_for_lack_of_gain_goes_on_in_a_wider_space() {
    let project = finished_run(X, "-{x}");
    let stalled = project.resume("--max-evaluations 200 --max-without-gain 8 --json");
    assert_eq!(stalled.succeeds().json()["stop"], "max_without_gain");
    project.edit("problem.toml", "max = 1 ", "max = 2 ");
    assert!(project.resume("--json").succeeds().json()["objective"].as_f64().unwrap() < -1.4);
}

#[test]
fn a_condition_on_a_removed_choice_says_to_remove_its_parameter() {
    let depth = "depth = { min = 0, max = 1, when = \"model == 'tree'\" }";
    let project = finished_run(&format!("{X}\nmodel.choices = ['svm', 'tree']\n{depth}"), "{x}");
    project.edit("problem.toml", "model.choices = ['svm', 'tree']", "model.value = 'svm'");
    project.resume("").exits(2).says("remove this parameter too");
    project.edit("problem.toml", depth, "");
    assert_eq!(project.resume("--json").succeeds().json()["parameters"]["model"], "svm");
}

#[test]
fn the_hint_is_quiet_about_a_bound_that_hardly_matters() {
    let parameters = format!("{X}\nn = {{ type = 'int', min = 2, max = 6 }}");
    let project = finished_run(&parameters, "{n} / 10000 - {x}");
    let resumed = project.resume("--max-evaluations 60").succeeds().prints("upper bound of `x`");
    assert_eq!(best(&project)["parameters"]["n"], 2);
    assert!(!resumed.stdout.contains("`n`"), "{resumed}");
}

#[test]
fn rows_whose_value_an_otherwise_replaces_are_named() {
    let project =
        finished_run("m = { choices = ['a', 'b'] }\nz = { values = [1, 2, 3] }", "10 - {z}");
    let log = project.log();
    let replaced = log.iter().filter(|row| row["param_m"] == *"b" && row["param_z"] != *"1");
    let mut expected: Vec<&str> = replaced.map(|row| &row["id"]).collect();
    project.edit("problem.toml", "3] }", "3], when = \"m == 'a'\", otherwise = 1 }");
    let warning = "`z` is inactive and had another value than 1";
    project.run("--out warm --warm-start runs/problem").succeeds().says(warning);

    let said = project.resume("").succeeds().says(warning).stderr;
    let (_, ids) = said.lines().find_map(|line| line.split_once("discard` them: ")).unwrap();
    let mut named: Vec<&str> = ids.split(' ').collect();
    named.sort();
    expected.sort();
    assert_eq!(named, expected);
}

#[test]
fn a_row_outside_the_space_keeps_its_verdict_on_a_limit_that_names_a_parameter() {
    let project = Project::new(
        "constraints = ['t <= b']\nparameters.b = { min = 1, max = 100 }\nobjective.metrics.t = {}",
    );
    project.write("earlier.csv", "b,objective,t\n96,1,60\n2,2,5\n30,3,20\n");
    project.prosrs("ask -n 1 --warm-start earlier.csv").finish().succeeds();
    project.prosrs("tell --id 4 --failed").finish().succeeds();
    project.edit("problem.toml", "min = 1, max = 100", "min = 10, max = 40");
    project.prosrs("ask -n 1").finish().succeeds();
    project.prosrs(&format!("discard {RUN} 4")).finish().succeeds();
    assert_eq!(column(&project.log(), "feasible"), ["true", "false", "true", ""]);
}
