//! Poor evaluations, stopped by the curves that they print.

mod objectives;
mod reading;
mod resuming;
mod showing;
mod workers;

use crate::support::*;

pub const STEPS: &str = "runs/problem/steps.csv";

/// Two batches of eight, in which a whole evaluation has ten steps.
pub const TWO_BATCHES: &str = "n_par = 8\nschedule = 'batch'\nmax_evaluations = 16";

/// Prints curves that fall to `10 * id`, so each is worse than all before it. Those of the second
/// batch then hang, so a run ends only if they are stopped.
pub const TRAINING: &str = "echo $$ >> processes; echo {id} >> started
    for step in 1 2 3 4 5 6 7 8 9 10; do
        echo epoch $step loss=$(({id} * 10 + 10 - step))
        [ {id} -le 8 ] || [ $step -lt 5 ] || sleep 600
    done";

/// `tables` goes on from `[objective]`, and must hold `[early_stopping]`.
pub fn training(evaluator: &str, run: &str, tables: &str) -> String {
    format!("{}[objective]\nnoisy = false\n{tables}\n", problem(evaluator, run))
}

pub const BY_LOSS: &str = "regex = 'loss=(\\S+)'\n[early_stopping]\nsteps = 10";

/// The lines of `steps.csv` for one evaluation, less their id.
pub fn steps_of(project: &Project, id: u64) -> Vec<String> {
    let prefix = format!("{id},");
    project
        .lines(STEPS)
        .iter()
        .filter_map(|line| Some(line.strip_prefix(&prefix)?.to_owned()))
        .collect()
}

/// The first batch of [`TRAINING`] ran whole, and the second was stopped at its first step.
#[track_caller]
pub fn assert_second_batch_stopped(project: &Project) {
    let log = project.log();
    assert_eq!(column(&log, "status"), [["ok"; 8], ["stopped"; 8]].concat());
    assert_eq!(column(&log, "steps"), [["10"; 8], ["1"; 8]].concat());
    assert_eq!(column(&log[8..], "objective"), [""; 8]);
    assert_eq!((log[0].number("last_value"), log[8].number("last_value")), (10.0, 99.0));
    assert_eq!(project.lines(STEPS)[0], "id,step,value");
    assert_eq!((project.lines(STEPS).len(), steps_of(project, 9)), (89, vec!["1,99".to_owned()]));
}

#[test]
fn a_poor_evaluation_is_ended_and_is_neither_a_failure_nor_the_answer() {
    // What it prints when it is ended must not be believed.
    let script = format!("trap 'echo loss=-1; exit 0' TERM; {TRAINING}");
    let project = Project::new(training(&(shell(&script) + "\nretries = 1"), TWO_BATCHES, BY_LOSS));
    let answer = project.run("--json").succeeds().never_says("failed:").json();
    assert_second_batch_stopped(&project);
    let counts =
        ["id", "evaluations", "failed", "stopped", "steps"].map(|key| answer[key].as_u64());
    assert_eq!(counts, [1, 16, 0, 8, 88].map(Some));
    assert_eq!(project.lines("started").len(), 16);
    project.wait_until_gone("processes");
}

#[test]
fn a_batch_log_does_not_depend_on_how_fast_steps_arrive() {
    let at_once =
        format!("({}) > {{dir}}/all; cat {{dir}}/all", TRAINING.replace("sleep 600", "true"));
    let project = Project::new(training(&shell(&at_once), TWO_BATCHES, BY_LOSS));
    project.run("").succeeds();
    assert_second_batch_stopped(&project);
}

#[test]
fn async_is_the_default_and_max_steps_is_a_budget_on_both_schedules() {
    let script = TRAINING.replace("sleep 600", "true");
    let project = Project::new(training(&shell(&script), "n_par = 2\nmax_steps = 45", BY_LOSS));
    project.prosrs("check --dry-run -c problem.toml").finish().succeeds().prints("async");
    for schedule in ["async", "batch"] {
        let answer = project
            .run(&format!("--json --schedule {schedule} --out {schedule}"))
            .succeeds()
            .json();
        let steps: f64 = project.log_of(schedule).iter().map(|row| row.number("steps")).sum();
        assert_eq!(
            (answer["stop"].as_str(), answer["steps"].as_f64()),
            (Some("max_steps"), Some(steps))
        );
        assert!((45.0..65.0).contains(&steps), "{steps}");
    }
}

#[test]
fn a_curve_that_goes_to_nan_fails_at_once() {
    let script = "echo loss=3; echo loss=2; [ {id} = 1 ] || { echo loss=nan; sleep 600; }";
    let project = Project::new(training(&shell(script), "n_par = 2\nmax_evaluations = 2", BY_LOSS));
    project.run("").succeeds().says("diverged at step 3: loss=nan");
    let log = project.log();
    assert_eq!(
        (column(&log, "status"), column(&log, "steps")),
        (vec!["ok", "failed"], vec!["2", "3"])
    );
    assert_eq!(steps_of(&project, 2), ["1,3", "2,2", "3,nan"]);
}

