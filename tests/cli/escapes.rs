//! Users' text never gives orders to the terminal.

use crate::support::*;

const ORDERS: [char; 5] = ['\u{1b}', '\u{7}', '\r', '\u{9b}', '\u{202e}'];
/// All of them, as TOML spells them.
const SPELLED: &str = r"\u001b[2J\u0007\r\u009b\u202e";

fn project() -> Project {
    Project::new(format!(
        r#"constraints = ["c != 'b{SPELLED}'"]
        parameters.c.choices = ["a{SPELLED}", "b{SPELLED}", "c{SPELLED}"]
        objective = {{ regex = "(\\d+)$|{0}", noisy = false }}
        run = {{ max_evaluations = 2, n_par = 2 }}
        evaluator.env.NOTE = "{SPELLED}"
        evaluator.command = "printf %s {{c}} | tee seen >&2; [ {{id}} = 1 ] && echo 1""#,
        SPELLED.replace('[', "")
    ))
}

#[track_caller]
fn assert_harmless(outcome: &Outcome) {
    assert!(!outcome.to_string().contains(ORDERS), "{:?}", outcome.to_string());
}

#[test]
fn no_command_passes_on_an_escape() {
    let project = project();
    project.write("warm.csv", "c,\u{1b}]0;title\u{7}loss\n1,1\n");
    project.write("bad.toml", format!("parameters.\"{SPELLED}\" = 1 # \u{1b}[2J"));
    for arguments in [
        "check -c problem.toml",
        "check -c bad.toml",
        "check -c \u{1b}[2J.toml",
        "run -c problem.toml --warm-start warm.csv",
        "run -c problem.toml -vv",
        "best runs/problem --top 3",
        "best runs/problem --json",
        "status runs/problem",
        "confirm runs/problem --repeats 1",
        "tell runs/problem --id 9 --objective \u{1b}[2J",
        "status --\u{1b}]0;title\u{7}\u{9b}",
    ] {
        assert_harmless(&project.prosrs(arguments).finish());
    }
    assert_eq!(project.log().len(), 3);
}

#[test]
fn json_and_the_pasteable_command_still_hold_the_value() {
    let project = project();
    let outcome = project.run("--max-evaluations 1").succeeds();
    let value = project.read("seen");
    assert!(ORDERS.iter().all(|&order| value.contains(order)));
    let best = project.prosrs(&format!("best {RUN} --json")).finish();
    assert_eq!(best.json()["parameters"]["c"], value);

    project.write("seen", "");
    let (_, command) = outcome.stdout.split_once("To run the best point:\n").unwrap();
    project.sh(command.lines().next().unwrap()).finish().succeeds();
    assert_eq!(project.read("seen"), value);

    let asked = project.prosrs("ask -c problem.toml -n 1 --max-evaluations 2").finish().succeeds();
    assert_harmless(&asked);
    assert!(asked.json()["parameters"]["c"].as_str().unwrap().ends_with(&value[1..]));
}

#[test]
fn our_own_colours_get_through() {
    let outcome = project().prosrs("run -c problem.toml").env("CLICOLOR_FORCE", "1").finish();
    assert!(!outcome.succeeds().prints("Answer: \u{1b}[1m1\u{1b}[0m").stdout.contains("\u{1b}[2J"));
}
