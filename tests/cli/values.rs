//! Values arrive as Python, Hydra and YAML read them.

use crate::support::*;

/// The different lines that the program got as its arguments, over a whole small space.
fn seen(parameters: &str, evaluator: &str) -> Vec<String> {
    let project = Project::new(format!(
        "run = {{ n_par = 4, max_evaluations = 20 }}\nobjective.noisy = false\n\
         [parameters]\n{parameters}\n[evaluator]\n{evaluator}"
    ));
    project.write("show", r#"echo "$(printf '<%s>' "$@")$EXTRA" >> seen; echo 1"#);
    project.run("").succeeds().never_says("value_style");
    let mut seen = project.lines("seen");
    seen.sort();
    seen
}

#[test]
fn a_number_keeps_the_form_in_which_it_was_written() {
    for (parameter, expected) in [
        ("values = [2.0e-5, 1.0, 2, 1e20]", "<1.0><1.0e+20><2.0e-5><2>"),
        ("min = 20, max = 30, step = 5", "<20><25><30>"),
        ("min = 20, max = 30, step = 5.0", "<20.0><25.0><30.0>"),
        ("min = 0, max = 1, step = 0.5", "<0.0><0.5><1.0>"),
        ("min = 0, max = 1, step = 1, type = 'real'", "<0.0><1.0>"),
        ("min = 1.0, max = 2e0, type = 'int'", "<1><2>"),
    ] {
        let seen = seen(&format!("x = {{ {parameter} }}"), "command = 'sh show {x}'");
        assert_eq!(seen.concat(), expected, "{parameter}");
    }
}

#[test]
fn a_real_is_a_real_wherever_it_is_placed() {
    let project = Project::new(
        r#"parameters.x = { min = 0, max = 1, default = 1 }
        parameters.n = { min = 0, max = 8, step = 4, default = 4 }
        parameters.rates = { value = [1e-7, 1.0] }
        [evaluator]
        command = ["sh", "show", "{dir}/deck", "{x}", "--x={x}", 2.0, "{n:03d}", "{rates}"]
        env = { X = "{x}", Y = 3.0 }
        templates = ["deck.in"]"#,
    );
    project.write("deck.in", "{x}|{x:4}|{n}|{rates}");
    project.write("show", r#"deck=$(cat "$1"); shift; echo "$deck $* $X $Y" > seen; echo 1"#);
    let answer = project.run("--max-evaluations 1 --json").succeeds().json();
    assert_eq!(
        project.read("seen"),
        "1.0| 1.0|4|[1.0e-7,1.0] 1.0 --x=1.0 2.0 004 1.0e-7 1.0 1.0 3.0\n"
    );
    assert_eq!(&project.log()[0]["param_x"], "1");
    assert!(answer["parameters"]["n"].is_f64(), "{answer}");
}

#[test]
fn the_python_style_writes_literals_and_leaves_flags_alone() {
    let parameters = r#"
        bias = { value = false }
        hidden = { choices = [[], [64, "relu", true]] }
        amp = { choices = [["--amp"], []] }"#;
    for command in ["['sh', 'show', '{args}']", "'sh show {args}'"] {
        assert_eq!(
            seen(parameters, &format!("command = {command}\nvalue_style = 'python'")),
            [
                r#"<--bias=False><--hidden=[64,"relu",True]>"#,
                r#"<--bias=False><--hidden=[64,"relu",True]><--amp>"#,
                "<--bias=False><--hidden=[]>",
                "<--bias=False><--hidden=[]><--amp>",
            ]
        );
    }
    let placed = "command = 'sh show {hidden} $PROSRS_PARAMETERS'\nenv.EXTRA = '{bias}'";
    assert_eq!(
        seen(
            "bias.choices = [true, false]\nhidden.value = [1, 2]",
            &format!("{placed}\nvalue_style = 'python'")
        )[0],
        r#"<[1,2]><{"bias":false,"hidden":[1,2]}>False"#
    );
}

/// What `check` says of one parameter, with this as `train.py`.
fn checked(values: &str, evaluator: &str, script: &str) -> Outcome {
    let project = Project::new(format!(
        "run.max_evaluations = 2\nparameters.use_it.choices = {values}\n[evaluator]\n{evaluator}"
    ));
    project.write("train.py", script);
    project.write("train.sh", "exec python3 train.py \"$@\"");
    project.prosrs("check --dry-run").finish().succeeds()
}

#[test]
fn a_value_that_would_be_misread_is_warned_of_until_a_style_is_chosen() {
    for (values, command, script) in [
        ("[true, false]", "['python3', 'train.py', '{args}']", "import fire"),
        ("[true, false]", "'sh train.sh --it={use_it}'", ""),
        ("[[64], [64, 64]]", "['./solver', '{args}']", ""),
        ("[[64], [64, 64]]", "['python3', 'train.py', '--it', '{use_it}']", "import fire"),
    ] {
        let check = |style| checked(values, &format!("command = {command}\n{style}"), script);
        check("").says("warning: `use_it`").says(r#"value_style = "python""#);
        check("value_style = 'plain'").never_says("warning");
        check("value_style = 'python'").never_says("warning");
    }
}

#[test]
fn a_value_that_is_read_well_draws_no_warning() {
    for (values, command, script) in [
        ("[true, false]", "['./solver', '{args}']", ""),
        ("[true, false]", "['python3', 'train.py', '{args}']", "import hydra"),
        ("[true, false]", "['python3', '-m', 'app', '{args}']\nargs_format = '{name}={value}'", ""),
        ("[true, false]", "['python3', 'train.py']\nmode = 'persistent'", ""),
        ("[['--amp'], []]", "['python3', 'train.py', '{args}']", "import fire"),
        ("[['model=big'], []]", "['python3', 'train.py', '{args}']", ""),
        ("[[64], [64, 64]]", "['python3', 'train.py', '--it', '{use_it}']", "import argparse"),
    ] {
        checked(values, &format!("command = {command}"), script).never_says("warning");
    }
}

#[test]
fn no_style_helps_the_bool_type_of_argparse() {
    let evaluator = "command = ['python3', 'train.py', '{args}']\nvalue_style = 'python'";
    let script = "parser.add_argument('--use_it', default=False,\n    type=bool)";
    checked("[true, false]", evaluator, script).says(r#"choices = [["--use_it"], []]"#);
}

#[test]
fn one_line_takes_the_style() {
    let project = Project::empty();
    project.write("show", r#"echo "$@" >> seen; echo 1"#);
    let line = "run -p amp=true,false --value-style python --max-evaluations 2 -- sh show";
    project.prosrs(line).finish().succeeds();
    assert!(project.lines("seen").contains(&"--amp=False".to_owned()));
}

#[test]
fn the_advice_on_a_default_is_accepted() {
    for (range, advice) in [
        ("min = 1e-6, max = 0.1, log = true, default = 0", "values = [0, 1e-6, …]"),
        ("min = 1e-6, max = 0.1, log = true, default = 1e-7", "lower `min` to 1e-7"),
        ("min = 1, max = 8, type = 'int', default = 0.5", "the nearest value is 1"),
        ("min = 1, max = 9, step = 3, default = 9", "the nearest value is 7"),
        ("min = 1, max = 9, step = 3, default = 10", "raise `max` to 10"),
        ("min = 0, max = 8, type = 'int', log = true", "raise `min`, say to 1,"),
    ] {
        let project = Project::new(format!("parameters.x = {{ {range} }}"));
        project.prosrs("check").finish().exits(2).says(advice);
    }
}
