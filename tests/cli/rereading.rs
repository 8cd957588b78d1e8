//! An edit of how results are read, or of the limits, after some have been logged.

use crate::support::*;

/// Notes its id in `ran`. The validation loss is least in epoch 2, and `size` is `x`.
const TRAINING: &str = "echo {id} >> ran
    echo epoch 1 train=9{x} val=5{x}; echo epoch 2 train=8{x} val=3{x}; echo epoch 3 train=7{x} val=4{x}
    echo size={x}";
const TRAIN: &str = r"regex = 'train=(\S+)'";
const VAL: &str = r"regex = 'val=(\S+)'";
const SIZE: &str = r"metrics.size = { regex = 'size=(\S+)' }";

/// Over the four values of `x`, with these bodies for `[evaluator]` and `[objective]`.
fn project(evaluator: &str, objective: &str) -> Project {
    Project::new(format!(
        "constraints = []\n[parameters]\nx.values = [1, 2, 3, 4]\n[evaluator]\n{evaluator}\n\
         [run]\nn_par = 4\nmax_evaluations = 4\nseed = 1\n[objective]\nnoisy = false\n{objective}\n"
    ))
}

fn finished(evaluator: &str, objective: &str) -> Project {
    let project = project(evaluator, objective);
    project.run("").succeeds();
    project
}

/// One column of the first four rows, in ascending order of `x`.
fn by_x(project: &Project, name: &str) -> Vec<String> {
    let mut rows = project.log()[..4].to_vec();
    rows.sort_by_key(|row| row["param_x"].to_owned());
    column(&rows, name).into_iter().map(String::from).collect()
}

fn folder_of(project: &Project, x: &str) -> std::path::PathBuf {
    let id = project.log().iter().find(|row| &row["param_x"] == x).unwrap().id();
    project.path(format!("{RUN}/evaluations/{id:06}"))
}

#[test]
fn evaluations_that_could_not_be_read_count_once_they_can() {
    let script = format!("{TRAINING}; echo took=1,250 s {{x}}ms '{{\"a\": 1 \"b\": 2}}'");
    for wrong in [
        "",
        r"regex = 'loss=(\S+)'",
        r"regex = '(epoch)'",
        r"regex = 'val=(\d)'",
        r"regex = 'took=(\S+)'",
        "regex = ' s (\\S+)'\nunits = 'size'",
        "key = 'a'",
    ] {
        let project = project(&shell(&script), &format!("{wrong}\n# end"));
        project.run("").exits(1);
        project.edit("problem.toml", &format!("{wrong}\n# end"), VAL);
        let answer = project.resume("--json").succeeds().never_says("warning").json();
        assert_eq!((&answer["objective"], &answer["failed"]), (&41.0.into(), &0.into()), "{wrong}");
        assert_eq!(by_x(&project, "objective"), ["41", "42", "43", "44"]);
        assert_eq!(by_x(&project, "message"), [""; 4]);
        assert_eq!(project.lines("ran").len(), 4);
        project.run(&format!("--out next --warm-start {RUN}")).says("4 results");
    }
}

#[test]
fn a_crash_stays_a_failure_whatever_it_printed() {
    let project = project(&shell(&format!("{TRAINING}; [ {{x}} != 1 ]")), "# none");
    project.run("").exits(1);
    project.edit("problem.toml", "# none", VAL);
    project.resume("").succeeds();
    assert_eq!(by_x(&project, "objective"), ["", "42", "43", "44"]);
    assert_eq!(by_x(&project, "message")[0], "exit status 1");
}

#[test]
fn results_follow_another_pattern_or_pick_and_back() {
    let project = finished(&shell(TRAINING), TRAIN);
    let log = project.log();
    for (from, to, best) in [(TRAIN, VAL, 41.0), ("noisy", "pick = 'min'\nnoisy", 31.0)] {
        project.edit("problem.toml", from, to);
        let outcome = project.resume("--json").succeeds().says("changed 4 rows");
        assert_eq!(outcome.never_says("warning").json()["objective"], best);
    }
    project.edit("problem.toml", VAL, TRAIN);
    project.resume("").succeeds();
    assert_eq!(project.log(), log);
}

