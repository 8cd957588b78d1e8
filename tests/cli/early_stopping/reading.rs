//! Where steps are read, and that they arrive while the evaluator runs.

use super::*;

fn assert_stops(command: &str, tables: &str) {
    let project = Project::new(training(&shell(command), TWO_BATCHES, tables));
    project.run("").succeeds();
    assert_second_batch_stopped(&project);
}

#[test]
fn steps_are_read_from_stderr_or_a_growing_file() {
    let apart = "[early_stopping]\nsteps = 10\nregex = 'loss=(\\S+)'";
    assert_stops(&format!("({TRAINING}) >&2; echo {{id}}"), &format!("{apart}\nstream = 'stderr'"));
    assert_stops(
        &format!("({TRAINING}) > {{dir}}/log"),
        &format!("file = '{{dir}}/log'\n{BY_LOSS}"),
    );
}

#[test]
fn steps_may_be_numbered_from_zero_and_printed_twice() {
    let script = TRAINING.replace(
        "echo epoch $step",
        "printf '%s %s\\n%s %s\\n' $((step - 1)) loss=$(({id} * 10 + 10 - step)) $((step - 1))",
    );
    assert_stops(&script, &format!("{BY_LOSS}\nregex = '^(?<step>\\d+) loss=(?<value>\\S+)'"));
}

#[test]
fn the_redraws_of_a_progress_bar_are_not_steps() {
    assert_stops(
        &TRAINING.replace("echo epoch", "printf 'loss=0\\rloss=0\\r'; echo epoch"),
        BY_LOSS,
    );
}

#[test]
fn an_ordinary_print_in_python_arrives_at_once() {
    let program = "import sys, time
for step in range(1, 11):
    print('loss=%d' % (int(sys.argv[1]) * 10 + 10 - step))
    time.sleep(600 * (int(sys.argv[1]) > 8))";
    assert_stops(&format!("python3 -S -c \"{program}\" {{id}}"), BY_LOSS);
}

#[cfg(target_os = "linux")]
#[test]
fn the_output_of_a_c_program_arrives_at_once() {
    assert_stops(&format!("({TRAINING}) | grep loss"), BY_LOSS);
}

#[test]
fn steps_that_come_in_one_lump_bring_a_warning() {
    let script = "sleep 1; printf 'loss=%s\\n' 9 8 7 6 5 4 3 2 1 0 > {dir}/all; cat {dir}/all";
    let project = Project::new(training(&shell(script), "max_evaluations = 1", BY_LOSS));
    project.run("").succeeds().says("one lump").says("flush");
}

#[test]
fn a_flood_of_matches_is_cut_at_the_whole_length() {
    let script = "yes loss=2 | head -n 50000; echo loss=1";
    let project = Project::new(training(&shell(script), "max_evaluations = 1", BY_LOSS));
    let answer = project.run("--json").succeeds().says("50001 of its 10 steps").json();
    assert_eq!((answer["objective"].as_f64(), steps_of(&project, 1).len()), (Some(1.0), 10));
}

#[test]
fn a_regex_for_steps_reads_the_same_number_as_the_result() {
    let tables = r"regex = 'epoch (?<step>\d+) loss=(?<value>\S+)'
        [early_stopping]
        steps = 10";
    let project = Project::new(training(&shell(TRAINING), "max_evaluations = 2", tables));
    project.edit("problem.toml", "* 10", "* 7");
    project.run("").succeeds();
    assert_eq!(column(&project.log(), "objective"), ["7", "14"]);
    project.edit("problem.toml", "?<value>", "");
    project.run("--out other").succeeds();
    assert_eq!(column(&project.log_of("other"), "objective"), ["7", "14"]);
}

#[test]
fn every_fold_counts_though_its_epochs_start_again() {
    let script =
        "for fold in 1 2 3; do for e in 1 2 3 4; do echo epoch $e loss=$fold$e; done; done";
    let tables = r"regex = 'epoch (?<step>\d+) loss=(?<value>\S+)'
        [early_stopping]
        steps = 12";
    let project = Project::new(training(&shell(script), "n_par = 1\nmax_steps = 20", tables));
    project.run("").succeeds().never_says("`steps`");
    assert_eq!(steps_of(&project, 1)[3..6], ["4,14", "5,21", "6,22"]);
    assert_eq!(column(&project.log(), "steps"), ["12", "12"]);

    project.edit("problem.toml", "steps = 12", "steps = 4");
    project.run("--out short").succeeds().says("starts again, as in folds, so it has run 12 steps");
    assert_eq!(column(&project.log_of("short"), "steps"), ["12", "12"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_program_with_address_sanitizer_starts_or_is_told_why_not() {
    let source = "#include <stdio.h>\nint main(void) { puts(\"2\\n1\"); }";
    let tables = "[early_stopping]\nsteps = 2";
    let project = Project::new(training("command = './curve'", "max_evaluations = 1", tables));
    project.write("curve.c", source);
    if project.sh("gcc -fsanitize=address curve.c -o curve && ./curve").finish().code != 0 {
        return eprintln!("skipped: this machine cannot run AddressSanitizer");
    }
    let check = || project.prosrs("check").env("ASAN_OPTIONS", "detect_leaks=0").finish();
    check().succeeds();
    project.edit("problem.toml", "'./curve'", "'./curve'\nenv.ASAN_OPTIONS = 'detect_leaks=0'");
    check().succeeds();
    project.edit("problem.toml", "'./curve'\nenv.ASAN_OPTIONS", "'ASAN_OPTIONS= ./curve'\nenv.A");
    check().exits(1).says("stdbuf").says("env.LD_PRELOAD = \"\"");
    project.edit("problem.toml", "env.A = 'detect_leaks=0'", "env.LD_PRELOAD = ''");
    check().succeeds();
}

#[test]
fn steps_with_units_are_read_once_the_table_names_them() {
    let script = "echo 'acc=50%'; echo 'acc=75%'; echo 1";
    let tables = "[early_stopping]\nsteps = 2\nregex = 'acc=(\\S+)'\n";
    let project = Project::new(training(&shell(script), "max_evaluations = 1", tables));
    project.prosrs("check").finish().says("steps that cannot be read").says("75%");
    project.edit("problem.toml", "steps = 2", "steps = 2\nunits = 'percent'");
    project.run("").succeeds();
    assert_eq!(steps_of(&project, 1), ["1,50", "2,75"]);
}
