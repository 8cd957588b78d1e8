//! Run folders that a crash, an editor or a spreadsheet has been at.

use crate::support::*;

const CHECKPOINT: &str = "runs/problem/checkpoint.json";

/// Twelve evaluations, of which one failed.
fn finished_run() -> Project {
    let project = Project::new(
        r#"[parameters]
        x = { min = 0, max = 2 }
        rate = { min = 1e-7, max = 1e-3, log = true }
        drop = { min = 0, max = 0.5, step = 0.125 }
        bias = { choices = [true, false] }
        [objective]
        noisy = false
        [evaluator]
        command = "echo {id} >> started; [ {id} != 2 ] && echo {x}"
        [run]
        n_par = 4
        max_evaluations = 12
        seed = 3"#,
    );
    project.run("").succeeds();
    project
}

fn rewrite_lines(project: &Project, change: impl FnOnce(&mut Vec<String>)) {
    let mut lines = project.lines(LOG);
    change(&mut lines);
    project.write(LOG, lines.join("\n") + "\n");
}

/// Resumes to twenty evaluations, and checks that only the new ones were run.
#[track_caller]
fn carry_on(project: &Project) -> Outcome {
    let outcome = project.resume("--max-evaluations 20").succeeds();
    assert!(project.log().iter().map(Row::id).eq(1..=20));
    assert_eq!(project.lines("started").len(), 20);
    outcome
}

#[test]
fn a_torn_last_row_is_cut_off_and_run_again() {
    for padding in ["", "\0\0\0\0"] {
        let project = finished_run();
        let (text, whole) = (project.read(LOG), without_times(project.log()));
        project.write(LOG, format!("{}{padding}", &text[..text.len() - 50]));
        project.resume("").succeeds().says("line 13, was torn");
        assert_eq!(without_times(project.log()), whole);
        assert_eq!(project.lines("started").len(), 13);
    }
}

#[test]
fn a_missing_or_corrupt_checkpoint_is_rebuilt() {
    for contents in
        [None, Some(""), Some("{\"format_version\":1,\"opt"), Some("{\"format_version\":1}")]
    {
        let project = finished_run();
        let before = project.read(LOG);
        match contents {
            Some(contents) => project.write(CHECKPOINT, contents),
            None => std::fs::remove_file(project.path(CHECKPOINT)).unwrap(),
        }
        carry_on(&project).says("rebuilding it from evaluations.csv");
        assert!(project.read(LOG).starts_with(&before));
        let log = project.log();
        let point = |row: &Row| {
            ["x", "rate", "drop", "bias"].map(|name| row[&format!("param_{name}")].to_owned())
        };
        assert_eq!(distinct(log.iter().map(point)), 20);
        assert_eq!(distinct(column(&project.log(), "seed")), 20);
    }
}

#[test]
fn a_rebuilt_checkpoint_continues_the_same_search() {
    for strategy in ["paper", "adaptive"] {
        let script = "until [ {id} -le 42 ] || [ -e go ]; do sleep 0.02; done; echo {x}{seed}";
        let run = format!("n_par = 4\nmax_evaluations = 60\nseed = 1\nstrategy = '{strategy}'");
        let project = Project::new(problem(&shell(script), &run));
        let running = project.start("");
        project.wait_for_lines(LOG, 43);
        running.kill();
        project.write(CHECKPOINT, "");
        project.write("go", "");
        project.resume("").succeeds().says("rebuilding");
        project.run("--out calm").succeeds();
        assert_eq!(without_times(project.log()), without_times(project.log_of("calm")));
    }
}

#[test]
fn an_old_checkpoint_loses_nothing() {
    let project = finished_run();
    let old = project.read(CHECKPOINT);
    project.resume("--max-evaluations 16").succeeds();
    project.write(CHECKPOINT, old);
    carry_on(&project);
}

#[test]
fn the_log_and_the_problem_file_are_enough() {
    let project = finished_run();
    project.sh("cd runs/problem && rm -r run.json checkpoint.json evaluations").finish().succeeds();
    project.sh("cp -R runs/problem runs/renamed").finish().succeeds();
    carry_on(&project).says("flags are forgotten");
    project.prosrs("resume runs/renamed").finish().exits(2).says("--config");
    project.prosrs("resume runs/renamed --config problem.toml").finish().succeeds();
    project.prosrs("resume runs/renamed").finish().succeeds().never_says("warning");
}

#[test]
fn damage_in_the_middle_is_named_and_nothing_is_overwritten() {
    let damages: [fn(&str) -> String; 5] = [
        |line| line[..20].to_owned(),
        |line| format!("{line}{line}"),
        |line| format!("\"{line}"),
        |line| line.replacen(",ok,", ",ok,x", 1),
        |line| line.replacen(",ok,", ",okay,", 1),
    ];
    for damage in damages {
        let project = finished_run();
        rewrite_lines(&project, |lines| lines[6] = damage(&lines[6]));
        let files = || [LOG, CHECKPOINT, "runs/problem/run.json"].map(|path| project.read(path));
        let before = files();
        project.resume("--max-evaluations 20").exits(2).says("evaluations.csv, line 7");
        assert_eq!(files(), before);
    }
}

