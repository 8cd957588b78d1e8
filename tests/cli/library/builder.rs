//! A study that is described in code.

use prosrs::{EarlyStopping, ErrorKind, Goal, Parameter, Schedule, Strategy, Study};
use serde_json::json;

use crate::support::*;

#[test]
fn it_hands_out_the_points_of_the_problem_file_that_says_the_same() {
    let mut built = Study::builder()
        .parameter("rate", Parameter::real(1e-4, 1.0).log().default(0.01))
        .parameter("layers", Parameter::int(2, 8).step(2.0))
        .parameter("width", Parameter::values([32, 64, 128]))
        .parameter("solver", Parameter::choices(["sgd", "adam"]))
        .parameter("momentum", Parameter::real(0.0, 1.0).when("solver == 'sgd'").otherwise(0))
        .parameter("sizes", Parameter::fixed(vec![1, 2]))
        .constraint("layers * width <= 512")
        .constraint("latency <= 3")
        .goal(Goal::Maximize)
        .metric("latency")
        .noisy(false)
        .strategy(Strategy::Paper)
        .schedule(Schedule::Async)
        .n_par(3)
        .max_iterations(5)
        .seed(u64::MAX)
        .build()
        .unwrap();
    let mut written = Study::from_toml(
        r#"constraints = ["layers * width <= 512", "latency <= 3"]
        objective = { goal = "maximize", noisy = false, metrics.latency = {} }
        run = { strategy = "paper", n_par = 3, max_iterations = 5, seed = 18446744073709551615 }
        [parameters]
        rate = { min = 1e-4, max = 1, log = true, default = 0.01 }
        layers = { type = "int", min = 2, max = 8, step = 2 }
        width = { values = [32, 64, 128] }
        solver = { choices = ["sgd", "adam"] }
        momentum = { min = 0, max = 1, when = "solver == 'sgd'", otherwise = 0 }
        sizes = { value = [1, 2] }"#,
    )
    .unwrap();
    let [built, written] = [&mut built, &mut written].map(|study| {
        let mut asked = Vec::new();
        while let Some(trial) = study.ask(1).pop() {
            let [rate, layers] =
                ["rate", "layers"].map(|name| trial.parameters[name].as_f64().unwrap());
            study.tell_values(trial.id, &[("objective", rate), ("latency", layers / 2.0)]).unwrap();
            asked.push(json!(trial));
        }
        asked
    });
    assert_eq!(built.len(), 15);
    assert_eq!(built, written);
}

#[test]
fn it_has_the_checks_of_a_problem_file() {
    let valid = Study::builder().parameter("x", Parameter::real(0.0, 1.0));
    let several = valid.clone().objective("a", Goal::Minimize).objective("b", Goal::Maximize);
    for (builder, fault) in [
        (Study::builder(), "no parameter to tune"),
        (valid.clone().parameter("x", Parameter::int(1, 2)), "`x` is declared twice"),
        (valid.clone().parameter("y", Parameter::real(0.0, f64::NAN)), "`max` is not finite"),
        (valid.clone().parameter("y", Parameter::real(0.0, 1.0).log()), "needs `min` above zero"),
        (valid.clone().parameter("y", Parameter::int(1, 3).default(4)), "raise `max` to 4"),
        (valid.clone().constraint("z < 1"), "`z`"),
        (valid.clone().n_par(0), "`n_par` must be between"),
        (valid.clone().max_steps(9), "no steps to count"),
        (several.clone().target(1.0), "`target` is one number"),
        (several.early_stopping(EarlyStopping::new(5).objective("c")), "no objective `c`"),
    ] {
        let error = builder.build().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(fault), "{error}");
    }
}

#[test]
fn it_begins_with_a_warm_start() {
    let project = Project::empty();
    let builder = Study::builder()
        .parameter("x", Parameter::real(0.0, 1.0))
        .warm_start(project.path("earlier.csv"));
    assert_eq!(builder.build().unwrap_err().kind(), ErrorKind::Unreadable);
    project.write("earlier.csv", "x,objective\n0.5,2\n0.125,\n");
    for mut study in [builder.build().unwrap(), builder.open(project.path("run")).unwrap()] {
        assert_eq!(study.answer().unwrap().objective, 2.0);
        assert_eq!(study.ask(1)[0].parameters["x"].as_f64(), Some(0.125));
    }
}
