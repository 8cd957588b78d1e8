//! A run from start to finish: budgets, the log and the answer.

use crate::support::*;

fn echo(run: &str) -> Project {
    Project::new(problem(&shell("echo {x}"), run))
}

#[test]
fn the_budget_is_exact() {
    for flags in ["--strategy paper", "--strategy adaptive", "--schedule async", "--n-par 1"] {
        let project = echo("n_par = 4\nmax_evaluations = 23");
        let answer = project.run(&format!("--json {flags}")).succeeds().json();
        assert_eq!(answer["evaluations"], 23);
        assert_eq!(answer["stop"], "max_evaluations");
        assert!(project.log().iter().map(Row::id).eq(1..=23), "{flags}");
    }
}

#[test]
fn the_run_folder_has_the_promised_files_and_columns() {
    let text = problem(&shell("echo note >&2; echo {x}"), "n_par = 2\nmax_evaluations = 2");
    let project = Project::new(&text);
    project.run("").succeeds().prints("Answer");
    assert_eq!(
        project.lines(LOG)[0],
        "id,iteration,status,objective,param_x,seed,phase,zoom,attempts,started,seconds,message"
    );
    let row = &project.log()[1];
    assert_eq!([&row["status"], &row["phase"], &row["attempts"]], ["ok", "design", "1"]);
    assert_eq!(row["objective"], row["param_x"]);
    row["started"].parse::<jiff::Timestamp>().unwrap();
    assert_eq!(project.read("runs/problem/problem.toml"), text);
    assert_eq!(project.lines("runs/problem/evaluations/000002/stdout"), [&row["param_x"]]);
    assert_eq!(project.read("runs/problem/evaluations/000002/stderr"), "note\n");
    assert!(project.read("runs/problem/checkpoint.json").contains(r#""format_version":3"#));
}

#[test]
fn the_answer_keeps_the_sign_of_the_goal() {
    for (goal, best) in [("minimize", 0.0), ("maximize", 1.0)] {
        let project =
            echo(&format!("n_par = 4\nmax_evaluations = 40\n[objective]\ngoal = '{goal}'"));
        let answer = project.run("--json --seed 1").succeeds().json();
        assert!((answer["objective"].as_f64().unwrap() - best).abs() < 0.05, "{answer}");
        assert!((answer["parameters"]["x"].as_f64().unwrap() - best).abs() < 0.05, "{answer}");
        assert_eq!(answer["failed"], 0);
        assert!(answer["repeats"].as_u64().unwrap() >= 1);
        assert!(answer["optimizer_seconds"].as_f64().unwrap() > 0.0);
    }
}

#[test]
fn a_point_evaluated_once_has_no_standard_error() {
    let project = echo("n_par = 4\nmax_evaluations = 20\n[objective]\nnoisy = false");
    let answer = project.run("--json").succeeds().json();
    assert_eq!(answer["repeats"], 1);
    assert_eq!(answer.get("standard_error"), Some(&serde_json::Value::Null));
}

#[test]
fn max_iterations_counts_batches_on_both_schedules() {
    for schedule in ["batch", "async", "async --max-concurrent 1"] {
        let project = echo("n_par = 3\nmax_iterations = 5");
        let answer = project.run(&format!("--json --schedule {schedule}")).succeeds().json();
        assert_eq!(answer["stop"], "max_iterations");
        let iterations: Vec<f64> =
            project.log().iter().map(|row| row.number("iteration")).collect();
        assert_eq!(iterations, (0..15).map(|index| f64::from(index / 3 + 1)).collect::<Vec<_>>());
    }
}

#[test]
fn a_target_stops_the_run_after_the_batch_that_reaches_it() {
    for (goal, sign) in [("minimize", "-"), ("maximize", "")] {
        let run = format!("n_par = 4\ntarget = {sign}6\n[objective]\ngoal = '{goal}'");
        let project = Project::new(problem(&shell(&format!("echo {sign}{{id}}")), &run));
        let answer = project.run("--json").succeeds().json();
        assert_eq!((&answer["stop"], &answer["evaluations"]), (&"target".into(), &8.into()));
    }
}

#[test]
fn max_time_starts_nothing_new_and_keeps_what_is_under_way() {
    let run = "n_par = 4\nmax_concurrent = 1\nmax_time = '1s'";
    let project = Project::new(problem(&shell("sleep 1.1; echo {x}"), run));
    assert_eq!(project.run("--json").succeeds().json()["stop"], "max_time");
    assert_eq!(column(&project.log(), "status"), ["ok"]);
    project.resume("").succeeds();
    assert_eq!(project.log().len(), 1, "the time is summed over resumes");
    project.resume("--max-time 1h --max-evaluations 2").succeeds();
    assert_eq!(project.log().len(), 2);
}

#[test]
fn max_cycles_stops_at_a_restart() {
    let project = echo("n_par = 8\nmax_cycles = 1\nstrategy = 'paper'\nseed = 1");
    project.edit(
        "problem.toml",
        "[evaluator]",
        "y = { min = 0, max = 1 }\nz = { min = 0, max = 1 }\n[evaluator]",
    );
    assert_eq!(project.run("--json").succeeds().json()["stop"], "max_cycles");
    let log = project.log();
    let phases = column(&log, "phase");
    assert!(phases.is_sorted_by_key(|phase| *phase != "design"), "a second design began");
    assert!(log.iter().any(|row| row.number("zoom") > 0.0));
}

#[test]
fn a_seed_repeats_the_run_whatever_the_concurrency() {
    let project = echo("n_par = 4\nmax_evaluations = 40");
    let drawn = project.run("--json");
    let seed = drawn.json()["seed"].as_u64().unwrap();
    drawn.says(&format!("seed {seed}"));
    project.run(&format!("--out same --seed {seed} --max-concurrent 1")).succeeds();
    project.run(&format!("--out other --seed {}", seed + 1)).succeeds();
    assert_eq!(without_times(project.log()), without_times(project.log_of("same")));
    assert_ne!(column(&project.log(), "param_x"), column(&project.log_of("other"), "param_x"));
}

#[test]
fn an_existing_run_is_touched_only_with_resume() {
    let project = echo("n_par = 2\nmax_evaluations = 4");
    project.run("--resume").succeeds();
    let before = project.read(LOG);
    project.run("--max-evaluations 8").exits(2).says("already holds a run").says("--resume");
    assert_eq!(project.read(LOG), before);
    project.run("--max-evaluations 8 --resume").succeeds();
    assert!(project.read(LOG).starts_with(&before));
    assert_eq!(project.log().len(), 8);
}

#[test]
fn a_run_never_overwrites_the_problem_file() {
    echo("max_evaluations = 1").run("--out .").exits(2).says("would overwrite");
}

#[test]
fn the_run_folder_is_named_after_the_problem_and_sits_beside_it() {
    let project = Project::empty();
    let text = problem("command = ['cat', 'result']", "max_evaluations = 1");
    project.write("sub/a.toml", format!("name = 'tune-net'\n{text}"));
    project.write("sub/result", "0.5");
    project.prosrs("run --config sub/a.toml").finish().succeeds();
    assert_eq!(column(&project.log_of("sub/runs/tune-net"), "objective"), ["0.5"]);
}

#[test]
fn logs_go_to_stderr_at_the_level_asked_for() {
    let project = echo("max_evaluations = 2");
    let quiet = project.run("--out a -q --json").succeeds();
    assert_eq!((quiet.stderr.as_str(), &quiet.json()["evaluations"]), ("", &2.into()));
    project.run("--out b").says("started a run").never_says("starts in slot");
    project.run("--out c -v").says("evaluation 1 starts in slot 0: echo 0.");
    let with_filter = |out: &str, filter: &str| {
        project.prosrs("run -c problem.toml --out").arg(out).env("RUST_LOG", filter).finish()
    };
    with_filter("d", "prosrs=debug").says("starts in slot");
    with_filter("e", "warn").succeeds().never_says("started a run");
}

#[test]
fn a_closed_stdout_or_stderr_costs_nothing() {
    let project = echo("n_par = 2\nmax_evaluations = 8");
    project.sh(r#"("$PROSRS" run -v -c problem.toml 2>&1; echo $? > status) | true"#).finish();
    assert_eq!((project.read("status").as_str(), project.log().len()), ("0\n", 8));
}

#[test]
fn bad_usage_exits_2() {
    let project = echo("max_evaluations = 2");
    project.run("--n-par 0").exits(2).says("--n-par must be between 1 and");
    project.run("--max-time soon").exits(2).says("not a length of time");
    project.prosrs("run --config absent.toml").finish().exits(2).says("absent.toml");
    project.prosrs("resume absent").finish().exits(2).says("there is no run at absent");
    echo("").run("").exits(2).says("no budget");
    assert!(!project.path("runs").exists());
}