#[test]
fn a_new_limit_judges_the_stored_output_and_its_removal_revives_failures() {
    let project = finished(&shell(TRAINING), VAL);
    project.edit("problem.toml", "[]", "['size >= 3']");
    project.edit("problem.toml", VAL, &format!("{VAL}\n{SIZE}"));
    assert_eq!(project.resume("--json").succeeds().never_says("warning").json()["objective"], 43.0);
    assert_eq!(by_x(&project, "feasible"), ["false", "false", "true", "true"]);

    project.edit("problem.toml", "size=(", "bytes=(");
    project.run("--out other").exits(1);
    project.edit("problem.toml", "['size >= 3']", "[]");
    let outcome = project.prosrs("resume other --json").finish().succeeds().never_says("warning");
    assert_eq!(outcome.json()["objective"], 41.0);
    assert_eq!(project.lines("ran").len(), 8);
}

#[test]
fn a_workers_replies_are_read_again() {
    let worker = r#"while read -r line; do
        id=$(echo "$line" | sed 's/."id":\([0-9]*\).*/\1/')
        echo "{\"id\": $id, \"objective\": \"${id}s\", \"size\": 7}"; done"#;
    let project = project("mode = 'persistent'\ncommand = ['sh', 'worker.sh']", "# none");
    project.write("worker.sh", worker);
    project.run("").exits(1);
    project.edit("problem.toml", "# none", "units = 'time'\nmetrics.size = {}");
    project.resume("").succeeds();
    assert_eq!(column(&project.log(), "objective"), ["1", "2", "3", "4"]);
    assert_eq!(column(&project.log(), "metric_size"), ["7"; 4]);
}

#[test]
fn a_file_is_read_again_only_if_it_is_the_evaluations_own() {
    let script = "echo size={x} | tee {dir}/own shared by-id.{id} > /dev/null; echo 1";
    let project = finished(&shell(script), "# none");
    let metric = |name: &str, file: &str| {
        format!("metrics.{name} = {{ regex = 'size=(.*)', file = '{file}' }}\n")
    };
    let metrics = metric("a", "{dir}/own") + &metric("b", "by-id.{id}") + &metric("c", "shared");
    project.edit("problem.toml", "# none", &metrics);
    project.resume("").succeeds();
    let sizes = ["metric_a", "metric_b", "metric_c"].map(|name| by_x(&project, name).concat());
    assert_eq!(sizes, ["1234", "1234", ""]);
}

#[test]
fn output_that_has_lost_its_middle_gives_only_its_last_match() {
    let script = "echo val=9 size=1; seq 3000; echo val=1 size=2; seq 3000; echo val=5; echo 7";
    let project = finished(&format!("{}\nmax_output_bytes = 2000", shell(script)), "# none");
    project.edit("problem.toml", "# none", &format!("{VAL}\n{SIZE}"));
    project.resume("").succeeds();
    assert_eq!([by_x(&project, "objective"), by_x(&project, "metric_size")], [["5"; 4], [""; 4]]);
    project.edit("problem.toml", "noisy", "pick = 'max'\nnoisy");
    project.resume("").succeeds().says("4 results cannot be read again");
    assert_eq!(by_x(&project, "objective"), ["5"; 4]);
}

#[test]
fn a_result_of_another_quantity_that_cannot_be_read_again_is_run_again() {
    let project = finished(&shell(TRAINING), VAL);
    std::fs::remove_dir_all(folder_of(&project, "1")).unwrap();
    project.edit("problem.toml", VAL, r"regex = 'val=(\d+)'");
    project.resume("").succeeds().never_says("warning");
    assert_eq!(by_x(&project, "objective"), ["41", "42", "43", "44"]);

    project.edit("problem.toml", "'val=", "'train=");
    assert_eq!(project.resume("--json").succeeds().json()["objective"], 72.0);
    assert!(by_x(&project, "message")[0].contains("before the edit it was [41.0]"));
    assert_eq!(project.resume("--json --max-evaluations 9").succeeds().json()["objective"], 71.0);
}

