//! Evaluations that fail, and evaluators that are broken.

use crate::support::*;

#[test]
fn a_failure_is_logged_with_its_cause_and_is_never_the_answer() {
    let script = "case {id} in
        2) echo -9; echo 'out of memory' >&2; exit 3;;
        3) echo -9; kill -SEGV $$;;
        4) echo -9; kill -KILL $$;;
        5) echo -inf;;
        *) echo {id};;
        esac";
    let project = Project::new(problem(&shell(script), "n_par = 6\nmax_evaluations = 6"));
    let answer = project.run("--json").succeeds().json();
    assert_eq!((&answer["failed"], &answer["evaluations"]), (&4.into(), &6.into()));
    assert!([1, 6].contains(&answer["id"].as_u64().unwrap()));
    assert_eq!(
        column(&project.log(), "message")[1..5],
        [
            "exit status 3; stderr: out of memory",
            "killed by signal 11 (SIGSEGV)",
            "killed by signal 9 (SIGKILL)",
            "the result is `-inf`, not a finite number",
        ]
    );
}

#[test]
fn retries_keep_the_id_seed_and_folder() {
    let script =
        "echo {seed} >> {dir}/tries; echo try; [ $(wc -l < {dir}/tries) -gt {id} ] && echo 1";
    let evaluator = shell(script) + "\nretries = 2";
    let project = Project::new(problem(&evaluator, "n_par = 3\nmax_evaluations = 3"));
    project.run("").succeeds().says("will be tried again");
    let log = project.log();
    assert_eq!(column(&log, "status"), ["ok", "ok", "failed"]);
    assert_eq!(column(&log, "attempts"), ["2", "3", "3"]);
    assert_eq!(project.lines("runs/problem/evaluations/000002/tries"), [&log[1]["seed"]; 3]);
    assert_eq!(project.read("runs/problem/evaluations/000002/stdout.2"), "try\n");
}

#[test]
fn failures_steer_the_search_away() {
    // The values fall towards the half that crashes, so the model alone would go there.
    for strategy in ["paper", "adaptive"] {
        let project = Project::new(
            r#"parameters = { x = { min = 0, max = 1 }, y = { min = 0, max = 1 } }
            evaluator.command = "awk 'BEGIN { if ({x} > 0.5) exit 1; print ({x} - 0.4)^2 + ({y} - 0.5)^2 }'"
            run = { n_par = 8, max_evaluations = 120, seed = 1 }"#,
        );
        project.run(&format!("--strategy {strategy}")).succeeds();
        let failed = project.log()[40..].iter().filter(|row| row["status"] != *"ok").count();
        assert!(failed < 16, "{strategy}: {failed} of the last 80 failed");
    }
}

#[test]
fn extreme_and_constant_objectives_do_not_break_the_run() {
    let extremes = "case $(({id} % 5)) in 0) echo 1.7e308;; 1) echo -1.7e308;; 2) echo inf;; 3) echo 5e-324;; *) echo {x};; esac";
    for script in ["echo 7", extremes] {
        for strategy in ["paper", "adaptive"] {
            let project = Project::new(problem(&shell(script), "n_par = 5\nmax_evaluations = 60"));
            let answer = project.run(&format!("--json --strategy {strategy}")).succeeds().json();
            assert!(answer["objective"].is_f64(), "{answer}");
            assert_eq!(project.log().len(), 60);
            assert!(project.log().iter().all(|row| (0.0..=1.0).contains(&row.number("param_x"))));
            project.resume("--max-evaluations 65").succeeds().never_says("rebuilding");
        }
    }
}

#[test]
fn a_command_that_cannot_start_uses_no_budget() {
    let project =
        Project::new(problem("command = ['./train', '{x}']", "n_par = 2\nmax_evaluations = 4"));
    project
        .run("")
        .exits(1)
        .says("cannot start")
        .says("./train 0.")
        .says("prosrs resume runs/problem");
    assert_eq!(project.log().len(), 0);
    project.write_executable("train", "#!/bin/sh\necho $1\n");
    assert_eq!(project.resume("--json").succeeds().json()["failed"], 0);
    assert_eq!(project.log().len(), 4);
}

#[test]
fn a_script_that_cannot_run_is_diagnosed() {
    for command in ["['./train.sh']", "'./train.sh'"] {
        for (script, is_executable, said) in [
            ("#!/bin/sh\r\necho 1\r\n", true, "CRLF"),
            ("#!/bin/sh\necho 1\n", false, "chmod +x ./train.sh"),
            ("#!/absent/python\n", true, "/absent/python, which does not exist"),
        ] {
            let project =
                Project::new(problem(&format!("command = {command}"), "max_evaluations = 2"));
            let write = if is_executable {
                Project::write_executable
            } else {
                |project: &Project, path: &str, text| project.write(path, text)
            };
            write(&project, "train.sh", script);
            project.run("").exits(1).says(said);
        }
    }
}

