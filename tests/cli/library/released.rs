//! The interface of release 0.1.0, which programs are written against. Only add to this file.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::process::ExitCode;

use prosrs::{Answer, Error, Parameters, Study, Trial, Value};
use serde::Serialize;
use serde_json::json;

type Told<T> = Result<T, Error>;
type Named<'a> = &'a [(&'a str, f64)];

const _: () = {
    const fn has_auto_traits<
        T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + 'static,
    >() {
    }
    const fn is_data<T: Clone + Serialize>() {}
    const fn is_comparable<T: PartialEq>() {}
    const fn is_shown<T: Display>() {}
    const fn is_error<T: std::error::Error + Clone>() {}
    has_auto_traits::<(Study, Answer, Error, Parameters, Trial, Value)>();
    is_data::<(Answer, Parameters, Trial, Value)>();
    is_comparable::<(Parameters, Value)>();
    is_shown::<Value>();
    is_error::<Error>();

    let _: fn(&str) -> Told<Study> = Study::from_toml;
    let _: fn(&mut Study, usize) -> Vec<Trial> = Study::ask;
    let _: fn(&mut Study, u64, f64) -> Told<()> = Study::tell;
    let _: fn(&mut Study, u64, Named) -> Told<()> = Study::tell_values;
    let _: fn(&mut Study, u64) -> Told<()> = Study::tell_failed;
    let _: fn(&mut Study, u64, u32, f64) -> Told<bool> = Study::tell_step;
    let _: fn(&Study) -> Option<Answer> = Study::answer;
    let _: fn(&Study) -> Option<Answer> = Study::nearest_miss;
    let _: fn(&Study) -> Option<Answer> = Study::baseline;
    let _: fn(&Study) -> Vec<Answer> = Study::front;
    let _: fn(&Answer, &str) -> Option<f64> = Answer::value;
    let _: fn(&Answer, &str) -> Option<f64> = Answer::error_of;
    let _: for<'a> fn(&'a Parameters, &str) -> Option<&'a Value> = Parameters::get;
    let _: fn(&Value) -> Option<f64> = Value::as_f64;
    let _: fn(&Value) -> Option<i64> = Value::as_i64;
    let _: fn(&Value) -> Option<&str> = Value::as_str;
    let _: fn(&Value) -> Option<bool> = Value::as_bool;
    let _: fn(&Value) -> Option<&[Value]> = Value::as_list;
    let _: fn() -> ExitCode = prosrs::command_line;
};

#[test]
fn trials_and_answers_keep_their_fields_and_their_json() {
    let mut study = Study::from_toml(
        "parameters.x = { min = 0, max = 1, default = 0.25 }
         parameters.sizes = { value = [1, true, 'a'] }
         run = { max_evaluations = 1, max_time = '1ms', seed = 1 }",
    )
    .unwrap();
    std::thread::sleep(std::time::Duration::from_millis(5));
    let [trial] = study.ask(2).try_into().unwrap();
    let parameters = json!({"x": 0.25, "sizes": [1, true, "a"]});
    let (id, seed): (u64, u32) = (trial.id, trial.seed);
    assert_eq!(json!(trial), json!({"id": 1, "seed": seed, "parameters": parameters}));
    let sizes = Value::List(vec![Value::Integer(1), Value::Boolean(true), Value::Text("a".into())]);
    assert!(trial.parameters.iter().eq([("x", &Value::Real(0.25)), ("sizes", &sizes)]));

    study.tell(id, 3.0).unwrap();
    assert!(study.ask(1).is_empty());
    let answer = study.answer().unwrap();
    let fields: (u64, f64, Option<f64>, usize) =
        (answer.id, answer.objective, answer.standard_error, answer.repeats);
    assert_eq!(fields, (1, 3.0, None, 1));
    assert_eq!(answer.parameters, trial.parameters);
    assert_eq!(answer.value("objective"), None);
    assert_eq!(
        json!(answer),
        json!({"parameters": parameters, "objective": 3.0, "standard_error": null, "repeats": 1, "id": 1})
    );
}

#[test]
fn a_study_from_text_reads_no_warm_start() {
    let problem = "parameters.x = { min = 0, max = 1 }\nrun.warm_start = 'earlier.csv'";
    assert!(
        Study::from_toml(problem).unwrap_err().to_string().contains("cannot have a `warm_start`")
    );
}

#[test]
fn a_limit_may_name_a_metric_that_is_called_objective() {
    let project = crate::support::Project::new(
        "constraints = ['objective <= 1']
         parameters.x = { min = 0, max = 1 }
         objective.metrics.objective = {}",
    );
    project.prosrs("ask -n 1").finish().succeeds();
    project.prosrs("tell --id 1 --objective 5 --metric objective=0.5").finish().succeeds();
    assert_eq!(project.prosrs("best --json").finish().succeeds().json()["feasible"], true);
}