#[test]
fn results_stand_with_a_warning_if_the_script_has_changed_with_its_pattern() {
    let project = finished(&shell(TRAINING), VAL);
    project.edit("problem.toml", "val=", "loss=");
    project.resume("").succeeds().says("`objective` is read differently now, but 4 results");
    assert_eq!(by_x(&project, "objective"), ["41", "42", "43", "44"]);
    project.resume("").succeeds().never_says("warning");
}

#[test]
fn a_discarded_result_is_read_again_and_stays_discarded() {
    let project = finished(&shell(TRAINING), TRAIN);
    project.prosrs(&format!("discard {RUN} 1")).finish().succeeds();
    project.edit("problem.toml", TRAIN, VAL);
    project.resume("").succeeds();
    assert_eq!(by_x(&project, "objective"), ["41", "42", "43", "44"]);
    assert_eq!(column(&project.log(), "status"), ["discarded", "ok", "ok", "ok"]);
}

#[test]
fn curves_are_read_again_with_their_steps() {
    let project = project(&shell(TRAINING), "# none\n[early_stopping]\nsteps = 3\nmin_steps = 2");
    project.run("--schedule batch").exits(1);
    for (from, to, last) in [("# none", TRAIN, '7'), (TRAIN, VAL, '4')] {
        project.edit("problem.toml", from, to);
        assert_eq!(project.resume("--json").succeeds().json()["steps"], 12);
        assert_eq!(by_x(&project, "last_value")[0], format!("{last}1"));
        let steps = project.lines(&format!("{RUN}/steps.csv"));
        assert_eq!(steps.len(), 13);
        assert!(steps[12].contains(&format!(",3,{last}")), "{steps:?}");
    }
}

/// A folder in place of a file's draft stops prosrs just where a kill before that write would.
#[test]
fn reading_again_may_be_cut_off_at_any_write() {
    for file in ["run.json", "evaluations.csv", "checkpoint.json"] {
        for (regex, expected) in [(VAL, "41"), (TRAIN, "71")] {
            let project = finished(&shell(TRAINING), TRAIN);
            let draft = project.path(format!("{RUN}/{file}.tmp"));
            project.edit("problem.toml", TRAIN, VAL);
            std::fs::create_dir(&draft).unwrap();
            assert_ne!(project.resume("").code, 0);
            std::fs::remove_dir(&draft).unwrap();
            if file != "run.json" {
                project.prosrs("best").finish().says("yet to be read again");
            }
            project.edit("problem.toml", VAL, regex);
            project.resume("").succeeds();
            assert_eq!(by_x(&project, "objective")[0], expected, "{file}");
        }
    }
}

#[test]
fn the_best_points_that_lack_a_limits_metric_are_run_again() {
    let project = finished(&shell(&TRAINING.replace("size=", "# ")), VAL);
    project.edit("problem.toml", "echo # ", "echo size=");
    project.edit("problem.toml", "[]", "['size >= 2']");
    project.edit("problem.toml", VAL, &format!("{VAL}\n{SIZE}"));
    let outcome = project.resume("--json --n-par 1 --max-evaluations 20").succeeds();
    assert_eq!(outcome.says("4 earlier results cannot be the answer").json()["objective"], 42.0);
    assert_eq!(column(&project.log()[4..], "param_x"), ["1", "2"]);

    project.write("earlier.csv", "x,objective\n1,41\n2,42\n3,43\n");
    let warm = project.run("--json --out warm --warm-start earlier.csv --max-evaluations 20");
    assert_eq!(warm.succeeds().json()["objective"], 42.0);
}

