//! Several objectives, and their front.

use prosrs::Study;
use serde_json::{Value, json};

use crate::support::*;

/// The front is `y = 0`, and concave. The units are far apart, and one objective is maximized.
const CONCAVE: &str = "
    [parameters]
    x = { min = 0, max = 1 }
    y = { min = 0, max = 1 }
    [objectives]
    error = {}
    speed = { goal = 'maximize' }
    [run]
    n_par = 4
    max_evaluations = 40
    seed = 1
    ";

fn concave(error: &str, speed: &str) -> Project {
    Project::new(format!(
        r#"{CONCAVE}[evaluator]
        command = '''awk 'BEGIN {{ x = {{x}}; y = {{y}}; noise = {{seed}} % 1000 / 1000 - 0.5
            printf "{{\"error\": %.12g, \"speed\": %.12g}}\n", {error}, {speed} }}' '''"#
    ))
}

fn exact() -> Project {
    concave("1e-6 * x", "1e6 * (x * x - y)")
}

fn values(front: &Value, path: &str) -> Vec<f64> {
    front.as_array().unwrap().iter().map(|point| number(point.pointer(path).unwrap())).collect()
}

#[test]
fn the_whole_of_a_concave_front_is_found() {
    for flags in ["", "--schedule async"] {
        let project = exact();
        let answer = project.run(&format!("--json {flags}")).succeeds().json();
        let (front, log) = (&answer["front"], project.log());
        let mut on_it = Vec::from_iter(
            values(front, "/parameters/x").into_iter().zip(values(front, "/parameters/y")),
        );
        on_it.retain(|&(_, y)| y < 0.02);
        assert!(on_it[0].0 < 0.15 && on_it[on_it.len() - 1].0 > 0.95, "{on_it:?}");
        assert!(
            on_it.windows(2).all(|pair| (0.0..0.25).contains(&(pair[1].0 - pair[0].0))),
            "{on_it:?}"
        );
        assert!((0.45..0.8).contains(&number(&answer["parameters"]["x"])), "{answer}");

        let losses = |row: &Row| [row.number("objective_error"), -row.number("objective_speed")];
        let beats = |a: [f64; 2], b: [f64; 2]| a != b && a[0] <= b[0] && a[1] <= b[1];
        let unbeaten =
            log.iter().filter(|row| !log.iter().any(|it| beats(losses(it), losses(row))));
        assert_eq!(
            distinct(unbeaten.map(|row| &row["objective_error"])),
            front.as_array().unwrap().len()
        );
        let keys = Vec::from_iter(front[0].as_object().unwrap().keys());
        assert_eq!(keys, ["parameters", "objectives", "standard_errors", "repeats", "id"]);
        assert!(
            project
                .read(LOG)
                .starts_with("id,iteration,status,objective_error,objective_speed,param_x")
        );
    }
}

#[test]
fn best_and_the_report_show_the_front_and_a_limit_cuts_it() {
    let project = exact();
    project.edit("problem.toml", "[parameters]", "constraints = ['error <= 5e-7']\n[parameters]");
    project.edit("problem.toml", "max = 1 }", "max = 1, default = 0.3 }");
    project.edit(
        "problem.toml",
        "[evaluator]",
        "[evaluator]\nenv = { TOKEN = 'hidden-text', AT = '{x}' }",
    );
    let answer = project.run("--max-evaluations 24 --json").succeeds().json();
    let errors = values(&answer["front"], "/objectives/error");
    assert!(errors.len() > 3 && errors.iter().all(|&error| error <= 5e-7));
    assert!(!answer["baseline"]["beaten_by"].as_array().unwrap().is_empty());
    let best = project.prosrs(&format!("best {RUN}")).finish().succeeds();
    best.prints(&format!("Front of {} points", errors.len())).prints("Most balanced: error ");
    project.prosrs(&format!("confirm {RUN} --repeats 1")).finish().succeeds().prints("Front of");
    let page = project.prosrs(&format!("report {RUN} -o -")).finish().succeeds().stdout;
    assert_eq!(page.matches("<div class=\"choice\"").count(), errors.len());
    assert_eq!(page.matches("awk ").count(), errors.len());
    assert!(page.contains("AT=0.") && !page.contains("hidden-text"));
}

#[test]
fn noise_alone_puts_no_point_on_the_front() {
    let project = concave("x + y", "noise");
    let answer = project.run("--max-evaluations 60 --json").succeeds().json();
    let front = &answer["front"];
    assert!(values(front, "/objectives/error").len() <= 2, "{front}");
    assert!(values(front, "/standard_errors/speed").iter().all(|&error| error > 0.0));
}

