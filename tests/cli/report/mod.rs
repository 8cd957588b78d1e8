//! `prosrs report`: the command, and the page as a file. `page` tests it in a browser.

mod browser;
mod instances;
mod page;
mod runs;

use crate::support::*;
use runs::PAGE;

fn finished() -> Project {
    let project = Project::new(problem(&shell("echo {x}"), "n_par = 4\nmax_evaluations = 8"));
    project.run("").succeeds();
    project
}

fn rows_listed(page: &str) -> usize {
    page.matches("<tr id=\"evaluation-").count()
}

#[test]
fn the_page_goes_to_the_run_folder_or_where_it_is_sent() {
    let project = finished();
    project.write("existing/other.txt", "");
    for (flags, path) in [
        ("", PAGE),
        ("--output here.html", "here.html"),
        ("--output new/folder/page.html", "new/folder/page.html"),
        ("--output existing", "existing/report.html"),
    ] {
        let written = project.prosrs(&format!("report {RUN} {flags}")).finish().succeeds();
        assert_eq!(written.stdout, format!("{path}\n"));
        assert_eq!(rows_listed(&project.read(path)), 8);
    }
    let printed = project.prosrs(&format!("report {RUN} --output -")).finish().succeeds();
    assert_eq!(rows_listed(&printed.stdout), 8);
}

#[test]
fn the_page_never_replaces_a_file_that_a_run_needs() {
    let project = finished();
    project.run("--out other").succeeds();
    std::os::unix::fs::symlink(project.path(LOG), project.path("link.html")).unwrap();
    for path in [LOG, "other/checkpoint.json", "problem.toml", "link.html"] {
        let before = project.read(path);
        let refused = project.prosrs(&format!("report {RUN} --output {path}")).finish();
        refused.exits(2).says("would overwrite").says(path);
        assert_eq!(project.read(path), before);
    }
}

#[test]
fn a_missing_run_and_a_place_that_cannot_be_written_are_explained() {
    let project = finished();
    project.prosrs("report nowhere").finish().exits(2).says("there is no run at nowhere");
    let blocked = project.prosrs(&format!("report {RUN} --output problem.toml/page.html"));
    blocked.finish().exits(1).says("cannot write problem.toml/page.html").says("--output");
}

#[test]
fn a_live_run_has_a_page_from_its_start_and_is_not_disturbed() {
    let script = "touch started; until [ -e go ]; do sleep 0.02; done; echo {x}";
    let project = Project::new(problem(&shell(script), "n_par = 2\nmax_evaluations = 4"));
    let run = project.start("");
    wait_until("an evaluation starts", || project.path("started").exists());
    let page = runs::page(&project);
    assert!(page.contains(">running<") && page.contains("No evaluation has finished"));

    project.write("go", "");
    run.finish().succeeds();
    assert!(runs::page(&project).contains(">finished<"));
    assert_eq!(project.log().len(), 4);
}

#[test]
fn a_hundred_thousand_evaluations_fit_in_five_megabytes_with_the_best_among_them() {
    let page = runs::page(&runs::long(100_000));
    assert!(page.len() < 5_000_000, "{} bytes", page.len());
    assert!(page.contains("2000 of 100000 evaluations"));
    assert!(page.contains(&format!("<tr id=\"evaluation-{}\"", runs::LUCKY_ID)));
    assert!(page.contains("10000 of 100000 evaluations (10%), by cause"));
}

#[test]
fn importance_is_right_although_the_points_crowd_around_the_optimum() {
    let entry = |k: usize| {
        let reach = (-(k as f64) / 30.0).exp();
        let [x, y, z] = runs::place(k).map(|at| 0.5 + reach * (at - 0.5));
        runs::Entry::new(format!("{x},{y},{z}"), Ok(0.001 + (y - 0.5).powi(2)))
    };
    let text = ["x", "y", "z"].map(|name| format!("{name} = {{ min = 0, max = 1 }}")).join("\n");
    let page = runs::page(&runs::recorded(&text, "x,y,z", (0..100).map(entry)));
    let first = regex::Regex::new(r"(?s)<figcaption><b>(\w+).*?Importance: (\d+)").unwrap();
    let (_, [name, percent]) = first.captures(&page).unwrap().extract();
    assert!(name == "y" && percent.parse::<u32>().unwrap() >= 95, "{name}: {percent}%");
}

#[test]
fn long_messages_cannot_swell_the_page() {
    let failure = |_| runs::Entry::new("0.5", Err("<".repeat(700)));
    let project = runs::recorded("x = { min = 0, max = 1 }", "x", (0..3_000).map(failure));
    let page = runs::page(&project);
    assert!(page.len() < 5_000_000, "{} bytes", page.len());
    assert!(rows_listed(&page) >= 500);
}

#[test]
fn no_range_is_blamed_for_the_failures_of_a_broken_evaluator() {
    let project = Project::new(problem(&shell("ehco {x}"), "n_par = 4\nmax_evaluations = 16"));
    project.write("first.csv", "x\n0.91\n0.92\n0.93\n0.94\n");
    project.run("--warm-start first.csv").exits(1);
    project.edit("problem.toml", "ehco", "echo");
    project.resume("").succeeds();
    let page = runs::page(&project);
    assert!(page.contains("exit status 127") && !page.contains("All have"));
}
