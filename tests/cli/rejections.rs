//! A program that rejects its command line stops the run early, and the slip is named.

use crate::support::*;

const RUN_ONE_BY_ONE: &str = "n_par = 1\nmax_evaluations = 9\nseed = 1";

fn project(parameters: &str, script: &str) -> Project {
    let project = Project::new(format!(
        "[parameters]\n{parameters}\n[evaluator]\ncommand = 'sh train.sh {{args}}'\n[run]\n{RUN_ONE_BY_ONE}"
    ));
    project.write("train.sh", script);
    project
}

/// A run whose program says this on stderr and fails. `$value` is that of its first argument.
fn rejected(parameters: &str, message: &str) -> (Outcome, usize) {
    let script = format!("value=${{1#*=}}\ncat >&2 <<END\n{message}\nEND\nexit 2");
    let project = project(parameters, &script);
    (project.run("").exits(1), project.log().len())
}

#[test]
fn an_unknown_flag_stops_the_run_whichever_parser_says_so() {
    let go = format!("flag provided but not defined: -max_depth{}", "\n  -other int".repeat(40));
    for message in [
        "train.py: error: no such option: --max_depth",
        "│ No such option: --max_depth │",
        "FATAL Flags parsing error: Unknown command line flag 'max_depth'",
        "ERROR: Could not consume arg: --max_depth=$value",
        "Could not override 'max_depth'.",
        "│ Unrecognized options: --max_depth=$value │",
        "error: unexpected argument '--max_depth' found",
        "Error: unknown flag: --max_depth",
        "Unknown option: max_depth",
        "ValueError: Some specified arguments are not used by the HfArgumentParser: ['--max_depth']",
        &go,
    ] {
        let (outcome, used) = rejected("max_depth = { min = 0, max = 1 }", message);
        outcome.says("help: the program does not take `max_depth`");
        assert_eq!(used, 3, "{message}");
    }
}

#[test]
fn the_slip_is_named() {
    let range = "x = { min = 0, max = 1 }\nmax_depth = { min = 1, max = 20 }";
    let depth = "max_depth = { min = 1, max = 20 }";
    let switch = "amp.choices = [true, false]\nx = { min = 0, max = 1 }";
    let whole = "`max_depth` is a real: add type = \"int\"";
    let flag = r#"choices = [["--amp"], []]"#;
    for (parameters, message, remedy) in [
        (depth, "Error: Invalid value for '--depth': '$value' is not a valid integer.", whole),
        (depth, "Value '$value' of type 'float' could not be converted to Integer", whole),
        (depth, "java.lang.NumberFormatException: For input string: \"$value\"", whole),
        (range, "│ Invalid value for '--max_depth': Input should be a valid integer │", whole),
        (range, "TypeError: 'float' object cannot be interpreted as an integer", whole),
        ("n.values = [1e3, 1e4, 1e5]", "invalid int value: '$value'", "without a point"),
        (switch, "Error: Option '--amp' does not take a value.", flag),
        (switch, "train.py: error: unrecognized arguments: $value", flag),
        (switch, "NameError: name '$value' is not defined", "value_style = \"python\""),
        (depth, "No such option '--max_depth'. Did you mean '--max-depth'?", "`max-depth`"),
        (depth, "usage: [--hydra-help]\nunrecognized arguments: --max_depth=1", "args_format"),
        (depth, "error: argument --max_depth: expected one argument", "--max_depth={max_depth}"),
    ] {
        let (outcome, used) = rejected(parameters, message);
        assert_eq!(used, 3, "{outcome}");
        outcome.says(remedy);
    }
}

#[test]
fn other_failures_may_be_the_points_fault() {
    for message in [
        "Warning: unknown option --x\nout of memory",
        "ValueError: cannot convert float NaN to integer",
        "error: argument --x: invalid choice: '$value'",
    ] {
        let (outcome, used) = rejected("x = { min = 0, max = 1 }", message);
        assert_eq!(used, 9, "{outcome}");
    }
}

#[test]
fn following_the_advice_satisfies_argparse() {
    let project = project("n = { min = 1, max = 99 }\namp.choices = [true, false]", "");
    project.edit("problem.toml", "sh train.sh", "python3 -S train.py");
    let script = "import argparse
parser = argparse.ArgumentParser()
parser.add_argument('--n', type=int)
parser.add_argument('--amp', action='store_true')
print(parser.parse_args().n)";
    project.write("train.py", script);
    project.run("").exits(1).says("add type = \"int\" to its range, which on one line is :int");
    project.edit("problem.toml", "max = 99", "max = 99, type = 'int'");
    project.prosrs("check").finish().exits(1).says(r#"choices = [["--amp"], []]"#);
    project.edit("problem.toml", "[true, false]", r#"[["--amp"], []]"#);
    project.resume("").succeeds();
    assert_eq!(column(&project.log()[3..], "status"), ["ok"; 6]);
}

#[test]
fn a_slip_that_only_some_points_have_is_named_once() {
    let parameters = "model = { choices = ['svm', 'tree'], default = 'svm' }
        depth = { min = 1, max = 20, when = \"model == 'tree'\" }";
    let script = r#"[ $# = 1 ] || { echo "invalid int value: '${2#*=}'" >&2; exit 2; }; echo 1"#;
    let outcome = project(parameters, script).run("").succeeds();
    assert_eq!(outcome.stderr.matches("`depth` is a real").count(), 1, "{outcome}");
}
