//! How the result and the metrics are read from what an evaluator writes.

use crate::support::*;

/// One evaluation for each output, read as `objective` says.
fn rows_for(objective: &str, outputs: &[&[u8]]) -> Vec<Row> {
    let run = format!("n_par = 64\nmax_evaluations = {}\n[objective]\n{objective}", outputs.len());
    let project = Project::new(problem("command = ['cat', 'output{id}']", &run));
    for (id, output) in (1..).zip(outputs) {
        project.write(format!("output{id}"), output);
    }
    project.run("");
    assert_eq!(project.log().len(), outputs.len());
    project.log()
}

#[test]
fn numbers_are_read_as_programs_print_them() {
    let table: [(&[u8], f64); 18] = [
        (b"epoch 1\n0.25\ndone\n", 0.25),
        (b"-7.5e-05\n", -0.000_075),
        (b"+3\n", 3.0),
        (b".5\n", 0.5),
        (b"888", 888.0),
        (b"  1.5D-03\n", 0.0015),
        (b" 0.5771964-104\n", 0.577_196_4e-104),
        (b"\x1b[32m0.25\x1b[0m\n", 0.25),
        (b"loss\r\n0.25\r\n", 0.25),
        (b" 10%|#   |\r100%|####|\r0.25\n", 0.25),
        (b"\xff\xfe junk\n\xc3 0.25\xff\n\x80\n", 0.25),
        (b"tensor(0.25)\n", 0.25),
        (b"np.float64(0.25)\n", 0.25),
        (b"[0.25]\n", 0.25),
        (b"0,25\n", 0.25),
        (b"nan\n0.25\n", 0.25),
        (b"1\n{\"objective\": 0.25, \"epochs\": 3}\n", 0.25),
        (b"0.30000000000000004\n", 0.1 + 0.2),
    ];
    for (row, (output, expected)) in rows_for("", &table.map(|case| case.0)).iter().zip(table) {
        assert_eq!(row.number("objective"), expected, "{}", output.escape_ascii());
    }
}

#[test]
fn anything_else_fails_with_its_cause() {
    let table: [(&[u8], &str); 9] = [
        (b"1,250\n", "the comma in `1,250` is ambiguous"),
        (b"0.25\nnan\n", "`nan`, not a finite number"),
        (b"0.25\ninf\n", "`inf`, not a finite number"),
        (b"0.25\nNone\n", "`None`, not a finite number"),
        (b"0.25\nnull\n", "`null`, not a finite number"),
        (b"0.25\n{\"objective\": null}\n", "`null`, not a finite number"),
        (b"loss: 0.25\nbye\n", "ends with: loss: 0.25 | bye"),
        (b"0.25 s\n", "set `regex`"),
        (b"", "stdout is empty"),
    ];
    for (row, (_, cause)) in rows_for("", &table.map(|case| case.0)).iter().zip(table) {
        assert_eq!([&row["status"], &row["objective"]], ["failed", ""]);
        assert!(row["message"].contains(cause), "{row:?}");
    }
}

#[test]
fn a_number_before_a_bad_exit_is_no_result() {
    let project = Project::new(problem(&shell("echo 0.25; exit 3"), "max_evaluations = 1"));
    project.run("").exits(1);
    let row = &project.log()[0];
    assert_eq!(
        [&row["status"], &row["objective"], &row["message"]],
        ["failed", "", "exit status 3"]
    );
}

#[test]
fn a_regex_takes_the_first_group_of_its_last_match() {
    let rows = rows_for(
        r"regex = 'val_loss=(\S+)'",
        &[b"val_loss=9\nval_loss=0.25 acc=1\n7\n", b"val_loss=9\nval_loss=nan\n", b"7\n"],
    );
    assert_eq!(column(&rows, "objective"), ["0.25", "", ""]);
    assert!(rows[2]["message"].contains("matches nothing"));
}

#[test]
fn a_group_is_chosen_by_its_name() {
    for regex in [
        r"epoch (?P<epoch>\d+) loss=(?P<value>\S+)",
        r"(\w+) (\d+) loss=(?<value>\S+)",
        r"epoch (?<step>\d+) loss=(\S+)",
        r"epoch (?<epoch>\d+) loss=(?<loss>\S+)",
        r"epoch (\d+)(?: loss=(?<value>\S+))?",
        r"error=(?<value>\S+)|loss=(\S+)",
    ] {
        let objective = format!(
            r"regex = '{regex}'
            metrics.acc.regex = 'loss=(?<value>\S+) acc=(?<acc>\S+)'"
        );
        let row = &rows_for(&objective, &[b"epoch 5 loss=0.25 acc=0.5\nepoch 6\n"])[0];
        assert_eq!([&row["objective"], &row["metric_acc"]], ["0.25", "0.5"], "{regex}");
    }
}