#[test]
fn a_resumed_run_equals_an_uninterrupted_one() {
    let (whole, cut) = (exact(), exact());
    whole.run("--max-evaluations 24").succeeds();
    cut.edit(
        "problem.toml",
        "'''awk",
        "'''[ {id} != 18 ] || [ -e go ] || { touch there; sleep 999; }; awk",
    );
    let running = cut.start("--max-evaluations 24");
    wait_until("evaluation 18 runs", || cut.path("there").exists());
    running.kill();
    cut.write("go", "");
    cut.resume("").succeeds();
    assert_eq!(without_times(cut.log()), without_times(whole.log()));

    cut.edit("problem.toml", "goal = 'maximize'", "");
    cut.resume("").exits(2).says("objectives.speed.goal was maximize");
}

#[test]
fn a_warm_start_takes_a_run_or_a_sheet() {
    let project = exact();
    let first = project.run("--max-evaluations 8 --json").succeeds().json();
    let asked = format!("ask -c problem.toml -n 1 --out again --warm-start {RUN}");
    project.prosrs(&asked).finish().succeeds();
    let again = project.prosrs("best again --json").finish().json();
    assert_eq!(
        values(&again["front"], "/objectives/speed"),
        values(&first["front"], "/objectives/speed")
    );

    project.write("old.csv", "speed,x,y,error\n2e6,0.5,0.5,-1\n");
    let answer = project
        .run("--max-evaluations 4 --out sheet --warm-start old.csv --json")
        .succeeds()
        .json();
    assert_eq!(answer["objectives"], json!({"error": -1.0, "speed": 2e6}));
    project.write("old.csv", "x,y,error\n0.5,0.5,-1\n");
    project.run("--out short --warm-start old.csv").exits(2).says("`speed`");
}

const REPLIES: &str = r#"{"id": 1, "error": 0, "speed": 2}
{"id": 2, "error": 0.5, "speed": 3}
{"id": 3, "error": "out of memory"}
{"id": 4, "error": 0.1}
"#;

