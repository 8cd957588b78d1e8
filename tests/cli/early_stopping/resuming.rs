//! A run with early stopping, killed and resumed.

use super::*;

#[test]
fn an_evaluation_that_was_told_to_stop_does_not_run_again() {
    let script = format!(
        "trap 'echo >> told; sleep 600' TERM; {}",
        TRAINING.replace("sleep 600", "{ sleep 600 & wait; }")
    );
    let project =
        Project::new(training(&(shell(&script) + "\ngrace = '1h'"), TWO_BATCHES, BY_LOSS));
    let running = project.start("");
    project.wait_for_lines("told", 8);
    running.kill();
    assert_eq!(project.log().len(), 8);
    project.resume("").succeeds();
    assert_second_batch_stopped(&project);
    assert_eq!(project.lines("started").len(), 16);
}

/// Evaluation 7 waits halfway for the file `go`.
const PAUSING: &str = "for step in 1 2 3 4 5 6 7 8; do
        awk 'BEGIN { print ({x} - 0.3) ^ 2 + 1 / '$step' }'
        until [ {id} != 7 ] || [ $step != 1 ] || [ -e go ]; do echo >> waiting; sleep 0.05; done
    done";

#[test]
fn a_batch_run_that_is_killed_gives_the_log_and_the_steps_of_one_that_is_not() {
    let run = "n_par = 8\nschedule = 'batch'\nmax_steps = 130\nseed = 3";
    let [whole, killed] = [(); 2]
        .map(|()| Project::new(training(&shell(PAUSING), run, "[early_stopping]\nsteps = 8")));
    whole.write("go", "");
    assert!(whole.run("--json").succeeds().json()["stopped"].as_u64() > Some(3));

    let running = killed.start("");
    killed.wait_for_lines(LOG, 8);
    wait_until("the step is stored", || steps_of(&killed, 7).len() == 1);
    running.kill();
    killed.write(STEPS, killed.read(STEPS) + "7,2,0.");
    killed.write("go", "");
    killed.resume("").succeeds();
    // The replay of these rows must give the stopped ones the estimates that they had.
    killed.write(LOG, killed.lines(LOG)[..25].join("\n") + "\n");
    std::fs::remove_file(killed.path("runs/problem/checkpoint.json")).unwrap();
    killed.resume("").succeeds();

    let sorted = |project: &Project| {
        let mut lines = project.lines(STEPS);
        lines.sort();
        lines
    };
    assert_eq!(without_times(killed.log()), without_times(whole.log()));
    assert_eq!(sorted(&killed), sorted(&whole));
}

#[test]
fn a_retry_replaces_the_steps_of_the_attempt_that_failed() {
    let script = "[ -e tried ] || { touch tried; seq 7 9; exit 1; }; seq 2";
    let evaluator = shell(script) + "\nretries = 1";
    let project =
        Project::new(training(&evaluator, "max_evaluations = 1", "[early_stopping]\nsteps = 4"));
    project.run("").succeeds();
    assert_eq!(steps_of(&project, 1), ["1,1", "2,2"]);
}

#[test]
fn a_retry_only_appends_and_its_void_steps_go_when_a_run_ends() {
    let script = "[ {id} = 1 ] || [ -e tried ] || { touch tried; seq 7 9; exit 1; }
        seq 2; until [ {id} = 1 ] || [ -e go ]; do sleep 0.02; done";
    let evaluator = shell(script) + "\nretries = 1";
    let run = "n_par = 1\nmax_evaluations = 2";
    let project = Project::new(training(&evaluator, run, "[early_stopping]\nsteps = 4"));
    let running = project.start("");
    project.wait_for_lines(STEPS, 9);
    assert_eq!(steps_of(&project, 2), ["1,7", "2,8", "3,9", "0,nan", "1,1", "2,2"]);
    let status = project.prosrs("status --json").finish().succeeds().never_says("warning").json();
    assert_eq!(status["running"][0]["step"], 2);

    running.kill();
    project.write("go", "");
    project.resume("").succeeds().never_says("rewritten");
    assert_eq!(project.read(STEPS), "id,step,value\n1,1,1\n1,2,2\n2,1,1\n2,2,2\n");
}

#[test]
fn steps_that_a_spreadsheet_has_sorted_or_quoted_are_all_kept() {
    for saved in ["id,step,value\n1,2,0.5\n1,1,1.5\n", "id,step,value\n1,1,\"1,5\"\n1,2,\"0,5\"\n"]
    {
        let tables = "[early_stopping]\nsteps = 2";
        let project = Project::new(training(&shell("seq 2"), "max_evaluations = 1", tables));
        project.run("").succeeds();
        project.write(STEPS, saved);
        project.resume("--max-evaluations 2").succeeds().says("rewritten");
        assert_eq!(steps_of(&project, 1), ["1,1.5", "2,0.5"]);
    }
}

#[test]
fn early_stopping_can_be_added_to_a_run_and_taken_away_again() {
    let script = TRAINING.replace("sleep 600", "true");
    let plain = training(&shell(&script), TWO_BATCHES, "regex = 'loss=(\\S+)'");
    let project = Project::new(&plain);
    project.run("--max-evaluations 2").succeeds();
    project.write("problem.toml", training(&shell(&script), TWO_BATCHES, BY_LOSS));
    assert_eq!(project.resume("--max-evaluations 18 --json").succeeds().json()["stopped"], 8);
    project.write("problem.toml", plain);
    project.resume("--max-evaluations 19").succeeds();
    assert_eq!(column(&project.log()[17..], "steps"), ["1", ""]);
}

#[test]
fn a_run_goes_on_whatever_has_become_of_its_steps() {
    for (damage, said) in [
        ("", ""),
        ("id;step;value\r\n1;1;19,5\r\n", "rewritten"),
        ("id,step,value\n1,x,2\n", "1 line"),
    ] {
        let script = TRAINING.replace("sleep 600", "true");
        let project = Project::new(training(&shell(&script), TWO_BATCHES, BY_LOSS));
        project.run("").succeeds();
        project.write(STEPS, damage);
        let answer = project.resume("--max-evaluations 17 --json").succeeds().says(said).json();
        assert_eq!((answer["id"].as_u64(), answer["steps"].as_u64()), (Some(1), Some(98)));
    }
}

#[test]
fn a_remembered_step_budget_lapses_with_its_table() {
    let project = Project::new(training(&shell(TRAINING), "n_par = 1", BY_LOSS));
    project.run("--max-steps 20").succeeds();
    project.edit("problem.toml", "steps = 10", "steps = 40");
    project.resume("").succeeds().says("another `early_stopping.steps`");
    project.edit("problem.toml", "[early_stopping]\nsteps = 40", "");
    project.resume("--max-evaluations 4").succeeds().says("--max-steps no longer applies");
    assert_eq!(project.log().len(), 4);
}