#[test]
fn a_script_without_an_interpreter_is_told_to_name_one() {
    let project = Project::new(problem("command = ['./train']", "max_evaluations = 1"));
    project.write_executable("train", "echo 1\n");
    project.run("").exits(1).says("#!/bin/sh");
}

#[test]
fn a_first_batch_that_fails_stops_the_run_and_is_not_held_against_its_points() {
    for schedule in ["batch", "async"] {
        let script = "[ -e fixed ] || { echo 'No module named torch' >&2; exit 4; }; echo {x}";
        let project = Project::new(problem(&shell(script), "n_par = 4\nmax_evaluations = 60"));
        let outcome = project.run(&format!("--seed 1 --schedule {schedule}")).exits(1);
        outcome
            .says("command: [ -e fixed ]")
            .says("exit status 4")
            .says("stderr:  No module named torch");
        let failed = project.log().len();
        assert!(failed == 4 || schedule == "async" && failed < 30, "{failed}");

        project.write("fixed", "");
        let answer = project.resume("--json").succeeds().json();
        assert_eq!((&answer["failed"], &answer["evaluations"]), (&failed.into(), &60.into()));
        assert!(answer["objective"].as_f64().unwrap() < 0.05, "{answer}");
    }
}

#[test]
fn points_that_failed_under_a_broken_evaluator_are_tried_again() {
    let project = Project::new(
        r#"parameters.n = { type = "int", min = 1, max = 6 }
        objective.noisy = false
        evaluator.command = "[ -e fixed ] && echo {n}"
        run = { n_par = 4, max_evaluations = 50 }"#,
    );
    project.run("").exits(1);
    project.resume("").exits(1).says("every evaluation so far has failed");
    project.write("fixed", "");
    project.resume("").succeeds();
    assert_eq!(project.log().iter().filter(|row| row["status"] == *"ok").count(), 6);
}

#[test]
fn a_streak_of_failures_stops_the_run() {
    let script =
        "[ {id} -le 4 ] || [ -e fixed ] || { echo 'licence expired' >&2; exit 1; }; echo {x}";
    let run = "n_par = 2\nmax_evaluations = 20\nmax_consecutive_failures = 6";
    let project = Project::new(problem(&shell(script), run));
    project.run("").exits(1).says("6 evaluations in a row").says("licence expired");
    assert_eq!(project.log().len(), 10);
    project.write("fixed", "");
    assert_eq!(project.resume("--json").succeeds().json()["failed"], 6);
}

#[test]
fn failures_that_the_points_may_have_caused_do_not_stop_a_young_run() {
    for failure in ["echo 'CUDA out of memory' >&2; exit 1", "echo diverged", "kill -SEGV $$"] {
        let script = format!("[ {{id}} -gt 12 ] && exec echo {{x}}; {failure}");
        let project = Project::new(problem(&shell(&script), "n_par = 4\nmax_evaluations = 16"));
        let outcome = project.run("--json").succeeds().says("nothing has worked yet");
        assert_eq!(outcome.json()["failed"], 12);
    }
}

#[test]
fn an_evaluator_that_only_times_out_is_given_the_whole_streak_and_the_help_names_the_timeout() {
    let evaluator = shell("exec sleep 600") + "\ntimeout = 0.05";
    let project = Project::new(problem(&evaluator, "n_par = 10\nmax_evaluations = 100"));
    project.run("").exits(1).says("30 evaluations in a row").says("raise `timeout`");
    assert_eq!(column(&project.log(), "status"), ["timeout"; 30]);
}

#[test]
fn the_default_streak_grows_where_failures_are_common() {
    let script = "case {id} in 10 | 20 | 60) echo {x};; *) exit 1;; esac";
    let project = Project::new(problem(&shell(script), "n_par = 10\nmax_evaluations = 60"));
    assert_eq!(project.run("--json").succeeds().json()["failed"], 57);
}

#[test]
fn an_evaluation_under_way_at_max_time_keeps_its_retries() {
    let script = "[ -e tried ] && exec echo 1; touch tried; sleep 3.2; exit 1";
    let project =
        Project::new(problem(&(shell(script) + "\nretries = 1"), "n_par = 1\nmax_time = 3"));
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "attempts"), ["2"]);
}

#[test]
fn a_program_that_the_point_failed_to_build_is_no_missing_command() {
    let script = "[ {id} -le 4 ] || cp built {dir}/program; {dir}/program";
    let project = Project::new(problem(&shell(script), "n_par = 1\nmax_evaluations = 5"));
    project.write_executable("built", "#!/bin/sh\necho 1");
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "status"), ["failed", "failed", "failed", "failed", "ok"]);
}
