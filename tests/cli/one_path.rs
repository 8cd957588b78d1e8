//! However a problem is driven, the same seed and the same results give the same points.

use prosrs::Study;

use crate::support::*;

const EVALUATOR: &str = "evaluator.command = 'echo {x}'";

fn problem_with(strategy: &str, evaluator: &str) -> String {
    format!(
        "parameters.x = {{ min = 0, max = 1 }}
         parameters.kind = {{ choices = ['a', 'b', 'c'] }}
         run = {{ n_par = 3, max_iterations = 6, seed = 5, strategy = '{strategy}' }}
         {evaluator}"
    )
}

fn by_study(problem: &str, count: usize) -> Vec<f64> {
    let (mut study, mut points) = (Study::from_toml(problem).unwrap(), Vec::new());
    while let trials @ [_, ..] = study.ask(count).as_slice() {
        for trial in trials {
            points.push(trial.parameters["x"].as_f64().unwrap());
            study.tell(trial.id, points[points.len() - 1]).unwrap();
        }
    }
    points
}

fn by_ask_and_tell(problem: &str, count: usize) -> Vec<f64> {
    let project = Project::new(problem);
    loop {
        let asked = project.prosrs(&format!("ask --config problem.toml -n {count}")).finish();
        let asked = asked.succeeds().stdout;
        if asked.is_empty() {
            return project.log().iter().map(|row| row.number("param_x")).collect();
        }
        let reply = |line: &str| {
            let trial: serde_json::Value = serde_json::from_str(line).unwrap();
            format!("{{\"id\": {}, \"objective\": {}}}\n", trial["id"], trial["parameters"]["x"])
        };
        let replies: String = asked.lines().map(reply).collect();
        project.prosrs("tell").arg(RUN).stdin(replies).finish().succeeds();
    }
}

#[test]
fn run_ask_and_the_library_propose_the_same_points() {
    for strategy in ["adaptive", "paper"] {
        let project = Project::new(problem_with(strategy, EVALUATOR));
        project.run("").succeeds();
        let by_run: Vec<f64> = project.log().iter().map(|row| row.number("param_x")).collect();
        assert_eq!(by_run.len(), 18);
        assert_eq!(by_study(&problem_with(strategy, ""), 3), by_run);
        assert_eq!(by_ask_and_tell(&problem_with(strategy, ""), 3), by_run);
    }
}

#[test]
fn an_evaluator_table_changes_neither_the_points_nor_the_count_of_iterations() {
    let plain = by_study(&problem_with("adaptive", ""), 1);
    assert_eq!(plain.len(), 18);
    assert_eq!(by_study(&problem_with("adaptive", EVALUATOR), 1), plain);
    assert_eq!(by_ask_and_tell(&problem_with("adaptive", EVALUATOR), 1), plain);
}
