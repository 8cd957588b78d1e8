//! Constraints that name metrics.

use std::time::Duration;

use prosrs::{Outcome, Study};
use serde_json::{Value, json};

use crate::support::*;

/// The least `x + y` with `x * y >= 0.16` is 0.8. The noise is a factor within 1 ± `noise` / 2.
fn product(limit: &str, noise: f64) -> Project {
    Project::new(format!(
        r#"constraints = ["{limit}"]
        parameters = {{ x = {{ min = 0.01, max = 1 }}, y = {{ min = 0.01, max = 1 }} }}
        objective.metrics.area = {{ regex = 'area=(\S+)' }}
        run = {{ n_par = 4, max_evaluations = 40, seed = 1 }}
        evaluator.command = '''awk 'BEGIN {{ OFMT = "%.12g"; CONVFMT = OFMT; print {{x}} + {{y}}
            print "area=" {{x}} * {{y}} * (1 + {noise} * ({{seed}} % 1000 / 1000 - 0.5)) }}' '''"#
    ))
}

fn area(answer: &Value) -> f64 {
    number(&answer["parameters"]["x"]) * number(&answer["parameters"]["y"])
}

#[test]
fn the_answer_lies_along_the_limit_and_the_log_says_which_rows_meet_it() {
    for (flags, worst) in [("", 0.805), ("--schedule async", 0.82), ("--strategy paper", 0.95)] {
        let project = product("area >= 0.16", 0.0);
        let answer = project.run(&format!("--json {flags}")).succeeds().json();
        assert!((0.8 - 1e-9..worst).contains(&number(&answer["objective"])), "{flags}: {answer}");
        assert_eq!(answer["feasible"], true);
        assert!((number(&answer["metrics"]["area"]) - area(&answer)).abs() < 1e-9);
        assert!(number(&answer["best_observation"]["objective"]) > 0.8 - 1e-9);
        for row in project.log() {
            assert_eq!(row["status"], *"ok");
            assert_eq!(row["feasible"], (row.number("metric_area") >= 0.16).to_string());
        }
        project.resume("").succeeds().prints("area >= 0.16").prints("met").never_says("feasible");
        let page = project.prosrs(&format!("report {RUN} -o -")).finish().succeeds();
        page.prints("dots infeasible").prints("<code>area &gt;= 0.16</code>");
    }
}

#[test]
fn a_narrow_band_is_found_though_no_early_point_is_in_it() {
    let project = product("area >= 0.9 and area <= 0.901", 0.0);
    let answer = project.run("--json").succeeds().json();
    assert!(column(&project.log()[..8], "feasible").iter().all(|cell| *cell == "false"));
    assert!((0.9..=0.901).contains(&area(&answer)), "{answer}");
}

#[test]
fn under_noise_the_answers_repeats_meet_the_limit() {
    let project = product("area >= 0.16", 0.3);
    let answer = project.run("--max-evaluations 60 --json").succeeds().json();
    assert!(number(&answer["repeats"]) >= 3.0 && answer["noisy"] == true, "{answer}");
    assert!(
        number(&answer["metrics"]["area"]) >= 0.16
            && number(&answer["metric_errors"]["area"]) > 0.0
    );
    assert!((0.15..0.22).contains(&area(&answer)), "{answer}");
    let margin = &answer["margins"][0];
    assert!((number(&margin["margin"]) + 0.16 - number(&answer["metrics"]["area"])).abs() < 1e-9);
    let best = project.prosrs(&format!("best {RUN}")).finish().succeeds();
    assert!(
        best.stdout.lines().any(|line| line.contains("met by") && line.contains('±')),
        "{best}"
    );
}