#[test]
fn workers_and_tell_give_each_objective_under_its_name() {
    let worker =
        shell(r#"while read -r line; do id=${line#*:}; sed -n "${id%%,*}p" replies; done"#);
    let project = Project::new(format!("{CONCAVE}[evaluator]\nmode = 'persistent'\n{worker}"));
    project.write("replies", REPLIES);
    let answer = project.run("--max-evaluations 4 --json").succeeds().json();
    assert_eq!(values(&answer["front"], "/objectives/speed"), [2.0, 3.0]);
    assert!(column(&project.log(), "message")[3].contains("has no \"speed\""));

    let told = Project::new(CONCAVE);
    told.prosrs("ask -c problem.toml -n 4").finish().succeeds();
    let tell = |flags: &str| told.prosrs(&format!("tell {RUN} {flags}"));
    tell("").stdin(REPLIES).finish().exits(2).says("has no \"speed\"").says("recorded 3 results");
    tell("--id 4 --objective 0.1").finish().exits(2).says("each of: error, speed");
    tell("--id 4 --objective error=0.1").finish().exits(2).says("--objective speed=VALUE");
    tell("--id 4 --objective speed=2.5 --objective error=0.1").finish().succeeds();
    assert_eq!(column(&told.log(), "objective_speed"), ["2", "3", "", "2.5"]);
    assert_eq!(told.prosrs(&format!("best {RUN} --json")).finish().json()["id"], 4);
}

#[test]
fn a_worker_leaves_out_the_objective_that_prosrs_measures() {
    let worker = shell(r#"while read -r line; do echo "${line%%,*}, \"error\": 2}"; done"#);
    let project = Project::new(format!("{CONCAVE}[evaluator]\nmode = 'persistent'\n{worker}"));
    project.edit("problem.toml", "goal = 'maximize'", "source = 'wall_time'");
    project.run("--max-evaluations 4").succeeds();
    assert!(
        project
            .log()
            .iter()
            .all(|row| row["objective_error"] == *"2" && row.number("objective_speed") >= 0.0)
    );
}

#[test]
fn what_cannot_be_is_refused_with_the_reason() {
    for (from, to, says) in [
        ("error = {}", "", "two to four objectives, not 1"),
        ("error = {}", "a = {}\nb = {}\nc = {}\nd = {}", "not 5"),
        ("error = {}", "id = {}", "the objective `id`"),
        ("error = {}", "error = { noisy = true }", "under [objective]"),
        ("error = {}", "error = { regx = 'a' }", "did you mean `regex`?"),
        ("[run]", "[objective]\ngoal = 'maximize'\n[run]", "`goal` belongs to one objective"),
        ("[run]", "[objective]\nmetrics.error = {}\n[run]", "also a metric"),
        ("seed = 1", "strategy = 'paper'", "cannot search for a front"),
        (
            "[run]",
            "[early_stopping]\nsteps = 9\nobjective = 'size'\n[run]",
            "there is no objective `size`",
        ),
        ("seed = 1", "max_cycles = 2", "never restarts"),
        ("seed = 1", "target = 0", "`target` is one number"),
    ] {
        let project = exact();
        project.edit("problem.toml", from, to);
        project.run("").exits(2).says("problem.toml:").says(says);
        project.prosrs("check --dry-run -c problem.toml").finish().exits(2).says(says);
        assert!(!project.path("runs").exists());
    }
    exact().run("--strategy paper").exits(2).says("cannot search for a front");
}

#[test]
fn the_library_searches_four_objectives_under_conditions_whatever_the_results() {
    let problem = "parameters.kind.choices = ['a', 'b']
        parameters.x = { min = 0, max = 1 }
        parameters.y = { min = 0, max = 1, when = \"kind == 'b'\" }
        objectives = { a = {}, b = {}, c = {}, d = {} }
        constraints = ['c <= y']
        run = { n_par = 5, max_evaluations = 30, seed = 1 }";
    for wild in [0.5, f64::MAX, f64::MIN, f64::NAN] {
        let mut study = Study::from_toml(problem).unwrap();
        while let trials @ [_, ..] = study.ask(5).as_slice() {
            for trial in trials {
                let x = trial.parameters["x"].as_f64().unwrap();
                assert!(study.tell(trial.id, x).is_err());
                let c = if x < 0.2 { wild } else { (x - 0.5).abs() };
                study
                    .tell_values(trial.id, &[("a", x), ("b", 1.0 - x), ("c", c), ("d", 7.0)])
                    .unwrap();
            }
        }
        let front = study.front();
        assert!(front.len() > 8 && front.is_sorted_by_key(|point| point.value("a").unwrap()));
    }
}

#[test]
fn the_noise_of_slow_points_does_not_hide_the_fast_end_of_a_front() {
    let project = Project::new(
        r#"parameters.x = { type = "int", min = 0, max = 9 }
        objectives = { size = {}, time = {} }
        run = { n_par = 2, max_evaluations = 40, seed = 1 }
        evaluator.command = """awk 'BEGIN {{ noise = ({seed} % 1000 / 1000 - 0.5) / 10
            print "{{\\"size\\": " 1000 - {x} ", \\"time\\": " 3 ^ {x} * (1 + noise) "}}" }}' """"#,
    );
    let answer = project.run("--json").succeeds().json();
    let front = answer["front"].as_array().unwrap();
    assert_eq!(front.len(), 10, "{answer}");
    let fastest = front.last().unwrap();
    assert!(number(&fastest["standard_errors"]["time"]) < 0.1, "{fastest}");
}

#[test]
fn early_stopping_on_one_objective_does_not_cut_off_the_other_end_of_the_front() {
    for seed in 1..=3 {
        let mut study = Study::from_toml(&format!(
            "parameters = {{ x = {{ min = 0, max = 1 }}, y = {{ min = 0, max = 1 }} }}
            objectives = {{ a = {{}}, b = {{}} }}
            early_stopping = {{ steps = 8, objective = 'b' }}
            run = {{ n_par = 4, max_steps = 400, schedule = 'batch', seed = {seed} }}"
        ))
        .unwrap();
        while let trials @ [_, ..] = study.ask(4).as_slice() {
            for trial in trials {
                let [x, y] = ["x", "y"].map(|name| trial.parameters[name].as_f64().unwrap());
                let [a, b] = [0.3, 0.8].map(|at| (x - at).powi(2) + (y - at).powi(2));
                let curve = |step: u32| b + 1.0 / f64::from(step);
                if !(1..8).any(|step| study.tell_step(trial.id, step, curve(step)).unwrap()) {
                    study.tell_values(trial.id, &[("a", a), ("b", b)]).unwrap();
                }
            }
        }
        let front = study.front();
        let least = front[0].value("a").unwrap();
        assert!(least < 0.01 && front.len() > 20, "seed {seed}: {least}, {}", front.len());
    }
}
