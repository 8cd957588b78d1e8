//! Starting from earlier results.

mod columns;
mod instances;
mod rows;
mod tools;
mod torn;

use crate::support::*;

const PROBLEM: &str = r#"
constraints = ["rate * layers < 7"]
[parameters]
rate = { min = 0.001, max = 2, log = true }
layers = { type = "int", min = 1, max = 8 }
solver = { choices = ["sgd", "adäm"] }
epochs = { value = 20 }
[evaluator]
command = "echo 1{rate}"
[run]
n_par = 2
max_evaluations = 4
warm_start = "earlier.csv"
"#;

fn run_from(sheet: impl AsRef<[u8]>) -> (Project, Outcome) {
    run_problem_from(PROBLEM, sheet, "")
}

fn run_problem_from(problem: &str, sheet: impl AsRef<[u8]>, flags: &str) -> (Project, Outcome) {
    let project = Project::new(problem);
    project.write("earlier.csv", sheet);
    let outcome = project.run(&format!("--json {flags}"));
    (project, outcome)
}

fn cells(row: &Row) -> String {
    ["param_rate", "param_layers", "param_solver", "status", "objective"]
        .map(|name| &row[name])
        .join(" ")
}

fn imported(log: &[Row]) -> Vec<String> {
    log.iter().filter(|row| row["phase"] == *"imported").map(cells).collect()
}

const X: &str = "x = { min = 0, max = 1 }";

/// What `prosrs ask` has made of a table whose results are in the column `loss`.
struct Imported {
    log: Vec<Row>,
    outcome: Outcome,
}

impl Imported {
    /// For a problem with these bodies of `[parameters]` and `[objective]`.
    #[track_caller]
    fn of(parameters: &str, objective: &str, sheet: &str) -> Self {
        let project = Project::new(format!("[parameters]\n{parameters}\n[objective]\n{objective}"));
        project.write("earlier.csv", sheet);
        let ask = project.prosrs("ask -n 1 --warm-start earlier.csv --warm-start-objective loss");
        let outcome = ask.finish().succeeds();
        Self { log: project.log(), outcome }
    }

    /// For each row, the cells of these columns. Both have blanks between them.
    fn cells(&self, columns: &str) -> Vec<String> {
        let cells = |row: &Row| Vec::from_iter(columns.split(' ').map(|it| &row[it])).join(" ");
        self.log.iter().map(cells).collect()
    }
}

#[test]
fn every_form_of_a_typed_sheet_gives_the_same_rows() {
    let plain = "rate,layers,solver,objective\n0.01,3,sgd,0.5\n1.25,2,adäm,-7.5\n";
    let german = "Versuche März;;;\r\n\r\nObjective;SOLVER;Layers;Rate;Notiz\r\n0,5;sgd;3;0,01;gut\r\n;;;;\r\n-7,5;Adäm;2,0;1,250;\r\n";
    for sheet in [
        plain.into(),
        format!("\u{feff}{plain}").into_bytes(),
        utf16(&plain.replace(',', "\t")),
        format!("# {}", plain.replace(',', "   ")).into_bytes(),
        format!("rate layers solver objective\n{plain}").into_bytes(),
        plain.replace(',', " , ").replace('\n', "\r").into_bytes(),
        encoding_rs::WINDOWS_1252.encode(german).0.into_owned(),
        "\"rate\",\"layers\",\"solver\",\"objective\"\n\"0,01\",3,sgd,\"0,5\"\n\"1,25\",2,adäm,\"-7,5\"".into(),
    ] {
        let (project, outcome) = run_from(sheet);
        let answer = outcome.succeeds().never_says("warning").json();
        assert_eq!(imported(&project.log()), ["0.01 3 sgd ok 0.5", "1.25 2 adäm ok -7.5"]);
        assert_eq!((&answer["evaluations"], &answer["imported"]), (&4.into(), &2.into()));
    }
}

#[test]
fn a_code_page_is_known_by_the_problems_own_words() {
    for (word, page) in [("быстрый", encoding_rs::WINDOWS_1251), ("高速", encoding_rs::SHIFT_JIS)]
    {
        let project = Project::new(PROBLEM.replace("adäm", word));
        project.write(
            "earlier.csv",
            page.encode(&format!("rate;layers;solver;objective\n1;2;{word};3\n")).0,
        );
        project.run("").succeeds().never_says("warning");
        assert_eq!(imported(&project.log()), [format!("1 2 {word} ok 3")]);
    }
}

#[test]
fn optunas_table_is_read_by_state() {
    let (project, outcome) = run_from(
        ",number,value,datetime_start,duration,params_layers,params_rate,params_solver,state
0,0,0.5,2026-01-05 10:00:00.1,0 days 00:00:01,3,0.01,sgd,COMPLETE
1,1,,2026-01-05 10:00:01.1,0 days 00:00:01,4,0.02,sgd,FAIL
2,2,0.9,2026-01-05 10:00:02.1,0 days 00:00:01,5,0.03,sgd,PRUNED
3,3,,2026-01-05 10:00:03.1,,6,0.04,sgd,RUNNING
",
    );
    outcome.succeeds().says("2 rows of pruned or unfinished trials");
    assert_eq!(imported(&project.log()), ["0.01 3 sgd ok 0.5", "0.02 4 sgd failed "]);
}

#[test]
fn an_earlier_run_is_read_from_its_log_or_its_folder() {
    let project = Project::new(PROBLEM.replace("warm_start", "# warm_start"));
    project.run("").succeeds();
    let earlier: Vec<String> = project.log().iter().map(cells).collect();
    project.edit("problem.toml", "max = 2", "max = 3");
    for (out, source) in [("a", LOG), ("b", RUN)] {
        project.run(&format!("--out {out} --warm-start {source}")).succeeds();
        let mut rows = imported(&project.log_of(out));
        rows.sort_by_key(|row| earlier.iter().position(|known| known == row));
        assert_eq!(rows, earlier);
    }
}

