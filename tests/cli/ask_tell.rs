//! Evaluations that are made elsewhere.

use serde_json::{Value, json};

use crate::support::*;

fn study(run: &str) -> Project {
    Project::new(format!(
        "parameters.x = {{ min = 0, max = 1 }}\n[run]\nn_par = 4\nseed = 1\n{run}"
    ))
}

fn trials(outcome: Outcome) -> Vec<Value> {
    outcome.succeeds().stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn ask(project: &Project, flags: &str) -> Vec<Value> {
    trials(project.prosrs(&format!("ask --config problem.toml {flags}")).finish())
}

fn tell(project: &Project, flags: &str) -> Call {
    project.prosrs(&format!("tell {RUN} {flags}"))
}

#[test]
fn results_come_back_in_any_order() {
    let project = study("");
    let asked = [ask(&project, ""), ask(&project, "-n 2")].concat();
    assert_eq!(asked.len(), 6);
    assert_eq!(
        asked[0].as_object().unwrap().keys().collect::<Vec<_>>(),
        ["id", "seed", "parameters"]
    );
    tell(&project, "--id 6 --objective -1.5e-3").finish().succeeds();
    tell(&project, "--id 2 --failed").finish().succeeds();
    tell(&project, "--id 3 --objective nan").finish().succeeds();
    let log = project.log();
    assert_eq!(column(&log, "status"), ["failed", "failed", "ok"]);
    assert_eq!(json!(log[2].number("param_x")), asked[5]["parameters"]["x"]);
    assert_eq!(log[2]["seed"], asked[5]["seed"].to_string());
    assert_eq!(project.prosrs("best runs/problem --json").finish().json()["objective"], -0.0015);
    assert_eq!(ask(&project, "-n 1")[0]["id"], 7);
}

#[test]
fn a_repeated_or_unknown_id_or_a_bad_value_changes_nothing() {
    let project = study("");
    ask(&project, "");
    tell(&project, "--id 1 --objective 1").finish().succeeds();
    tell(&project, "--id 1 --objective 2").finish().exits(2).says("already has a result");
    tell(&project, "--id 5 --objective 2").finish().exits(2).says("unknown id 5");
    tell(&project, "--id 2 --objective 1,250").finish().exits(2).says("ambiguous");
    tell(&project, "--id 2 --objective good").finish().exits(2).says("not a number");
    for flags in ["--id 2", "--objective 2", "--id 2 --objective 2 --failed"] {
        tell(&project, flags).finish().exits(2);
    }
    assert_eq!(column(&project.log(), "objective"), ["1"]);
}

#[test]
fn a_bad_line_on_stdin_does_not_cost_the_others() {
    let project = study("[objective.metrics.mass]");
    ask(&project, "");
    let lines = r#"{"id": 1, "objective": 0.5, "mass": 7}
        what?

        {"id": 1, "objective": 9}
        {"id": 2, "error": "=spilled"}
        {"id": 3, "failed": true}"#;
    let outcome = tell(&project, "").stdin(lines).finish().exits(2);
    outcome
        .says("stdin, line 2")
        .says("stdin, line 4")
        .says("recorded 3 results and refused 2 lines");
    let log = project.log();
    assert_eq!(column(&log, "objective"), ["0.5", "", ""]);
    assert_eq!([&log[0]["metric_mass"], &log[1]["message"]], ["7", "'=spilled"]);
}

#[test]
fn deleting_a_mistyped_row_keeps_the_points_that_are_out() {
    let project = study("");
    let asked = [ask(&project, "-n 3"), ask(&project, "-n 3")].concat();
    tell(&project, "--id 1 --objective 999").finish().succeeds();
    ask(&project, "-n 1");
    project.write(LOG, format!("{}\n", project.lines(LOG)[0]));
    tell(&project, "--id 6 --objective 1").finish().succeeds().says("has lost 1 row");
    assert_eq!(json!(project.log()[0].number("param_x")), asked[5]["parameters"]["x"]);
    tell(&project, "--id 1 --objective 0.9").finish().succeeds();
    assert_eq!(json!(project.log()[0].number("param_x")), asked[0]["parameters"]["x"]);
}

#[test]
fn points_that_are_out_survive_the_loss_of_the_checkpoint() {
    let project = study("");
    let asked = [ask(&project, "-n 3"), ask(&project, "-n 2")].concat();
    tell(&project, "--id 2 --objective 1").finish().succeeds();
    project.write("runs/problem/checkpoint.json", "");
    tell(&project, "--id 5 --objective 1").finish().succeeds().says("rebuilding");
    assert_eq!(json!(project.log()[1].number("param_x")), asked[4]["parameters"]["x"]);
    assert_eq!(ask(&project, "-n 1")[0]["id"], 6);
}

#[test]
fn tell_reads_the_log_only_if_it_has_changed_since_the_checkpoint() {
    let project = study("");
    ask(&project, "");
    let behind = project.read("runs/problem/checkpoint.json");
    tell(&project, "--id 1 --objective 1").finish().succeeds();
    // As after a kill between the two writes.
    project.write("runs/problem/checkpoint.json", behind);
    tell(&project, "--id 1 --objective 2").finish().exits(2).says("already has a result");

    // Damage that keeps the file's length and time shows whether the rows are read.
    let modified = project.path(LOG).metadata().unwrap().modified().unwrap();
    project.edit(LOG, ",ok,", ",no,");
    std::fs::File::open(project.path(LOG)).unwrap().set_modified(modified).unwrap();
    tell(&project, "--id 2 --objective 2").finish().succeeds();
    tell(&project, "--id 3 --objective 3").finish().succeeds();
    project.edit(LOG, ",no,", ",bad,");
    tell(&project, "--id 4 --objective 4").finish().exits(2).says("line 2");
}

#[test]
fn stdin_may_be_as_windows_saves_it() {
    let project = study("");
    ask(&project, "");
    let lines = "{\"id\": 1, \"objective\": 0.5}\r\n{\"id\": 2, \"objective\": 2}\r\n";
    tell(&project, "").stdin(utf16(lines)).finish().succeeds();
    assert_eq!(column(&project.log(), "objective"), ["0.5", "2"]);
}

#[test]
fn ask_piped_into_tell_finds_the_optimum_within_the_budget() {
    let project = study("max_evaluations = 30");
    let round = r#""$PROSRS" ask -c problem.toml | sed 's/"parameters":{"x"\(.*\)}}/"objective"\1}/' | "$PROSRS" tell runs/problem"#;
    assert_eq!(ask(&project, "-n 2").len(), 2);
    for _ in 0..7 {
        project.sh(round).finish().succeeds();
    }
    project.prosrs("ask -c problem.toml").finish().succeeds().says("2 results awaited");
    tell(&project, "")
        .stdin("{\"id\":1,\"failed\":true}\n{\"id\":2,\"failed\":true}\n")
        .finish()
        .succeeds();
    project.prosrs("ask -c problem.toml").finish().succeeds().says("max_evaluations was reached");
    let answer = project.prosrs("best runs/problem --json").finish().json();
    assert_eq!(answer["evaluations"], 30);
    assert!(answer["objective"].as_f64().unwrap() < 0.05, "{answer}");
}

#[test]
fn concurrent_calls_take_turns() {
    let project = study("");
    let asking: Vec<_> =
        (0..8).map(|_| project.prosrs("ask -c problem.toml -n 2").spawn()).collect();
    let asked: Vec<Value> = asking.into_iter().flat_map(|call| trials(call.finish())).collect();
    assert_eq!(distinct(asked.iter().map(|trial| trial["id"].as_u64())), 16);
    assert_eq!(distinct(asked.iter().map(|trial| trial["parameters"].to_string())), 16);

    let twice = (1..=16).chain(1..=16);
    let telling: Vec<_> =
        twice.map(|id| tell(&project, &format!("--id {id} --objective {id}")).spawn()).collect();
    let accepted = telling.into_iter().map(Running::finish).filter(|call| call.code == 0).count();
    assert_eq!(accepted, 16);
    assert_eq!(column(&project.log(), "objective"), column(&project.log(), "id"));
    assert_eq!(project.log().len(), 16);
}

#[test]
fn ask_and_tell_make_the_same_search_as_a_run() {
    let project = study("max_evaluations = 24\n[evaluator]\ncommand = 'echo {x}'");
    project.run("--out driven").succeeds();
    for _ in 0..6 {
        let result = |trial: &Value| {
            json!({"id": trial["id"], "objective": trial["parameters"]["x"]}).to_string() + "\n"
        };
        let results: String = ask(&project, "").iter().rev().map(result).collect();
        tell(&project, "").stdin(results).finish().succeeds();
    }
    assert_eq!(without_times(project.log()), without_times(project.log_of("driven")));
}

#[test]
fn ask_pipes_into_tell_from_the_first_point_and_iterations_fill_up() {
    let project = study("max_iterations = 2");
    let script = format!(
        r#"for _ in 1 2 3 4 5 6 7 8 9; do
            (sleep 0.1; "$0" ask --config problem.toml -n 1) | sed 's/"seed".*/"objective":1}}/' | "$0" tell {RUN} || exit
        done"#
    );
    project.sh(&script).arg(env!("CARGO_BIN_EXE_prosrs")).finish().succeeds();
    assert_eq!(column(&project.log(), "iteration"), ["1", "1", "1", "1", "2", "2", "2", "2"]);
}

#[test]
fn a_metric_is_found_by_its_key_and_one_that_cannot_be_read_is_named() {
    let project =
        Project::new("parameters.x = { min = 0, max = 1 }\nobjective.metrics.acc.key = 'val.acc'");
    ask(&project, "-n 2");
    tell(&project, "")
        .stdin(r#"{"id": 1, "objective": 2, "val": {"acc": 0.9}}"#)
        .finish()
        .succeeds();
    tell(&project, "--id 2 --objective 1 --metric acc=95%")
        .finish()
        .succeeds()
        .says("`acc` of evaluation 2 is left empty");
    assert_eq!(column(&project.log(), "metric_acc"), ["0.9", ""]);
}

#[test]
fn max_time_passes_while_results_are_awaited() {
    let project = study("");
    assert_eq!(ask(&project, "-n 2 --max-time 1ms").len(), 2);
    tell(&project, "--id 1 --objective 1").finish().succeeds();
    assert!(ask(&project, "").is_empty());
    tell(&project, "--id 2 --objective 2").finish().succeeds();

    let best = || project.prosrs("best --json").finish().succeeds().json();
    let finished = best();
    assert_eq!((&finished["stop"], &finished["evaluations"]), (&json!("max_time"), &json!(2)));
    assert_eq!(best()["elapsed_seconds"], finished["elapsed_seconds"]);
    assert_eq!(ask(&project, "-n 1 --max-time 1h").len(), 1);
}

#[test]
fn a_metric_or_a_unit_that_is_declared_after_ask_is_recorded() {
    let project = study("");
    ask(&project, "");
    let keys = "objective = { units = 'time', metrics.purity = {} }\n[run]";
    project.edit("problem.toml", "[run]", keys);
    // An edit that `ask` refuses must not keep results from being told.
    project.edit("problem.toml", "min = 0, max = 1", "min = 5, max = 6");
    tell(&project, "--id 1 --objective 2ms --metric purity=0.75").finish().succeeds();
    let line = r#"{"id": 2, "objective": "3s", "purity": 0.5}"#;
    tell(&project, "").stdin(line).finish().succeeds().never_says("warning");
    assert_eq!(column(&project.log(), "objective"), ["0.002", "3"]);
    assert_eq!(column(&project.log(), "metric_purity"), ["0.75", "0.5"]);

    project.edit("problem.toml", "[run]", "[run");
    tell(&project, "--id 3 --objective 1").finish().succeeds().says("are not applied");
    assert_eq!(column(&project.log(), "metric_purity"), ["0.75", "0.5", ""]);
}

#[test]
fn a_result_that_was_asked_for_before_a_limit_is_kept_and_asked_for_again() {
    let project = study("");
    let first = ask(&project, "-n 2");
    let keys = "constraints = ['cost < 1']\nobjective.metrics.cost = {}\n[run]";
    project.edit("problem.toml", "[run]", keys);
    ask(&project, "-n 1");
    let lines = "{\"id\": 1, \"objective\": 5}\n{\"id\": 3, \"objective\": 6}";
    tell(&project, "").stdin(lines).finish().succeeds().says("evaluation 1 cannot be the answer");
    assert_eq!(column(&project.log(), "status"), ["ok", "failed"]);
    assert!(ask(&project, "-n 12").iter().any(|it| it["parameters"] == first[0]["parameters"]));
}
