//! SIGKILL at any instant, a disk that fills up, and two processes on one run.

use std::time::{Duration, Instant};

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::support::*;

const NOISY: &str = r#"
[parameters]
x = { min = 0, max = 1 }
n = { type = "int", min = 1, max = 30, log = true }
[evaluator]
command = "echo {id} {seed} {x} {n} >> started; [ $(({seed} % 9)) != 0 ] && echo {n}.{seed}"
[run]
n_par = 4
max_evaluations = 60
seed = 5
"#;

/// Kills and restarts a run until it finishes, and checks after each kill that nothing was lost.
fn finish_under_fire(flags: &str, longest_life: Duration, rng: &mut ChaCha8Rng) -> Project {
    let project = Project::new(NOISY);
    for life in 1.. {
        let (logged, starts) = (project.log(), project.lines("started").len());
        let running = project.start(&format!("--resume {flags}"));
        // Lives grow longer, so that the run ends even if the machine slows down.
        std::thread::sleep(
            longest_life.mul_f64(rng.random::<f64>() * (1.0 + f64::from(life) / 20.0)),
        );
        let outcome = running.kill();
        assert!(
            [0, -9].contains(&outcome.code) && !outcome.stderr.contains("does not match"),
            "{outcome}"
        );

        let now = project.log();
        assert!(logged.iter().all(|row| now.contains(row)), "a logged evaluation was lost");
        for start in &project.lines("started")[starts..] {
            let id = start.split(' ').next().unwrap();
            assert!(!column(&logged, "id").contains(&id), "{id} was logged, yet ran again");
        }
        if outcome.code == 0 {
            break;
        }
    }
    assert!(project.log().iter().map(Row::id).eq(1..=60));
    assert_eq!(distinct(project.lines("started")), 60, "an id changed its seed or its point");
    project
}

#[test]
fn kills_at_random_instants_change_nothing() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for flags in ["--strategy adaptive", "--strategy paper", "--schedule async"] {
        let (calm, clock) = (Project::new(NOISY), Instant::now());
        calm.run(flags).succeeds();
        let killed = finish_under_fire(flags, clock.elapsed() / 5, &mut rng);
        if !flags.contains("async") {
            assert_eq!(without_times(killed.log()), without_times(calm.log()), "{flags}");
        }
    }
}

#[test]
fn only_the_evaluations_under_way_run_again() {
    let project = Project::new(problem(&shell(&gated(6)), "n_par = 4\nmax_evaluations = 8"));
    let running = project.start("");
    project.wait_for_lines("started", 8);
    project.wait_for_lines(LOG, 7);
    running.kill();
    project.write("go", "");
    project.resume("").succeeds().says("6 done, 2 under way");
    let started = project.lines("started");
    assert_eq!((started.len(), distinct(&started)), (10, 8));
    assert!(started[8..].iter().all(|line| line.starts_with(['7', '8'])));
}

#[test]
fn a_kill_at_any_step_of_start_up_leaves_a_run_that_resumes() {
    let whole = Project::new(NOISY);
    whole.run("--max-evaluations 8").succeeds();
    let written_in_order = ["run.lock", "run.json", "problem.toml", "evaluations.csv"];
    for step in 0..=written_in_order.len() {
        let project = Project::new(NOISY);
        project.write("runs/problem/checkpoint.json.tmp", "{\"format_");
        for name in &written_in_order[..step] {
            let (path, header) = (format!("{RUN}/{name}"), format!("{}\n", whole.lines(LOG)[0]));
            project.write(&path, if path == LOG { header } else { whole.read(&path) });
        }
        project.run("--resume --max-evaluations 8").succeeds().never_says("rebuilding");
        assert_eq!(without_times(project.log()), without_times(whole.log()), "step {step}");
    }
}

#[test]
fn a_second_process_is_refused_and_a_dead_one_leaves_no_lock() {
    let project = Project::new(problem(&shell(&gated(2)), "n_par = 2\nmax_evaluations = 4"));
    let running = project.start("");
    project.wait_for_lines("started", 4);
    for command in
        ["resume runs/problem", "confirm runs/problem", "tell runs/problem --id 3 --failed"]
    {
        project.prosrs(command).finish().exits(1).says("in use by another prosrs");
    }
    running.kill();
    project.write("go", "");
    project.resume("").succeeds();
}

#[test]
fn a_failed_write_stops_the_run_and_prints_what_it_could_not_store() {
    let project = Project::new(problem(&shell("echo {x}"), "n_par = 4\nmax_evaluations = 200"));
    let limited =
        r#"(ulimit -f 24; "$PROSRS" run -q -c problem.toml; echo "exit $?") 2>&1 | cat >&2"#;
    let outcome = project.sh(limited).finish().says("cannot write runs/problem/evaluations.csv");
    let stderr = outcome.says("exit 1").says("prosrs resume runs/problem").stderr;
    assert!(project.read(LOG).ends_with('\n'));

    let stored = project.log().len();
    let remedies: Vec<&str> =
        stderr.lines().filter_map(|line| Some(line.split_once(": prosrs tell")?.1)).collect();
    assert!(!remedies.is_empty());
    for arguments in &remedies {
        project.prosrs(&format!("tell {arguments}")).finish().succeeds();
    }
    assert_eq!(project.log().len(), stored + remedies.len());
    project.resume("").succeeds().never_says("warning");
    assert_eq!(column(&project.log(), "objective"), column(&project.log(), "param_x"));
    assert_eq!(project.log().len(), 200);
}

#[test]
fn a_checkpoint_that_cannot_be_written_starts_nothing_new() {
    let script = format!("mkdir -p {RUN}/checkpoint.json.tmp; echo {{x}}");
    let project = Project::new(problem(&shell(&script), "n_par = 2\nmax_evaluations = 6"));
    project.run("").exits(1).says("cannot write runs/problem/checkpoint.json");
    assert_eq!(project.log().len(), 2);
    std::fs::remove_dir(project.path("runs/problem/checkpoint.json.tmp")).unwrap();
    project.edit("problem.toml", "mkdir -p", "true");
    project.resume("").succeeds();
    assert_eq!(project.log().len(), 6);
}