#[test]
fn a_first_group_that_may_be_the_wrong_one_is_warned_of() {
    for (regex, is_in_doubt) in [
        (r"epoch (\d+) loss=(\S+)", true),
        (r"loss=(\S+) sd=(?<spread>\S+)", true),
        (r"loss=(\S+) sd=(\S+)", false),
        (r"epoch ((\d)+)", false),
    ] {
        let run = format!("max_evaluations = 2\n[objective]\nregex = '{regex}'");
        let project = Project::new(problem(&shell("echo epoch 5 loss=0.25 sd=0.1"), &run));
        let warnings = project.run("").succeeds().stderr.matches("name the group").count();
        assert_eq!(warnings, usize::from(is_in_doubt), "{regex}");
    }
}

#[test]
fn a_time_may_have_a_decimal_comma() {
    let times: [&[u8]; 5] = [
        b"real\t0m1,257s\n",
        b"real\t1m12,031s\n",
        b"real 1 min 2,500 s\n",
        b"real 0:01:02,250\n",
        b"real 1,257s\n",
    ];
    let rows = rows_for("regex = 'real\\s+(\\S+)'\nunits = 'time'", &times);
    assert_eq!(column(&rows, "objective"), ["1.257", "72.031", "62.5", "62.25", ""]);
    assert!(rows[4]["message"].contains("LC_ALL"));
}

#[test]
fn a_key_is_a_path_in_the_last_object_that_has_it() {
    let rows = rows_for(
        "key = 'val.loss'",
        &[
            b"{\"val\": {\"loss\": 9}}\n{\"val\": {\"loss\": 0.25}}\n{\"done\": true}\n",
            b"saved\n{\n  \"val\": {\n    \"loss\": 0.5\n  }\n}\n",
        ],
    );
    assert_eq!(column(&rows, "objective"), ["0.25", "0.5"]);
}

#[test]
fn metrics_are_columns_and_a_missing_one_is_no_failure() {
    let rows = rows_for(
        r"metrics = { accuracy = { regex = 'acc=(\S+)' }, memory = {} }",
        &[b"acc=0.9\n{\"objective\": 1, \"memory\": 512}\n", b"2\n"],
    );
    assert_eq!(column(&rows, "objective"), ["1", "2"]);
    assert_eq!(column(&rows, "metric_accuracy"), ["0.9", ""]);
    assert_eq!(column(&rows, "metric_memory"), ["512", ""]);
}

#[test]
fn each_number_may_come_from_its_own_place() {
    let script = "echo 1; echo 2 >&2; echo '{\"size\": 3}' > {dir}/out.json";
    let run = r"max_evaluations = 1
        [objective]
        stream = 'stderr'
        metrics.printed = { stream = 'stdout', regex = '(\d)' }
        metrics.size = { file = '{dir}/out.json' }";
    let project = Project::new(problem(&shell(script), run));
    project.run("").succeeds().never_says("share");
    let row = &project.log()[0];
    assert_eq!([&row["objective"], &row["metric_printed"], &row["metric_size"]], ["2", "1", "3"]);
}

#[test]
fn an_old_result_file_is_never_read_as_new() {
    let script = "[ {id} = 1 ] || [ {id} = 3 ] || echo {id} > out.txt";
    let run = "n_par = 4\nmax_concurrent = 1\nmax_evaluations = 4\n[objective]\nfile = 'out.txt'";
    let project = Project::new(problem(&shell(script), run));
    project.write("out.txt", "99");
    project.run("").succeeds().never_says("share");
    assert_eq!(column(&project.log(), "objective"), ["", "2", "", "4"]);
    assert_eq!(project.read("runs/problem/evaluations/000001/out.txt.1"), "99");
}

