//! Arguments as scripts want them: lists, inner lists and `{args}`.

use serde_json::json;

use crate::support::*;

/// 2 × (1 + 2) points.
const PARAMETERS: &str = r#"
run = { n_par = 2, max_evaluations = 20 }
objective.noisy = false
[parameters]
model = { choices = ["svm", "big tree"] }
depth = { values = [1, 2], when = "model != 'svm'" }
decay = { value = 0.5, when = "model == 'svm'", otherwise = 0 }
amp = { choices = [["--amp", 16], []] }
"#;

fn project(evaluator: &str) -> Project {
    let project = Project::new(format!("{PARAMETERS}[evaluator]\n{evaluator}"));
    project.write("show", "echo \"$(printf '[%s]' \"$@\")$EXTRA\" >> seen; echo $#");
    project
}

/// The arguments of each evaluation, in square brackets.
fn seen(evaluator: &str) -> Vec<String> {
    let project = project(evaluator);
    project.run("").succeeds().prints("exhausted");
    let mut seen = project.lines("seen");
    seen.sort();
    seen
}

#[test]
fn what_is_inactive_or_empty_is_left_out_of_a_list_command() {
    let command =
        r#"command = ["sh", "show", ["-d", "{depth}"], "-e={depth}", "-w", "{decay}", "{amp}"]"#;
    assert_eq!(
        seen(command),
        [
            "[-d][1][-e=1][-w][0]",
            "[-d][1][-e=1][-w][0][--amp][16]",
            "[-d][2][-e=2][-w][0]",
            "[-d][2][-e=2][-w][0][--amp][16]",
            "[-w][0.5]",
            "[-w][0.5][--amp][16]",
        ]
    );
}

#[test]
fn args_is_the_same_in_both_kinds_of_command() {
    let listed = seen(r#"command = ["sh", "show", "{args}"]"#);
    assert_eq!(listed[1], "[--model=big tree][--depth=1][--decay=0][--amp][16]");
    assert_eq!(listed[4], "[--model=svm][--decay=0.5]");
    assert_eq!(seen("command = 'sh show {args}>&1'"), listed);
    let spaced = seen("command = 'sh show {args}'\nargs_format = '-{name} {value}'");
    assert_eq!(spaced[4], "[-model][svm][-decay][0.5]");
}

#[test]
fn a_list_within_other_text_is_json() {
    let seen = seen("command = ['sh', 'show', 'a={amp}']\nenv.EXTRA = ' {amp} {decay}'");
    assert_eq!(seen[0], r#"[a=["--amp",16]] ["--amp",16] 0"#);
}

#[test]
fn a_list_survives_the_log_and_a_warm_start() {
    let project = project("command = 'sh show x {amp}'");
    project.run("--max-evaluations 3").succeeds();
    let answer = project.resume("--max-evaluations 9 --json").succeeds().json();
    assert_eq!((&answer["parameters"]["amp"], &answer["evaluations"]), (&json!([]), &6.into()));
    assert!(column(&project.log(), "param_amp").contains(&r#"["--amp",16]"#));

    project.write("old.csv", "model,depth,decay,amp,objective\nbig tree,1,,\"('--amp', 16)\",-1\n");
    project.edit("problem.toml", "run = ", "name = 'warm'\nrun = ");
    let answer = project.run("--warm-start old.csv --json").succeeds().json();
    assert_eq!((&answer["id"], &answer["parameters"]["amp"]), (&json!(1), &json!(["--amp", 16])));
}

#[test]
fn a_parameter_named_args_keeps_its_name() {
    let project =
        Project::new("parameters.args.choices = [1, 2]\nevaluator.command = 'echo 1{args}'");
    assert_eq!(project.run("--max-evaluations 2 --json").succeeds().json()["objective"], 11.0);
}

#[test]
fn mistakes_show_their_line_and_the_other_ways() {
    for (evaluator, fault, remedy) in [
        ("command = 'train {depth}'", "`otherwise = 0`", r#"["--depth", "{depth}"]"#),
        ("env.D = '{depth}'\ncommand = 'train'", "`depth` is inactive", "{args}"),
        ("command = ['train', '--depth', '{depth}']", "dangling", r#"["--depth", "{depth}"]"#),
        ("command = ['./v{depth}']", "no program", "always there"),
        ("command = ['{amp}']", "no program", "always there"),
        ("command = ['train', 'x{args}']", "several arguments", "stand alone"),
        ("command = 'train \"{args}\"'", "several arguments", "outside the shell's quotes"),
        ("args_format = '{name}'\ncommand = 'train {args}'", "`{value}`", "{name}={value}"),
        ("args_format = '{key}={value}'\ncommand = 'train {args}'", "`{key}`", "{name}={value}"),
        ("args_format = '{value}'\ncommand = 'train'", "does not have", "add {args}"),
        ("command = 'train ${v{model}}'", "`big tree`", "move the placeholder"),
    ] {
        project(evaluator).run("").exits(2).says("problem.toml:10:").says(fault).says(remedy);
    }
    let project = project("command = 'train'\ntemplates = ['deck.in']");
    project.write("deck.in", "decay {decay}\ndepth {depth}\n");
    project.run("").exits(2).says("deck.in:2:7").says("`otherwise = 0`");
}

#[test]
fn an_empty_choice_beside_a_flag_is_warned_of() {
    let project = project("command = 'sh show {amp}'");
    project.edit("problem.toml", r#"[["--amp", 16], []]"#, r#"["--amp", ""]"#);
    project.run("").succeeds().says(r#"choices = [["--amp"], []]"#);
}

#[test]
fn an_active_parameter_that_is_left_out_with_an_inactive_one_is_warned_of() {
    let outcome = project("command = ['sh', 'show', '--at={model}:{depth}']").run("").succeeds();
    outcome.says("`model` is not passed where `depth` is inactive");
}

#[test]
fn args_that_a_shell_would_keep_is_warned_of() {
    let outcome = project("command = ['sh', '-ec', 'sh show', '{args}']").run("").succeeds();
    outcome.says("{args} goes to a shell");
}

#[test]
fn check_knows_that_args_passes_everything() {
    let outcome = project("command = 'sh show {args}'").prosrs("check -c problem.toml").finish();
    outcome.succeeds().never_says("warning").prints("--depth=");
}

#[test]
fn a_number_is_no_descriptor_and_no_part_of_a_name() {
    let project = Project::new(
        r#"parameters.n = { type = "int", min = 1, max = 2 }
        objective = { file = "{dir}/out", noisy = false }
        evaluator.command = 'base=10; printf %s "$base{n}" {n}>{dir}/out'"#,
    );
    project.run("--max-evaluations 2").succeeds();
    for row in project.log() {
        assert_eq!(row["objective"], format!("10{0}{0}", &row["param_n"]));
    }
}