#[test]
fn with_nothing_feasible_the_nearest_miss_is_shown_until_the_limit_is_loosened() {
    let project = product("area >= 2", 0.0);
    let outcome =
        project.run("--max-evaluations 16 --target 9").exits(1).says("no point has met the limits");
    outcome.prints("Nearest miss: ").prints("missed by").prints("max_evaluations was reached");
    let miss = project.prosrs(&format!("best {RUN} --json")).finish().exits(1).json();
    assert!(miss["feasible"] == false && area(&miss) > 0.9, "{miss}");
    project.prosrs(&format!("report {RUN} -o -")).finish().succeeds().prints("Nearest miss");

    project.edit("problem.toml", ">= 2", ">= 0.5");
    let answer = project.resume("--json").succeeds().says("limits").json();
    assert!(answer["feasible"] == true && area(&answer) >= 0.5);
    let is_judged = |row: &Row| row["feasible"] == (row.number("metric_area") >= 0.5).to_string();
    assert!(project.log().iter().all(is_judged));

    project.edit("problem.toml", r#""area >= 0.5""#, "");
    assert_eq!(project.resume("--json").succeeds().json().get("feasible"), None);
    assert!(!project.read(LOG).contains("feasible"));
}

#[test]
fn a_missing_metric_is_a_failure_that_says_so() {
    let project = product("area >= 0.16", 0.0);
    project.edit("problem.toml", r#"print "area=""#, r#"if ({id} != 2) print "area=""#);
    project.run("--max-evaluations 8").succeeds();
    let row = &project.log()[1];
    assert_eq!((&row["status"], &row["feasible"]), ("failed", ""));
    assert!(
        row["message"].contains("`area` is missing") && row["message"].contains("matches nothing")
    );
}

#[test]
fn an_undeclared_name_shows_how_to_declare_it() {
    product("seconds < 1", 0.0)
        .run("")
        .exits(2)
        .says("problem.toml:1:")
        .says("metrics.seconds = {}");
}

const TOLD: &str = "constraints = ['time <= n']
    parameters.n = { values = [1, 2, 3], default = 1 }
    objective = { noisy = false, metrics.time = {} }";

#[test]
fn tell_takes_the_metric_and_the_baseline_may_break_the_limit() {
    let project = Project::new(TOLD);
    project.prosrs("ask -c problem.toml -n 3").finish().succeeds();
    let tell = |flags: &str| project.prosrs(&format!("tell {RUN} {flags}"));
    tell("--id 1 --objective 1").finish().exits(2).says("--metric time=VALUE");
    tell("--id 1 --objective 1 --metric tim=2").finish().exits(2).says("each of: time");
    tell("--id 1 --objective 1 --metric time=1.5").finish().succeeds();
    let lines = "{\"id\": 2, \"objective\": 5, \"time\": 1.5}\n{\"id\": 3, \"objective\": 0}";
    tell("").stdin(lines).finish().succeeds().says("evaluation 3 counts as failed");
    assert_eq!(column(&project.log(), "feasible"), ["false", "true", ""]);
    let best = project.prosrs(&format!("best {RUN}")).finish().succeeds();
    best.prints("Answer: 5")
        .prints("The baseline breaks a limit; the answer meets them, and is worse by 4");
}

#[test]
fn the_library_has_no_answer_until_a_point_meets_the_limit() {
    let mut study = Study::from_toml(TOLD).unwrap();
    study.ask(2);
    assert!(study.tell(1, 1.0).unwrap_err().to_string().contains("`time` is missing"));
    study.tell_values(1, &[("objective", 1.0), ("time", 1.5)]).unwrap();
    assert!(study.answer().is_none() && study.front().is_empty());
    assert_eq!(study.nearest_miss().unwrap().value("time"), Some(1.5));
    study.tell_values(2, &[("objective", 5.0), ("time", 1.5)]).unwrap();
    assert_eq!(json!(study.answer())["metrics"], json!({"time": 1.5}));
    assert_eq!((study.answer().unwrap().id, study.baseline().unwrap().id), (2, 1));
}

#[test]
fn a_curve_is_not_stopped_for_losing_to_one_that_breaks_the_limit() {
    let stops = |time: f64| {
        let problem = "constraints = ['time <= 1']
            parameters.x = { min = 0, max = 1 }
            objective.metrics.time = {}
            early_stopping.steps = 9
            run = { n_par = 1, seed = 1 }";
        let mut study = Study::from_toml(problem).unwrap();
        let is_stopped = |number: u32| {
            let (id, loss) = (study.ask(1)[0].id, f64::from(number));
            let is_stopped = (1..9).any(|step| study.tell_step(id, step, loss).unwrap());
            if !is_stopped {
                study.tell_values(id, &[("objective", loss), ("time", time)]).unwrap();
            }
            is_stopped
        };
        (0..12).map(is_stopped).filter(|&is_stopped| is_stopped).count()
    };
    assert!(stops(0.5) > 0);
    assert_eq!(stops(2.0), 0);
}

#[test]
fn a_stale_finalist_gives_way_to_a_point_that_is_clearly_better() {
    let project = product("area >= 0.5", 0.02);
    let strict = project.run("--json").succeeds().json();
    assert!(number(&strict["objective"]) > 1.4, "{strict}");
    project.edit("problem.toml", ">= 0.5", ">= 0.01");
    let loose = project.resume("--json").succeeds().json();
    assert!(number(&loose["objective"]) < 1.1, "{loose}");
}

#[test]
fn results_that_break_a_limit_on_either_side_do_not_meet_it_on_average() {
    let project = Project::new(
        r#"constraints = ["abs(bias) <= 0.5"]
        parameters.x.values = [1, 2, 3]
        objective = { noisy = true, metrics.bias = {} }
        run = { n_par = 1, max_evaluations = 30, seed = 1 }
        evaluator.command = 'echo "{\"objective\": {x}, \"bias\": $(({id} % 2 * 2 - 1))}"'"#,
    );
    project.run("").exits(1).prints("Nearest miss").prints("missed by 0.5");
}

#[test]
fn a_limit_on_a_metric_that_no_row_has_asks_for_more_evaluations() {
    let project = Project::new(problem("command = 'echo {x}'", "max_evaluations = 4"));
    project.run("").succeeds();
    let limited = "constraints = ['time < 1']\nobjective.metrics.time = {}\n[parameters]";
    project.edit("problem.toml", "[parameters]", limited);
    project.resume("").exits(1).says("no result has the metrics").never_says("loosen");
}

/// The trials of a study in which `evaluate` sees to each one.
fn trials_of(problem: &str, evaluate: impl Fn(&mut Study, u64, f64)) -> Vec<(u64, f64)> {
    let mut study = Study::from_toml(problem).unwrap();
    let mut trials = Vec::new();
    while let asked @ [_, ..] = study.ask(2).as_slice() {
        for trial in asked {
            let x = trial.parameters["x"].as_f64().unwrap();
            evaluate(&mut study, trial.id, x);
            trials.push((trial.id, x));
        }
    }
    trials
}

#[test]
fn a_limit_that_every_point_meets_changes_no_trial() {
    let problem = "parameters = { x = { min = 0, max = 1 }, y = { min = 0, max = 1 } }
        objective.metrics.spare = {}
        run = { n_par = 2, max_evaluations = 60, seed = 1 }";
    for (steps, noise) in [(1, 0.0), (1, 1e-3), (8, 0.0)] {
        let evaluate = |study: &mut Study, id: u64, x: f64| {
            let loss = (x - 0.3).powi(2) + noise * (id * 7 % 11) as f64;
            if !(1..steps)
                .any(|step| study.tell_step(id, step, loss + 1.0 / f64::from(step)).unwrap())
            {
                study.tell_values(id, &[("objective", loss), ("spare", 0.0)]).unwrap();
            }
        };
        let problem = if steps > 1 {
            format!("early_stopping.steps = {steps}\n{problem}")
        } else {
            problem.to_owned()
        };
        let limited = format!("constraints = ['spare <= 1']\n{problem}");
        assert_eq!(
            trials_of(&limited, evaluate),
            trials_of(&problem, evaluate),
            "{steps}, {noise}"
        );
    }
}

#[test]
fn under_a_time_budget_and_a_limit_the_quick_points_come_first() {
    let mean_effort = |budget: &str, seed: u64| {
        let problem = format!(
            "constraints = ['size <= 0.8']
            parameters = {{ x = {{ min = 0, max = 1 }}, y = {{ min = 0, max = 1 }}, z = {{ min = 0, max = 1 }} }}
            objective = {{ noisy = false, metrics.size = {{}} }}
            run = {{ n_par = 1, seed = {seed}, {budget} }}"
        );
        let mut study = Study::from_toml(&problem).unwrap();
        let efforts = (0..20).map(|_| {
            let trial = study.ask(1).pop().unwrap();
            let [x, y, z] = ["x", "y", "z"].map(|name| trial.parameters[name].as_f64().unwrap());
            let outcome =
                Outcome::values([("objective", (9.0 * y).sin() * (7.0 * z).cos()), ("size", y)]);
            study
                .tell_outcome(
                    trial.id,
                    outcome.with_duration(Duration::from_secs_f64(100f64.powf(x))),
                )
                .unwrap();
            x
        });
        efforts.skip(8).sum::<f64>() / 12.0
    };
    let [timed, counted] = ["max_time = 1500", "max_evaluations = 60"]
        .map(|budget| (1..=8).map(|seed| mean_effort(budget, seed)).sum::<f64>() / 8.0);
    assert!(
        timed + 0.05 < counted,
        "an effort of {timed} under a time budget, and {counted} without"
    );
}

#[test]
fn the_search_restarts_under_a_limit() {
    let project = product("area >= 0.16", 0.0);
    project.edit(
        "problem.toml",
        "max_evaluations = 40, seed = 1 }",
        "max_cycles = 1, seed = 1 }\nalgorithm.resolution = 0.5",
    );
    assert_eq!(project.run("--json").succeeds().json()["stop"], "max_cycles");
}

#[test]
fn stopped_points_that_may_meet_a_new_limit_run_again_first() {
    let project = Project::new(
        r#"parameters.x = { min = 0, max = 1, step = 0.04 }
        objective = { regex = 'loss=(\S+)', metrics.size.regex = 'size=(\S+)' }
        early_stopping.steps = 16
        evaluator.command = ["awk", "BEGIN { while (++i <= 16) print \"loss=\" {x} + 1 / i; print \"size=\" {x} }"]
        run = { n_par = 1, seed = 1, schedule = "batch", max_evaluations = 20 }"#,
    );
    project.run("").succeeds();
    project.write(
        "problem.toml",
        format!("constraints = ['size > 0.5']\n{}", project.read("problem.toml")),
    );
    let answer = project.resume("--json --max-evaluations 36").succeeds().json();
    assert_eq!(answer["parameters"]["x"], 0.52, "{}", project.read(LOG));
}