#[test]
fn a_curve_may_begin_with_nan_and_have_gaps_as_long() {
    for (values, min_steps, message) in [
        ("nan nan 8 7 6 5 4 3 2 1", 1, ""),
        ("None None 8 None None 5 None None 2 1", 1, ""),
        ("inf inf inf inf inf inf inf 3 2 1", 7, ""),
        ("nan 9 nan nan 6 5 4 3 2 1", 1, "diverged at step 4"),
        ("nan nan nan nan nan nan 4 3 2 1", 1, "no number by step 6 (raise `min_steps`"),
    ] {
        let script = format!("printf 'loss=%s\\n' {values}");
        let tables = format!("{BY_LOSS}\nmin_steps = {min_steps}");
        let project = Project::new(training(&shell(&script), "max_evaluations = 1", &tables));
        project.run("");
        let row = &project.log()[0];
        assert!(row["message"].contains(message), "{row:?}");
        assert_eq!(&row["objective"], if message.is_empty() { "1" } else { "" }, "{values}");
    }
}

#[test]
fn repeats_are_never_stopped() {
    let script = TRAINING.replace("sleep 600", "true");
    let project = Project::new(training(&shell(&script), TWO_BATCHES, BY_LOSS));
    project.run("").succeeds();
    project.prosrs(&format!("confirm {RUN} --top 2 --repeats 2")).finish().succeeds();
    assert_eq!(column(&project.log()[16..], "steps"), ["10"; 4]);
}

#[test]
fn bad_settings_name_their_line_and_the_remedy() {
    for (evaluator, run, tables, said) in [
        ("", "max_steps = 9", "", "[early_stopping]"),
        ("", "max_steps = 0", "[early_stopping]\nsteps = 5", "at least 1"),
        ("", "max_time = 9", "[early_stopping]\nsteps = 1", "at least 2"),
        ("", "max_time = 9", "[early_stopping]\nmin_steps = 1", "steps"),
        ("", "max_time = 9", "[early_stopping]\nsteps = 5\nmin_steps = 5", "less than `steps`"),
        ("", "max_time = 9", "[early_stopping]\nsteps = 5\nregex = '(?<step>.)'", "(?<value>"),
        (
            "mode = 'persistent'",
            "max_time = 9",
            "[early_stopping]\nsteps = 5\nkey = 'a'",
            "remove `key`",
        ),
    ] {
        let project =
            Project::new(training(&format!("command = 'true'\n{evaluator}"), run, tables));
        project.run("").exits(2).says("problem.toml:").says(said);
    }
    let plain = Project::new(problem("command = 'echo 1'", ""));
    plain.run("--max-steps 5").exits(2).says("[early_stopping]");
}

#[test]
fn a_run_without_early_stopping_shows_no_trace_of_it() {
    let project = Project::new(problem("command = 'echo 1'", "max_evaluations = 1"));
    let answer = project.run("--json").succeeds().json();
    assert!(answer.get("stopped").or(answer.get("steps")).is_none());
    assert!(!project.read(LOG).contains("steps") && !project.path(STEPS).exists());
}

#[test]
fn stopped_points_run_whole_before_a_space_counts_as_exhausted() {
    let script = "for step in 1 2 3 4 5 6 7 8 9 10; do echo loss={x}; done";
    // On the async schedule, a script that has ended before its steps are read is not stopped.
    let run = "n_par = 1\nschedule = 'batch'\nmax_evaluations = 40\nseed = 1";
    let project = Project::new(training(&shell(script), run, BY_LOSS));
    project.edit("problem.toml", "min = 0, max = 1", "type = 'int', min = 1, max = 12");
    let answer = project.run("--json").succeeds().json();
    assert!(answer["stop"] == "exhausted" && number(&answer["stopped"]) > 0.0, "{answer}");
    assert_eq!(column(&project.log(), "status").iter().filter(|it| **it == "ok").count(), 12);
}

#[test]
fn a_small_step_budget_pays_for_one_repeat_and_claims_no_exactness() {
    let script = "for step in 1 2 3 4 5 6 7 8 9 10; do echo loss={x}; done";
    let run = "n_par = 1\nschedule = 'batch'\nmax_steps = 200\nseed = 1";
    let project = Project::new(training(&shell(script), run, BY_LOSS));
    project.edit("problem.toml", "noisy = false", "");
    let answer = project.run("--json").succeeds().json();
    assert_eq!(column(&project.log(), "phase").iter().filter(|it| **it == "repeat").count(), 1);
    assert!(answer["noisy"].is_null(), "{answer}");
}
