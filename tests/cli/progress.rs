//! What a run says while it goes, and when it ends.

use crate::support::*;

/// Its results fall with the id, so every evaluation is an improvement.
fn improving(run: &str) -> Project {
    Project::new(problem(&shell("echo $((100 - {id})) # {x}"), run))
}

#[test]
fn piped_progress_is_a_plain_line_for_each_improvement() {
    let script = shell("case {id} in 1) echo 5;; 2) echo 7;; 3) echo 2;; *) echo 2;; esac # {x}");
    let project = Project::new(problem(&script, "n_par = 1\nmax_evaluations = 4"));
    let run = project.run("").succeeds().says("evaluation 1: 5, ").says("evaluation 3: 2, ");
    assert_eq!(run.stderr.matches("the best so far").count(), 2, "{run}");
    assert!(!run.to_string().contains(['\x1b', '\r']), "{run}");
}

#[test]
fn no_command_minds_a_closed_pipe() {
    let project = improving("max_evaluations = 2");
    project.run("").succeeds();
    let on_run = ["status", "best", "report -o -"].map(|command| format!("{command} {RUN}"));
    for command in on_run.iter().map(String::as_str).chain(["completions zsh", "man", "schema"]) {
        let script = format!(
            r#"rm -f closed
               {{ until [ -e closed ]; do sleep 0.01; done; "$PROSRS" {command}; echo $? > status; }} |
               {{ exec <&-; touch closed; }}"#
        );
        assert_eq!(project.sh(&script).finish().stderr, "", "{command}");
        assert_eq!(project.read("status"), "0\n", "{command}");
    }
}

#[test]
fn the_summary_says_why_it_stopped_and_its_command_runs_the_best_point() {
    let text = "[parameters]\nwho = { choices = [\"it's $HOME\", 'other'] }\n\
                [evaluator]\ncommand = ['sh', 'score.sh', '{who}']\n[run]\nmax_evaluations = 2\n";
    let project = Project::new(text);
    project.write("score.sh", r#"echo "$1" > last; [ "$1" = other ] && echo 2 || echo 1"#);
    let run = project.run("").succeeds().prints("max_evaluations was reached").prints("Answer: 1 ");
    let (_, rest) = run.stdout.split_once("To run the best point:\n").unwrap();
    project.write("last", "");
    project.sh(rest.lines().next().unwrap()).finish().succeeds().prints("1");
    assert_eq!(project.read("last"), "it's $HOME\n");
}

#[test]
fn the_summary_hints_at_a_bound_only_when_the_answer_is_on_one() {
    for (script, is_hinted) in [("echo {n}", true), ("echo $((({n} - 3) * ({n} - 3)))", false)] {
        let text = problem(&shell(script), "max_evaluations = 20\n[objective]\nnoisy = false");
        let project = Project::new(text);
        project.edit(
            "problem.toml",
            "x = { min = 0, max = 1",
            "n = { type = 'int', min = 1, max = 5",
        );
        let run = project.run("").succeeds();
        assert_eq!(run.stdout.contains("the lower bound of `n`"), is_hinted, "{run}");
    }
}

#[test]
fn the_summary_hints_at_a_larger_budget_only_when_the_run_was_still_improving() {
    let run = "n_par = 4\nmax_evaluations = 16\n[objective]\nnoisy = false";
    improving(run).run("").succeeds().prints("still improving");
    let worsening = Project::new(problem(&shell("echo {id} # {x}"), run)).run("").succeeds();
    assert!(!worsening.stdout.contains("still improving"), "{worsening}");
}

/// These borrow a terminal from util-linux's `script`.
#[cfg(target_os = "linux")]
mod on_a_terminal {
    use super::*;

    /// What a run of six evaluations sends to a terminal. The second fails, and the last waits
    /// until the bar has caught up.
    fn transcript(columns: usize, variables: &str) -> String {
        let script =
            "case {id} in 2) exit 1;; 6) until grep -q 5/6 screen; do sleep 0.02; done;; esac
                      echo {x}";
        let project = Project::new(problem(&shell(script), "n_par = 1\nmax_evaluations = 6"));
        let run = format!(
            "stty rows 24 cols {columns}; unset NO_COLOR CLICOLOR; {variables} \"$PROSRS\" run -c problem.toml"
        );
        let terminal =
            project.sh(&format!("script --quiet --return --flush --command '{run}' screen"));
        terminal.env("SHELL", "/bin/sh").env("TERM", "xterm").finish().succeeds().stdout
    }

    fn has_colour(text: &str) -> bool {
        regex::Regex::new(r"\x1b\[[0-9;]*m").unwrap().is_match(text)
    }

    #[test]
    fn a_bar_shows_the_time_left_the_answer_and_the_counts() {
        let shown = transcript(100, "");
        for part in ["━", "5/6", "left", "answer ", "1 running", "1 failed", "Answer: "] {
            assert!(shown.contains(part), "no `{part}` in {shown}");
        }
        assert!(has_colour(&shown), "{shown}");
    }

    #[test]
    fn a_narrow_window_and_no_color_are_respected() {
        let shown = transcript(30, "NO_COLOR=1");
        assert!(!has_colour(&shown), "{shown:?}");
        // A drawing of the bar's two lines fills the first, and ends by moving the cursor.
        let drawing = regex::Regex::new(r"[━╸─][^\x1b\r\n]*5/6[^\x1b\r\n]*").unwrap();
        let widths: Vec<_> =
            drawing.find_iter(&shown).map(|it| it.as_str().chars().count()).collect();
        assert!(!widths.is_empty() && widths.iter().all(|&width| width <= 2 * 30), "{shown:?}");
    }
}