#[test]
fn a_row_that_is_there_twice_is_refused() {
    let project = finished_run();
    rewrite_lines(&project, |lines| lines.push(lines[3].clone()));
    project.resume("").exits(2).says("line 14").says("also on line 4");
}

#[test]
fn a_deleted_row_is_run_again_at_its_point_in_a_fresh_folder() {
    for schedule in ["batch", "async"] {
        let script = "echo {id} >> {dir}/state; sleep 0.0$(({id} % 4)); echo {x}";
        let run = format!("n_par = 4\nmax_evaluations = 30\nschedule = '{schedule}'");
        let project = Project::new(problem(&shell(script), &run));
        project.run("").succeeds();
        let whole = without_times(project.log());
        let is_deleted = |line: &String| line.starts_with("22,") || line.starts_with("30,");
        rewrite_lines(&project, |lines| lines.retain(|line| !is_deleted(line)));
        project.resume("").succeeds().says("has lost 2 rows").never_says("rebuilding");
        assert_eq!(without_times(project.log()), whole);
        for folder in ["000022", "000022.1.bak"] {
            assert_eq!(project.read(format!("{RUN}/evaluations/{folder}/state")), "22\n");
        }
    }
}

#[test]
fn a_deleted_row_is_made_up_for_without_the_journal() {
    for schedule in ["batch", "async"] {
        let project = finished_run();
        rewrite_lines(&project, |lines| drop(lines.remove(6)));
        std::fs::remove_file(project.path("runs/problem/trials.jsonl")).unwrap();
        project.resume(&format!("--schedule {schedule}")).succeeds().says("has lost 1 row");
        assert_eq!((project.log().len(), project.lines("started").len()), (12, 13));
    }
}

#[test]
fn a_missing_log_is_not_silently_started_again() {
    let project = finished_run();
    std::fs::remove_file(project.path(LOG)).unwrap();
    project.resume("").exits(2).says("evaluations.csv");
}

#[test]
fn a_newer_format_is_refused() {
    let project = finished_run();
    project.edit(CHECKPOINT, r#""format_version":3"#, r#""format_version":4"#);
    let before = project.read(CHECKPOINT);
    project.resume("--max-evaluations 20").exits(2).says("newer prosrs").says("version 4");
    assert_eq!(project.read(CHECKPOINT), before);
}

/// The log as a German spreadsheet saves it after it was sorted by the objective.
fn as_a_spreadsheet_saves(log: &str) -> String {
    let cell = |cell: &str| match cell.parse::<f64>() {
        Ok(number) if number.fract() == 0.0 => cell.to_owned(),
        Ok(number) if number < 1e-3 => format!("{number:.2E}").replace('.', ","),
        Ok(number) => format!("{number:.3}").replace('.', ","),
        Err(_) if cell.ends_with('Z') => "18.12.2026 09:30".to_owned(),
        Err(_) => cell.replace("true", "WAHR").replace("false", "FALSCH"),
    };
    let mut rows: Vec<Vec<String>> =
        log.lines().map(|line| line.split(',').map(cell).collect()).collect();
    rows[1..].sort_by(|a, b| a[3].cmp(&b[3]));
    rows.insert(5, vec![String::new(); 15]);
    let lines: Vec<String> = rows.iter().map(|row| row.join(";")).collect();
    format!("\u{feff}{}\r\n\r\n;;;\r\n", lines.join("\r\n"))
}

#[test]
fn a_log_saved_by_a_spreadsheet_resumes() {
    let project = finished_run();
    let before = project.log();
    let saved = as_a_spreadsheet_saves(&project.read(LOG));
    project.write(LOG, &saved);
    project.prosrs("best runs/problem").finish().succeeds();
    carry_on(&project).says("evaluations.csv.1.bak");
    assert_eq!(project.read("runs/problem/evaluations.csv.1.bak"), saved);
    for (was, is) in before.iter().zip(project.log()) {
        assert!((was.number("param_x") - is.number("param_x")).abs() <= 5e-4);
        assert!((was.number("param_rate") / is.number("param_rate") - 1.0).abs() <= 5e-3);
        for name in ["status", "param_drop", "param_bias", "seed"] {
            assert_eq!(was[name], is[name]);
        }
    }
}

#[test]
fn sorting_the_log_does_not_change_the_run() {
    let (calm, sorted) = (finished_run(), finished_run());
    rewrite_lines(&sorted, |lines| lines[1..].reverse());
    carry_on(&calm);
    carry_on(&sorted).never_says("rebuilding");
    assert_eq!(without_times(sorted.log()), without_times(calm.log()));
}

#[test]
fn a_stale_copy_saved_over_a_live_log_loses_nothing() {
    let project = Project::new(problem(&shell(&gated(4)), "n_par = 2\nmax_evaluations = 8"));
    let running = project.start("");
    project.wait_for_lines("started", 6);
    rewrite_lines(&project, |lines| lines.truncate(2));
    project.write("go", "");
    running.finish().succeeds().says("changed by another program");
    assert_eq!(project.log().len(), 8);
}