#[test]
fn a_retry_does_not_read_the_file_of_the_attempt_before() {
    let evaluator = shell("[ -e tried ] && exit 0; touch tried; echo 1 > out.txt; exit 1")
        + "\nworkdir = 'evaluation'\nretries = 1";
    let run = "max_evaluations = 1\n[objective]\nfile = 'out.txt'";
    let project = Project::new(problem(&evaluator, run));
    project.run("").exits(1);
    assert!(project.log()[0]["message"].contains("no readable file out.txt"));
}

#[test]
fn sharing_one_result_file_is_warned_of() {
    for (file, workdir, is_shared) in [
        ("out.txt", "root", true),
        ("{root}/out.txt", "evaluation", true),
        ("out.txt", "evaluation", false),
        ("out{id}.txt", "root", false),
    ] {
        let evaluator = format!("command = 'true'\nworkdir = '{workdir}'");
        let run = format!("n_par = 2\nmax_evaluations = 2\n[objective]\nfile = '{file}'");
        let project = Project::new(problem(&evaluator, &run));
        let outcome = project.prosrs("check --dry-run -c problem.toml").finish().succeeds();
        assert_eq!(outcome.stderr.contains("share one result file"), is_shared, "{file}");
    }
}

#[test]
fn text_that_looks_like_a_formula_is_guarded_and_reads_back() {
    let project = Project::new(
        r#"parameters.kind = { choices = ["=1+1", "@sum", "-x", "'quoted", "two\nlines", "a,\"b\""] }
        evaluator.command = "echo {id}"
        objective.noisy = false
        run = { n_par = 3, max_evaluations = 3 }"#,
    );
    project.run("").succeeds();
    project.resume("--max-evaluations 9").succeeds().never_says("warning");
    let log = project.log();
    let mut cells = column(&log, "param_kind");
    cells.sort_unstable();
    assert_eq!(cells, ["''quoted", "'-x", "'=1+1", "'@sum", "a,\"b\"", r"two\nlines"]);
    assert_eq!(project.lines(LOG).len(), 7);
}

/// The one row, and what was said, of a run that prints these lines and reads them so.
fn read_narrowly(lines: &str, objective: &str) -> (Row, Outcome) {
    let problem = problem(&shell("cat output # {x}"), "n_par = 1\nmax_evaluations = 1");
    let project = Project::new(format!("{problem}\n[objective]\n{objective}"));
    project.write("output", lines);
    let outcome = project.run("");
    (project.log().remove(0), outcome)
}

#[test]
fn a_regex_for_digits_does_not_pass_over_a_nan() {
    for (lines, objective) in [
        ("loss=0.5\nloss=nan\n", "regex = 'loss=([0-9.]+)'"),
        ("loss=0.5\nloss=-Inf, done\n", "regex = 'loss=([0-9.]+)'\npick = 'min'"),
        ("loss=0.5\nloss=nan\nloss=0.4\n", "regex = 'loss=([0-9.]+)'\npick = 'mean'"),
        ("(1) 0.5 a=0.1\n(2) nan a=nan\n", r"regex = '[(]\d+[)] (?<value>\d\.\d+) a=[\d.]+'"),
        ("0.5\nnan\n", "regex = '^([0-9.]+)$'"),
    ] {
        let (row, _) = read_narrowly(lines, objective);
        assert!(row["message"].contains("not a finite number"), "{objective}: {row:?}");
    }
}

#[test]
fn another_number_that_a_regex_passes_over_gets_a_warning() {
    for (lines, pick) in [("loss=0.5\nloss=-0.2\n", "last"), ("loss=-0.2\nloss=0.5\n", "min")] {
        let objective = format!("regex = 'loss=([0-9.]+)'\npick = '{pick}'");
        read_narrowly(lines, &objective).1.says("passes over the number in `loss=-0.2`");
    }
}

#[test]
fn what_a_regex_rightly_passes_over_has_no_effect() {
    for (lines, regex) in [
        ("loss=nan\nloss=-1\nloss=0.5\nloss=info\n", "loss=([0-9.]+)"),
        ("loss=0.5 (val)\nloss=nan (train)\n", r"loss=([0-9.]+) \(val\)"),
        ("loss (inf norm): 0.5\n", "loss.*?([0-9.]+)"),
        ("got 0.5\nlimit was inf after 3 tries\n", r"(\d+\.\d+)"),
    ] {
        let (row, outcome) = read_narrowly(lines, &format!("regex = '{regex}'"));
        assert_eq!(&row["objective"], "0.5", "{regex}");
        outcome.never_says("warning");
    }
}
