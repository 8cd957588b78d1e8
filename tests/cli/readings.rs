//! Results as programs print them: the best epoch, units, and metrics with awkward names.

mod epochs;
mod measuring;

use crate::support::*;

/// Prints 900us, 1.5ms and 2.5 s for `n` from 1 to 3.
fn load_test(objective: &str) -> Project {
    Project::new(format!(
        "parameters.n.values = [1, 2, 3]
        run = {{ n_par = 3, max_evaluations = 3 }}
        evaluator.command = '''echo Latency $(echo 900us,1.5ms,2.5 s | cut -d, -f{{n}}) 10.00us'''
        [objective]
        regex = 'Latency ([\\d.]+)'
        {objective}"
    ))
}

#[test]
fn a_unit_that_changes_is_warned_of_once_and_read_when_asked() {
    let bare = load_test("").run("").succeeds().says("units = \"time\"");
    assert_eq!(bare.stderr.matches("the unit has changed").count(), 1);
    let answer = load_test("units = 'time'").run("--json").succeeds().never_says("warning").json();
    assert_eq!((&answer["objective"], &answer["parameters"]["n"]), (&0.0009.into(), &1.into()));
}

#[test]
fn check_shows_the_whole_line_and_the_unit_that_it_left() {
    let outcome = load_test("").prosrs("check -c problem.toml").finish().succeeds();
    outcome.prints("read from: Latency 1.5ms 10.00us").says("units = \"time\"");
}

#[test]
fn an_unknown_unit_or_pick_shows_its_line_and_the_known_ones() {
    load_test("units = 'ms'")
        .run("")
        .exits(2)
        .says("problem.toml:6:")
        .says("`time`, `size`, `percent`");
    load_test("pick = 'best'").run("").exits(2).says("problem.toml:6:").says("`min`, `max`");
}

#[test]
fn the_objective_and_each_metric_pick_for_themselves() {
    let project = Project::new(
        r#"parameters.x.values = [1, 2]
        evaluator.command = 'for loss in 9 {x} 5; do echo "loss=$loss mem=${loss}KiB"; done'
        [objective]
        regex = 'loss=(\S+)'
        pick = "min"
        metrics.last = { regex = 'loss=(\S+)' }
        metrics.mean = { regex = 'loss=(\S+)', pick = "mean" }
        metrics.peak = { regex = 'mem=(\S+)', pick = "max", units = "size" }"#,
    );
    project.run("--max-evaluations 2").succeeds();
    let row = project.log().into_iter().find(|row| row["param_x"] == *"1").unwrap();
    let read =
        ["objective", "metric_last", "metric_mean", "metric_peak"].map(|name| row.number(name));
    assert_eq!(read, [1.0, 5.0, 5.0, 9216.0]);
}

const AWKWARD: &str = "parameters.x = { min = 0, max = 1 }
    objective = { units = 'time', metrics = { error = {}, failed = { units = 'percent' } } }
    run = { n_par = 4, max_evaluations = 4 }\n";
const REPLIES: &str = r#"{"id": 1, "objective": "3ms", "error": 0.02, "failed": "3%"}
{"id": 2, "objective": 1, "error": NaN}
{"id": 3, "objective": 1, "error": "out of memory"}
{"id": 4, "objective": 1, "error": 0.5, "failed": true}
"#;

fn assert_replies_were_read(log: &[Row]) {
    assert_eq!(column(log, "status"), ["ok", "ok", "failed", "failed"]);
    let first = ["objective", "metric_error", "metric_failed"].map(|name| log[0].number(name));
    assert_eq!(first, [0.003, 0.02, 3.0]);
    assert!(log[2]["message"].contains("out of memory"));
}

#[test]
fn a_declared_name_with_a_number_is_that_metric() {
    let told = Project::new(AWKWARD);
    told.prosrs("ask -c problem.toml -n 4").finish().succeeds();
    told.prosrs(&format!("tell {RUN}")).stdin(REPLIES).finish().succeeds();
    assert_replies_were_read(&told.log());

    let worker =
        shell(r#"while read -r line; do id=${line#*:}; sed -n "${id%%,*}p" replies; done"#);
    let project = Project::new(format!("{AWKWARD}[evaluator]\nmode = 'persistent'\n{worker}"));
    project.write("replies", REPLIES);
    project.run("").succeeds();
    assert_replies_were_read(&project.log());
}

#[test]
fn an_undeclared_error_with_a_number_fails_and_says_how_to_declare_it() {
    let project = Project::new("parameters.x = { min = 0, max = 1 }");
    project.prosrs("ask -c problem.toml -n 1").finish().succeeds();
    let line = r#"{"id": 1, "objective": 1, "error": 7}"#;
    project.prosrs(&format!("tell {RUN}")).stdin(line).finish().succeeds();
    assert!(project.log()[0]["message"].contains("metrics.error = {}"));
}

#[test]
fn an_exact_evaluator_is_called_exact() {
    for noisy in ["'auto'", "false"] {
        let project = Project::new(format!(
            "parameters.x = {{ min = 1, max = 2 }}\nevaluator.command = 'echo {{x}}'\nobjective.noisy = {noisy}"
        ));
        let summary =
            project.run("--max-evaluations 60 --n-par 4 --seed 1").succeeds().prints("(exact: ");
        let page = project.prosrs(&format!("report {RUN} -o -")).finish().succeeds();
        let page = page.prints("Exact: ").prints("The results are exact");
        let race = project.prosrs(&format!("confirm {RUN} --repeats 1")).finish().succeeds();
        for text in [summary.stdout, page.stdout, race.prints("The results are exact").stdout] {
            assert!(!text.contains("standard error") && !text.contains("± 0"), "{text}");
        }
    }
}
