//! Grids, choices and constraints, as the evaluator sees them.

use crate::support::*;

const STRATEGIES: [&str; 2] = ["--strategy paper", "--strategy adaptive"];

fn points(log: &[Row], names: &[&str]) -> usize {
    distinct(
        log.iter()
            .map(|row| names.iter().map(|name| &row[&format!("param_{name}")]).collect::<Vec<_>>()),
    )
}

#[test]
fn every_point_is_on_its_grid_feasible_and_new() {
    for strategy in STRATEGIES {
        let project = Project::new(
            r#"constraints = ["layers * width <= 256", "solver != 'sgd' or dropout < 0.2"]
            [parameters]
            dropout = { min = 0, max = 0.5, step = 0.05 }
            layers = { type = "int", min = 1, max = 8 }
            width = { values = [32, 64, 128, 256] }
            solver = { choices = ["sgd", "adam", true, 3] }
            epochs = { value = 20 }
            [objective]
            noisy = false
            [evaluator]
            command = "echo $(( ({layers} - 3) * ({layers} - 3) + {width} + {epochs} ))"
            [run]
            n_par = 6
            max_evaluations = 120"#,
        );
        let answer = project.run(&format!("--json --seed 1 {strategy}")).succeeds().json();
        assert_eq!(answer["objective"], 52.0);
        let order: Vec<_> = answer["parameters"].as_object().unwrap().keys().collect();
        assert_eq!(order, ["dropout", "layers", "width", "solver", "epochs"]);
        let log = project.log();
        for row in &log {
            assert!(row.number("param_layers") * row.number("param_width") <= 256.0);
            assert!(row["param_solver"] != *"sgd" || row.number("param_dropout") < 0.2);
            assert!(row["param_dropout"].len() <= 4 && row["param_epochs"] == *"20");
        }
        assert_eq!(distinct(column(&log, "param_solver")), 4);
        assert_eq!(points(&log, &["dropout", "layers", "width", "solver"]), 120);
    }
}

#[test]
fn an_exhausted_space_ends_the_run() {
    for strategy in STRATEGIES {
        for schedule in ["batch", "async"] {
            let project = Project::new(
                r#"constraints = ["a <= b"]
                parameters.a = { type = "int", min = 1, max = 5 }
                parameters.b = { type = "int", min = 1, max = 5 }
                objective.noisy = false
                evaluator.command = "echo {a}{b}"
                run = { n_par = 4, max_evaluations = 100 }"#,
            );
            let outcome = project.run(&format!("{strategy} --schedule {schedule}"));
            outcome.succeeds().prints("exhausted");
            assert_eq!((project.log().len(), points(&project.log(), &["a", "b"])), (15, 15));
            let answer = project.resume("--json").succeeds().json();
            assert_eq!(
                (&answer["stop"], &answer["objective"]),
                (&"exhausted".into(), &11.0.into())
            );
        }
    }
}

#[test]
fn a_noisy_finite_space_ends_too() {
    let project = Project::new(
        "parameters.a.choices = [1, 2, 3]\nevaluator.command = 'echo {a}.{seed}'\nrun.n_par = 4",
    );
    let answer = project.run("--json --target 0").succeeds().json();
    assert_eq!((&answer["stop"], &answer["parameters"]["a"]), (&"exhausted".into(), &1.into()));
}

#[test]
fn an_exhausted_space_is_raced_once_it_is_declared_noisy() {
    let project = Project::new(
        "parameters.a.choices = [1, 2]\nevaluator.command = 'echo {a}.{seed}'\nobjective.noisy = false",
    );
    project.run("--max-evaluations 50 --n-par 20").succeeds();
    project.edit("problem.toml", "false", "true");
    let answer = project.resume("--json").succeeds().json();
    assert_eq!((&answer["evaluations"], &answer["noisy"]), (&10.into(), &true.into()));
}

#[test]
fn a_budget_of_few_batches_gets_a_hint() {
    let project =
        Project::new("parameters.x = { min = 0, max = 1 }\nevaluator.command = 'echo {x}'");
    project.run("--max-evaluations 12 --n-par 8").succeeds().prints("a lower n_par");
}

#[test]
fn zooming_onto_one_integer_repeats_nothing() {
    for strategy in STRATEGIES {
        let project = Project::new(
            r#"parameters.n = { type = "int", min = 0, max = 199 }
            objective.noisy = false
            evaluator.command = "echo $(( ({n} - 70) * ({n} - 70) ))"
            run = { n_par = 4, max_evaluations = 300, seed = 1 }"#,
        );
        let answer = project.run(&format!("--json {strategy}")).succeeds().json();
        assert_eq!(
            (&answer["stop"], &answer["parameters"]["n"]),
            (&"exhausted".into(), &70.into())
        );
        assert_eq!((project.log().len(), points(&project.log(), &["n"])), (200, 200));
    }
}

#[test]
fn a_thin_feasible_region_is_searched_and_never_left() {
    let names: Vec<String> = (0..8).map(|n| format!("x{n}")).collect();
    let ranges: String =
        names.iter().map(|name| format!("{name} = {{ min = 0, max = 1 }}\n")).collect();
    let project = Project::new(format!(
        "constraints = ['{} <= 1']\nevaluator.command = 'echo -{{x0}}'\n[parameters]\n{ranges}",
        names.join(" + ")
    ));
    project.run("--n-par 8 --max-evaluations 48").succeeds();
    assert_eq!(project.log().len(), 48);
    for row in project.log() {
        let sum: f64 = names.iter().map(|name| row.number(&format!("param_{name}"))).sum();
        assert!(sum <= 1.0 + 1e-12, "{row:?}");
    }
}

#[test]
fn a_log_scale_spreads_points_over_the_decades() {
    let project = Project::new(
        "parameters.rate = { min = 1e-8, max = 1, log = true }\nevaluator.command = 'echo 1'",
    );
    project.run("--n-par 16 --max-evaluations 16").succeeds();
    let small = project.log().iter().filter(|row| row.number("param_rate") < 1e-4).count();
    assert!((4..=12).contains(&small), "{small}");
}