#[test]
fn rows_without_an_objective_are_tried_first() {
    for sheet in [
        "rate,layers,solver\n0.01,3,sgd\n0.5,1,sgd\n0.25,2,sgd\n",
        "rate,layers,solver,objective\n0.01,3,sgd,\n0.5,1,sgd\n1,1,sgd,4\n0.25,2,sgd,\n",
    ] {
        let (project, outcome) = run_from(sheet);
        outcome.succeeds().says("3 points to try first");
        let log = project.log();
        assert_eq!(column(&log[log.len() - 4..], "objective")[..3], ["10.01", "10.5", "10.25"]);
    }
}

#[test]
fn rows_that_do_not_fit_are_counted_and_reported() {
    let (project, outcome) = run_from(
        "rate,layers,solver,objective\n5,1,sgd,1\n1,9,sgd,1\n1,1,lion,1\n1,1.5,sgd,1\n2,8,sgd,1\n1,1,sgd,1\n",
    );
    outcome
        .succeeds()
        .says("4 rows outside the parameters' bounds")
        .says("2, 3, 4, 5")
        .says("1 row outside the constraints");
    assert_eq!(imported(&project.log()), ["1 1 sgd ok 1"]);
}

#[test]
fn a_sheet_that_cannot_be_read_for_certain_starts_no_run() {
    for (sheet, fault, place) in [
        (
            "rate;layers;solver;objective\n1;1;sgd;2\n1;2;sgd;1,250\n",
            "`1,250` in column `objective` is ambiguous",
            "line 3",
        ),
        ("rate,layers,solver,objective\n1,three,sgd,2\n", "`three` in column `layers`", "line 2"),
        ("rate,layers,solver,objective\n0,5,1,sgd,2\n", "more cells than the header", "line 2"),
        ("rate,solver,objective\n1,sgd,2\n", "`layers` has no column", "earlier.csv"),
        ("rate,layers,solver,loss\n1,1,sgd,2\n", "no column `objective`", "earlier.csv"),
        ("rate layers solver objective\n1 sgd 2\n1 1 sgd 2\n", "fewer cells", "line 2"),
        (
            "rate,layers,solver,objective,note\n1,1,sgd,2,\"a\n1,2,sgd,3,b\n",
            "never closed",
            "line 2",
        ),
        ("", "names the parameters", "earlier.csv"),
    ] {
        let (project, outcome) = run_from(sheet);
        outcome.exits(2).says(fault).says(place);
        assert!(!project.path("runs").exists());
    }
}

#[test]
fn a_resumed_run_does_not_need_the_sheet() {
    let (project, _) = run_from("rate,layers,solver,objective\n1,1,sgd,1\n");
    std::fs::remove_file(project.path("earlier.csv")).unwrap();
    project.resume("--max-evaluations 8").succeeds().never_says("warning");
    assert_eq!((project.log().len(), imported(&project.log()).len()), (9, 1));
}

#[test]
fn a_parameter_that_the_earlier_run_lacked_had_its_default() {
    let project = Project::new(PROBLEM.replace("warm_start", "# warm_start"));
    project.run("").succeeds();
    let again = format!("--out again --warm-start {RUN}");
    project.edit("problem.toml", "epochs =", "zoom = { min = 0, max = 9 }\nepochs =");
    project.run(&again).exits(2).says("`zoom` has no column").says("`default`");
    project.edit("problem.toml", "max = 9", "max = 9, default = 5");
    project.run(&again).succeeds().says("taken to have had its default, 5");
    assert_eq!(column(&project.log_of("again")[..4], "param_zoom"), ["5"; 4]);
}

#[test]
fn what_is_not_read_is_named() {
    let problem = format!("{PROBLEM}[objective.metrics]\nsize = {{ regex = 'size=(.*)' }}");
    let (project, outcome) = run_problem_from(
        &problem,
        "param_rate,param_layers,param_solver,param_drop,param_batch,oven,size,status,objective
1,1,sgd,0.1,32,A,3,ok,1
1,2,sgd,0.2,32,B,3 MB,dubious,2
1,3,sgd,0.2,64,B,,discarded,3
",
        "",
    );
    outcome
        .succeeds()
        .says("also depend on `param_drop`")
        .says("measured with `param_batch = 32`")
        .says("is called `oven`")
        .says("`size` is left empty where it is not plainly a number (line 3)")
        .says("`dubious` are taken as finished")
        .says("1 row of discarded results (line 4)");
    assert_eq!(column(&project.log()[..2], "metric_size"), ["3", ""]);
}

#[test]
fn the_logs_own_columns_are_not_taken_for_results_of_the_same_name() {
    let project = Project::new(
        r#"parameters.flag.choices = ["-S", "-c"]
        objectives = { error = {}, seconds = {} }
        evaluator.command = """echo '{"error": 1, "seconds": 500}' {flag}"""
        run.max_evaluations = 2"#,
    );
    project.run("").succeeds();
    project.edit("problem.toml", "\"-S\"", "\"-s\"");
    project.edit("problem.toml", "objectives =", "objective.metrics.attempts = {}\nobjectives =");
    project.run(&format!("--out next --warm-start {RUN}")).succeeds();
    let mut rows = project.log_of("next");
    rows.retain(|row| &row["phase"] == "imported");
    let cells = ["param_flag", "objective_seconds", "metric_attempts"]
        .map(|name| column(&rows, name).concat());
    assert_eq!(cells.map(|it| it.replace('\'', "")), ["-c", "500", ""]);
}