#[test]
fn reordered_metrics_are_no_damage_to_the_log() {
    let other = "metrics.epoch = { regex = 'epoch (.)' }";
    let project = finished(&shell(TRAINING), &format!("{VAL}\n{SIZE}\n{other}"));
    project.edit("problem.toml", &format!("{SIZE}\n"), "");
    project.resume("").succeeds().never_says("warning");
    assert_eq!(by_x(&project, "metric_size"), ["1", "2", "3", "4"]);
}

#[test]
fn a_number_that_now_reads_as_nan_does_not_keep_its_old_value() {
    let script =
        "[ {x} = 1 ] && s=nan || s=1; echo val=9 size=1; echo val={x} size=$s; echo val=8 size=1";
    let limited = project(&shell(script), &format!("{VAL}\n{SIZE}"));
    limited.edit("problem.toml", "[]", "['size < 5']");
    limited.run("").succeeds();
    limited.edit("problem.toml", "noisy", "pick = 'min'\nnoisy");
    assert_eq!(limited.resume("--json --max-evaluations 9").succeeds().json()["objective"], 2.0);
    assert_eq!(by_x(&limited, "metric_size"), ["", "1", "1", "1"]);
    assert_eq!((&*by_x(&limited, "status")[0], limited.log().len()), ("failed", 4));
    limited.edit("problem.toml", "pick = 'min'\n", "");
    limited.resume("").succeeds();
    assert_eq!(by_x(&limited, "objective"), ["8"; 4]);

    let averaged = finished(&shell(script), r"regex = 'size=(\S+)'");
    averaged.edit("problem.toml", "noisy", "pick = 'mean'\nnoisy");
    averaged.resume("").succeeds();
    assert_eq!(by_x(&averaged, "objective"), ["", "1", "1", "1"]);
}

#[test]
fn each_of_several_objectives_is_read_again_by_itself() {
    let objectives = format!("[objectives]\na = {{ {VAL} }}\nb = {{ regex = 't=(\\d+)' }}");
    let project = finished(&shell("echo val={x} t={x}ms"), &objectives);
    project.edit("problem.toml", "val=", "loss=");
    project.resume("").succeeds();
    project.edit("problem.toml", "d+)'", "d+)', units = 'time'");
    project.resume("").succeeds().never_says("warning");
    assert_eq!(by_x(&project, "objective_a"), ["1", "2", "3", "4"]);
    assert_eq!(by_x(&project, "objective_b"), ["0.001", "0.002", "0.003", "0.004"]);
}

#[test]
fn an_objective_follows_the_epoch_that_another_now_picks() {
    let objectives = format!("[objectives]\na = {{ {VAL}, pick = 'min' }}\nb = {{ {TRAIN} }}");
    let project = finished(&shell(TRAINING), &objectives);
    project.edit("problem.toml", "'min'", "'max'");
    project.resume("").succeeds();
    assert_eq!(by_x(&project, "objective_b"), ["91", "92", "93", "94"]);
}

#[test]
fn a_workers_own_error_stands_however_it_begins() {
    let worker = r#"while read -r line; do
        id=$(echo "$line" | sed 's/."id":\([0-9]*\).*/\1/')
        case $id in
        1) echo '{"id": 1, "error": "`width` is too large"}';;
        2) echo '{"id": 2, "error": "no result: diverged"}';;
        *) echo "{\"id\": $id, \"objective\": $id}";;
        esac; done"#;
    let project = project("mode = 'persistent'\ncommand = ['sh', 'worker.sh']", "# none");
    project.write("worker.sh", worker);
    project.run("").succeeds();
    let log = project.log();
    std::fs::remove_dir_all(project.path(format!("{RUN}/evaluations/000002"))).unwrap();
    project.edit("problem.toml", "# none", "units = 'time'");
    project.resume("--max-evaluations 9").succeeds();
    assert_eq!(project.log(), log);
}
