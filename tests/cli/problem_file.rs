//! Mistakes in a problem file, its limits, and the forms that people save it in.

use crate::support::*;

const GOOD: &str = r#"# café
constraints = ["x < 0.9"]

[parameters]
x = { min = 0, max = 1 }

[evaluator]
command = "echo {x}"
timeout = "30m"

[run]
n_par = 2
max_evaluations = 6
seed = 1
"#;

fn check(text: impl AsRef<[u8]>) -> Outcome {
    Project::new(text).prosrs("check --dry-run --config problem.toml").finish()
}

#[test]
fn a_mistake_is_shown_on_its_line_with_a_remedy() {
    for (from, to, line, said) in [
        ("max_evaluations", "max_evaluation", 13, "did you mean `max_evaluations`?"),
        ("[evaluator]", "[evaluater]", 7, "did you mean `evaluator`?"),
        ("min = 0", "low = 0", 5, "`min`"),
        ("seed = 1", "retries = 1", 14, "move `retries` under [evaluator]"),
        ("seed = 1", "constraints = []", 14, "to the top of the file"),
        ("[evaluator]", "constraints = []\n[evaluator]", 7, "to the top of the file"),
        ("seed = 1", "n_trials = 5", 14, "did you mean `max_evaluations`?"),
        ("seed = 1", "schedule = 'asynch'", 14, "did you mean `async`?"),
        ("seed = 1", "[objective]\ngoal = 'maximum'", 15, "did you mean `maximize`?"),
        ("seed = 1", "[objective]\nregex = 'loss'", 15, "group"),
        ("seed = 1", "[objective]\nregex = \"(\\S+)\"", 15, "single quotes"),
        ("seed = 1", "[objective]\nnoisy = 'yes'", 15, "true or false"),
        ("n_par = 2", "n_par = -2", 12, "a whole number"),
        ("n_par = 2", "n_par = \"2\"", 12, "write 2 without the quotes"),
        ("max = 1", "max = \"1\"", 5, "write 1 without the quotes"),
        ("max = 1", "max = 1,5", 5, "decimal comma"),
        ("max = 1", "max = .5", 5, "a digit on each side"),
        ("max = 1", "max = 0", 5, "`min` is not below `max`"),
        ("max = 1", "max = inf", 5, "not finite"),
        (", max = 1", "", 5, "needs both `min` and `max`"),
        ("max = 1", "max = 1, log = true", 5, "above zero"),
        ("max = 1", "max = 1.5, type = 'int'", 5, "not a whole number"),
        ("max = 1", "max = 1, step = 2", 5, "wider than the range"),
        ("max = 1", "max = 1, choices = [1, 2]", 5, "mixes several kinds"),
        ("min = 0, max = 1", "values = [1, 1]", 5, "listed twice"),
        ("{ min = 0, max = 1 }", "[0, 1]", 5, "{ min = 0, max = 1 }"),
        ("x = {", "seed = {", 5, "built-in placeholder"),
        ("{x}", "{xx}", 8, "did you mean `x`?"),
        ("\"30m\"", "\"30 moons\"", 9, "not a length of time"),
        ("\"30m\"", "30m", 9, "in quotes"),
        ("x < 0.9", "y < 0.9", 2, "`y` is neither a parameter nor a function"),
        ("x < 0.9", "x > 2", 2, "no feasible point"),
        ("n_par = 2", "n_par\u{a0}= 2", 12, "no-break space"),
        ("\"30m\"", "“30m”", 9, "curly quotes"),
        ("# café", "```toml", 1, "code fence"),
    ] {
        let outcome = check(GOOD.replace(from, to)).exits(2);
        outcome.says(&format!("problem.toml:{line}:")).says(said);
    }
}

#[test]
fn every_saved_form_gives_the_same_run() {
    let run = |bytes: &[u8]| {
        let project = Project::new(bytes);
        project.prosrs("run -c problem.toml").env("LC_ALL", "C").finish().succeeds();
        project.resume("--max-evaluations 8").succeeds().never_says("changed");
        without_times(project.log())
    };
    let expected = run(GOOD.as_bytes());
    let big_endian = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for form in [
        format!("\u{feff}{GOOD}").into_bytes(),
        GOOD.replace('\n', "\r\n").into_bytes(),
        GOOD.replace('\n', "\r").into_bytes(),
        utf16(&GOOD.replace('\n', "\r\n")),
        big_endian(&format!("\u{feff}{GOOD}")),
        big_endian(GOOD),
        encoding_rs::WINDOWS_1252.encode(GOOD).0.into_owned(),
    ] {
        assert_eq!(run(&form), expected);
    }
}

#[test]
fn a_legacy_code_page_is_refused_where_it_would_change_a_value() {
    let text = GOOD.replace("echo", "écho");
    check(encoding_rs::WINDOWS_1252.encode(&text).0).exits(2).says("legacy code page").says(":8:");
}

#[test]
fn each_limit_is_reached_and_then_named() {
    let parameters = |count: usize| {
        let more: String = (1..count).map(|n| format!("p{n} = {{ min = 0, max = 1 }}\n")).collect();
        GOOD.replace("[parameters]\n", &format!("[parameters]\n{more}"))
    };
    let n_par = |count: usize| GOOD.replace("n_par = 2", &format!("n_par = {count}"));
    let size = |bytes: usize| format!("{GOOD}{}", "#".repeat(bytes - GOOD.len()));
    let nesting = |depth: usize| {
        GOOD.replace("x < 0.9", &format!("{}x{} < 1", "(".repeat(depth), ")".repeat(depth)))
    };
    for (within, beyond, named) in [
        (parameters(200), parameters(201), "limit of 200"),
        (n_par(4096), n_par(4097), "limit of 4096"),
        (size(1 << 20), size((1 << 20) + 1), "limit of 1 MiB"),
        (nesting(64), nesting(65), "limit of 64"),
        (nesting(1), nesting(400_000), "limit of 64"),
    ] {
        check(within).succeeds();
        check(beyond).exits(2).says(named);
    }
}

#[test]
fn the_most_parameters_can_be_run() {
    let parameters: String = (0..200).map(|n| format!("p{n} = {{ min = 0, max = 1 }}\n")).collect();
    let project =
        Project::new(format!("evaluator.command = 'echo {{p199}}'\n[parameters]\n{parameters}"));
    project.run("--n-par 4 --max-evaluations 8").succeeds();
    assert_eq!(column(&project.log(), "objective"), column(&project.log(), "param_p199"));
}

#[test]
fn files_that_are_no_problem_at_all_are_refused() {
    check("").exits(2).says("no [parameters] table");
    check(b"\x7fELF\x02\x01\0\0\xff\xfe\x80").exits(2);
    check(format!("a = {}", "[".repeat(100_000))).exits(2);
    Project::empty().prosrs("check --config .").finish().exits(2).says("cannot read");
}
